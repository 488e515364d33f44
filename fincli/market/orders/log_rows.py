"""A log's rows and those of its fills: settled, numbered, and brought together by order."""

from collections.abc import Iterable

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import ARRIVES, ASIDE, ENDS, ROW, Frames, Needs, Stream
from fincli.declarations import units
from fincli.engine import sizes
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.measure import OfOrders
from fincli.engine.sorter import Sorter, stack
from fincli.errors import DataError, UsageError
from fincli.market.orders import parents
from fincli.market.orders.fills import IS_FILL, Rules
from fincli.market.orders.order_ids import ARRIVAL, IS_ARRIVAL, ORDER, OrderNumbers
from fincli.market.orders.settlement import Settlement

IN_FILLS_FILE = "~from_fills"
IS_A_LINK = "~is a link"  # between two ids of one order
LACKS_ID = "~lacks id"  # the venue's id is missing, so the client's stands in
EVERY_ROW = Needs("orders", "required", ("order_id",), ("state",), unselected=True)
_NOT_SELECTED = "~left_out"
# Of no use once the fills are settled.
_SETTLED = ("exec_id", "undoes", "fill_price", "fill_size", "avg_price", "msgtype", "exectype")
_IN_TIME = ("time", IN_FILLS_FILE, ROW)
_SHARE = 1 / 8  # of a sort's usual memory, since the rows are wide
_STATE, _ID = pl.col("state"), pl.col("order_id")
_IS_ASIDE = _STATE.eq_missing(ASIDE)


def _marked(rows: pl.DataFrame, name: str, value: bool) -> pl.DataFrame:
    return rows.with_columns(pl.lit(value).alias(name))


class LogRows:
    def __init__(
        self, run: Attempt, options: OfOrders, streams: list[Stream], needs_of_fills: Needs
    ) -> None:
        """The last of the `streams`, which may be the log itself, has the fills."""
        self._run, self._options, self._needs_of_fills = run, options, needs_of_fills
        self._log, self._fills = streams[0], streams[-1]
        has_symbols = all(stream.shape.has("sym") for stream in streams)
        self._identity = ["sym", "order_id"] if has_symbols else ["order_id"]
        kinds = ["parent", "child"]
        self._kind = options.orders and units.choice(options.orders, "--orders", kinds)
        if self._kind and not self._log.shape.has("parent_id"):
            raise UsageError(
                "--orders needs the parents' ids. Name them with --col parent_id=NAME."
            )

    def of_whole_orders(self) -> Frames:
        """Batches in time order, each with all the rows of its orders."""
        is_logged, is_apart = self._log.shape.has("state"), self._fills is not self._log
        rows = self._beside_fills() if is_apart else self._alone(is_logged)
        rows = self._numbered(rows, fills_alone=not (is_logged or is_apart))
        if self._log.shape.has("parent_id"):
            rows = self._as_chosen_orders(stack(rows))
        for events in _uncut(Sorter([ORDER], share=_SHARE).take(map(_with_one_id, rows))):
            if _NOT_SELECTED in events.columns:
                unwanted = pl.col(_NOT_SELECTED).min().over(ORDER)
                events = events.filter(~(pl.col(_NOT_SELECTED) | unwanted).fill_null(False))
            named = pl.when(~pl.col(LACKS_ID)).then(_ID.hash())
            has_several_ids = (named.min() != named.max()).over(ORDER).fill_null(False)
            yield events.with_columns(pl.col(IS_A_LINK) | has_several_ids).sort(_IN_TIME)

    def _alone(self, is_logged: bool) -> Frames:
        arrival = (_STATE.eq_missing(ARRIVES) if is_logged else pl.lit(True)).alias(IS_ARRIVAL)
        parts = (
            _marked(p.with_columns(arrival), IN_FILLS_FILE, False) for p in self._read(self._log)
        )
        return iter(Sorter(["time", ROW], share=_SHARE).take(parts))

    def _beside_fills(self) -> Frames:
        orders = stack(self._read(self._log))
        if self._options.selects:  # only so that their fills aren't taken for another order's
            every = stack(self._run.open("main", EVERY_ROW).read(unchanged))
            others = _marked(every.join(orders, ROW, how="anti"), _NOT_SELECTED, True)
            orders = stack([_marked(orders, _NOT_SELECTED, False), others]).sort(ROW)
        if (orders["state"] == ARRIVES).any():
            orders = orders.with_columns(_STATE.eq_missing(ARRIVES).alias(IS_ARRIVAL))
        else:  # a row for each order, whole in itself
            orders = _marked(orders, IS_ARRIVAL, True).with_columns(state=pl.lit(ENDS))
        fills = self._timed(stack(self._read(self._fills)), orders)
        fills = _marked(_marked(fills, IS_ARRIVAL, False), IN_FILLS_FILE, True)
        return iter([stack([_marked(orders, IN_FILLS_FILE, False), fills]).sort(_IN_TIME)])

    def _timed(self, fills: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
        if self._fills.shape.has("time"):
            return fills
        arrivals = orders.filter(ARRIVAL).select(*self._identity, "time")
        if arrivals.select(self._identity).is_duplicated().any():
            raise DataError(
                "order ids repeat, and the fills have no time to tell whose they are. "
                "Name their time with --col fills.time=NAME."
            )
        return fills.join(arrivals, self._identity, how="left", maintain_order="left")

    def _read(self, stream: Stream) -> Frames:
        blanks = {"state": pl.lit(None, pl.String), "quantity": pl.lit(None, pl.Float64)}
        blanks[IS_FILL] = pl.lit(False)
        for rows in self._settled() if stream is self._fills else stream.read(unchanged):
            lacking = {name: blank for name, blank in blanks.items() if name not in rows.columns}
            yield rows.drop(_SETTLED, strict=False).with_columns(**lacking)

    def _settled(self) -> Frames:
        options, name = self._options, "main" if self._fills is self._log else "fills"

        def every_row() -> Frames:
            needs = replace(self._needs_of_fills, unselected=True)
            return self._run.open(name, needs).read(unchanged)

        rules = Rules(self._fills.shape.clock, options.all_rows, options.dedupe)
        selects = options.selects if name == "main" else options.fills_where is not None
        selects &= not self._fills.shape.is_feed
        settlement = Settlement(rules, self._run.remarks)
        return settlement.rows(self._fills.read(unchanged), every_row if selects else None)

    def _numbered(self, frames: Frames, *, fills_alone: bool = False) -> Frames:
        """Without the requests and their refusals, which link ids and tell nothing of an order."""
        by_symbol = "sym" in self._identity
        numbers = OrderNumbers(self._log.shape.clock, by_symbol=by_symbol, fills_alone=fills_alone)
        for rows in map(numbers.added_to, sizes.in_slices(frames)):
            lost = rows.select((pl.col(ORDER).is_null() & ~_IS_ASIDE).sum()).item()
            self._run.remarks.count("missing-values", "rows left out for a missing order id", lost)
            yield rows.filter(pl.col(ORDER).is_not_null(), ~_IS_ASIDE)

    def _as_chosen_orders(self, events: pl.DataFrame) -> Frames:
        if self._kind == "parent":
            return self._numbered(iter([parents.as_parents(events)]))
        if self._kind == "child":
            return iter([parents.children_alone(events)])
        parents.refuse_both(events, self._run.remarks)
        return iter([events])


def _uncut(frames: Iterable[pl.DataFrame]) -> Frames:
    """Each frame's last order waits for the next frame, which may have more of its rows."""
    waiting: list[pl.DataFrame] = []
    for frame in frames:
        if waiting and frame.height:
            rows = stack(waiting)
            is_cut = rows[ORDER] == frame[ORDER][0]
            yield rows.filter(~is_cut)
            waiting = [rows.filter(is_cut)]
        waiting.append(frame)
    yield stack(waiting)


def _with_one_id(rows: pl.DataFrame) -> pl.DataFrame:
    replaces = pl.col("replaces") if "replaces" in rows.columns else pl.lit("")
    client = pl.col("client_id") if "client_id" in rows.columns else _ID
    return rows.with_columns(
        ((replaces != "") & (replaces != _ID)).alias(IS_A_LINK),
        (_ID == "").alias(LACKS_ID),
        order_id=pl.when(_ID == "").then(client).otherwise(_ID),
    ).drop("replaces", "client_id", "client_replaces", "parent_id", strict=False)
