"""Making orders and their fills out of an event log, or of fills with or without their orders.

Orders are few beside quotes, so they are held in memory.
"""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fincli.engine.carry import FIRST, Continued, before, filled
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.pairing import require_same_kind_of_time
from fincli.engine.run import Run, unchanged
from fincli.engine.sorter import stack
from fincli.engine.sums import sums_by
from fincli.errors import DataError
from fincli.metrics.quotes import AgainstQuotes
from fincli.metrics.trades import NOTIONAL_AND_VOLUME, PRICE, SIZE, USABLE, mark_usable
from fincli.options import Keeping, Source
from fincli.report import Report
from fincli.stream import (
    ARRIVES,
    COMPLETES,
    ENDS,
    FILLS,
    POOL,
    REPLACED,
    ROW,
    Needs,
    Stream,
    unique,
)

ORDER = "~order"
_STATE, _TIME, _SIDE = pl.col("state"), pl.col("time"), pl.col("side")
_SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES])
_ARRIVAL, _FROM_FILLS = pl.col("~arrival"), pl.col("~from_fills")


@dataclass(frozen=True, kw_only=True)
class OrderMeasure(Keeping, AgainstQuotes):
    reads = "orders"

    fills: "Source | None" = None


class OrderLog:
    def __init__(self, run: Run, options: OrderMeasure, by: tuple[str, ...] | None = None) -> None:
        separate = options.fills is not None
        needs = Needs(
            "orders",
            "required",
            required=("order_id", "side"),
            optional=("state", "quantity"),
            fills=not separate,
            by=by,
            keep=options.kept,
        )
        self._run, self.stream = run, run.open("main", needs)
        self._fill_stream: Stream | None = None
        if separate:
            needs = Needs(
                "fills", required=("order_id",), optional=("side",), fills=True, ordered=True
            )
            self._fill_stream = run.open("fills", needs)
            if self._fill_stream.shape.has("time"):
                require_same_kind_of_time(self.stream, self._fill_stream)
        self._streams = [self.stream, *filter(None, [self._fill_stream])]
        has_symbols = all(stream.shape.has("sym") for stream in self._streams)
        self._identity = ["sym", "order_id"] if has_symbols else ["order_id"]

    @property
    def fills_have_times(self) -> bool:
        return self._streams[-1].shape.has("time")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """A row for each order, by arrival. `~since` is its first time, even with no arrival."""
        shape, events = self.stream.shape, self._events
        own = events.sort(~_ARRIVAL, _FROM_FILLS, maintain_order=True)
        described = unique(filter(shape.has, ["sym", "venue"]), shape.groups, shape.kept)
        labels = [name for name in described if events.schema[name] == pl.String]
        orders = (
            own.with_columns(pl.col(labels).replace("", None))
            .group_by(ORDER)
            .agg(
                pl.col("order_id", POOL, ROW, _FROM_FILLS.meta.output_name()).first(),
                pl.col("side", "quantity", *described).drop_nulls().first(),
                pl.col("quantity").filter(_STATE == REPLACED).drop_nulls().last().alias("~amended"),
                _SIDE.drop_nulls().n_unique().alias("~sides"),
                _TIME.min().alias("~earliest"),
                time=_TIME.filter(_ARRIVAL).first(),
                end_time=_TIME.max(),
                reported=pl.col("cum_size").drop_nulls().last()
                if "cum_size" in events.columns
                else pl.lit(None, pl.Float64),
            )
            .with_columns(
                pl.col(unique(labels)).fill_null(""),
                pl.coalesce("time", "~earliest").alias("~since"),
                quantity=pl.coalesce("~amended", "quantity"),
            )
        )
        totals = sums_by(self.fills, [ORDER], NOTIONAL_AND_VOLUME)
        orders = orders.join(totals, ORDER, how="left").with_columns(
            filled=tidy(pl.col("volume").fill_null(0.0)),
            vwap=ratio(pl.col("notional"), pl.col("volume")),
        )
        self._check(orders)
        return orders.sort("~since", "~from_fills", ROW)

    @cached_property
    def fills(self) -> pl.DataFrame:
        """A row for each fill that counts, in time order, with its order's side and symbol."""
        events, report = self._events, self._run.report
        is_cumulative = "fill_size" not in events.columns
        if is_cumulative:
            events = _with_increments(events)
        elif "avg_price" in events.columns:
            events = events.with_columns(fill_price=pl.col("avg_price"))
        events = events.with_columns(price="fill_price", size="fill_size")
        claimed = (SIZE != 0) | (
            SIZE.is_null() & ((PRICE != 0) | (_SAYS_FILLED & (self._fill_stream is None)))
        )
        fills = mark_usable(events.filter(claimed), report, "fills").filter(USABLE)
        if not is_cumulative:
            fills = _without_echoes(fills, report)
            _refuse_running_totals(fills)
        report.count("fills at a price of 0, taken as real", (fills["price"] == 0).sum())
        return fills.select(ORDER, "time", "price", "size", USABLE)

    @cached_property
    def _events(self) -> pl.DataFrame:
        """Every row in time order, numbered by the order that it belongs to."""
        events = self._read(self.stream).with_columns(pl.lit(False).alias("~from_fills"))
        logged = self.stream.shape.has("state")
        if self._fill_stream is None:
            events = events.with_columns(
                (_STATE.eq_missing(ARRIVES) if logged else pl.lit(True)).alias("~arrival")
            )
        else:
            if logged and (events["state"] == ARRIVES).any():
                events = events.with_columns((_STATE.eq_missing(ARRIVES)).alias("~arrival"))
            else:  # a row for each order, whole in itself
                events = events.with_columns(pl.lit(True).alias("~arrival"), state=pl.lit(ENDS))
            events = stack([events, self._fill_rows(self._fill_stream, events)])
        events = events.sort("time", maintain_order=True)
        return events.with_columns(
            self._numbered(events, alone=not logged and self._fill_stream is None)
        )

    def _read(self, stream: Stream) -> pl.DataFrame:
        rows = stack(stream.read(unchanged))
        named = rows.filter(pl.col("order_id") != "")
        self._run.report.count("rows left out for a missing order id", rows.height - named.height)
        blanks = {"state": pl.lit(None, pl.String), "quantity": pl.lit(None, pl.Float64)}
        return named.with_columns(**{k: v for k, v in blanks.items() if k not in rows.columns})

    def _fill_rows(self, stream: Stream, orders: pl.DataFrame) -> pl.DataFrame:
        fills = self._read(stream)
        if not stream.shape.has("time"):
            arrivals = orders.filter(_ARRIVAL).select(*self._identity, "time")
            if arrivals.select(self._identity).is_duplicated().any():
                raise DataError(
                    "order ids repeat, and the fills have no time to tell whose they are. "
                    "Name their time with --col fills.time=NAME."
                )
            fills = fills.join(arrivals, self._identity, how="left", maintain_order="left")
        return fills.with_columns(
            pl.lit(False).alias("~arrival"), pl.lit(True).alias("~from_fills")
        )

    def _numbered(self, events: pl.DataFrame, *, alone: bool) -> pl.Series:
        """For each row, a number that it shares with the other rows of its order."""
        day, side = pl.col("day"), filled(_SIDE)
        ended = _STATE.is_in([COMPLETES, ENDS]).fill_null(False).cum_sum().shift(fill_value=0)

        def changed_since_arrival(value: pl.Expr) -> pl.Expr:
            return value != before(filled(pl.when(_ARRIVAL | FIRST).then(value)))

        # An arrival starts another order if the one before has ended, or was of an earlier day.
        # With no states, only a change of side on a later day shows that an id was used again.
        overnight, turned = day != before(day), side != before(side)
        in_log = _ARRIVAL & (changed_since_arrival(ended) | changed_since_arrival(day))
        starts = FIRST | (overnight & turned if alone else in_log).fill_null(False)
        marks = {ORDER: starts.cum_sum(), "carried": overnight & ~turned & alone}
        rows = events.select(
            *self._identity, _STATE, _SIDE, _ARRIVAL, day=self.stream.shape.clock.day(_TIME)
        )
        marked = Continued({}, "", self._identity).apply(
            rows, lambda f: f.with_columns(**marks), list(marks)
        )
        self._run.report.count(
            "ids with fills on several days, each taken as one order (if ids restart daily, "
            "give the orders too, with --fills)",
            marked.filter("carried")[ORDER].n_unique(),
        )
        return marked[ORDER]

    def _check(self, orders: pl.DataFrame) -> None:
        sideless = orders.filter(_SIDE.is_null() & _TIME.is_not_null())
        if sideless.height:
            raise DataError(
                f"order {sideless.sort(ROW)['order_id'][0]!r} has no side on any of its rows. "
                "Give it one, or leave it out with --where."
            )
        oddities = {
            "orders filled beyond their quantity": pl.col("filled") > pl.col("quantity"),
            "orders whose fills don't add up to their last cumulative quantity (a busted trade?)": (
                minus(pl.col("filled"), pl.col("reported")) != 0
            ),
            "orders with rows from before their arrival (check the zones)": pl.col("~earliest")
            < _TIME,
            "orders with rows on both sides, taken as their arrival's side": pl.col("~sides") > 1,
            "orders with no arrival row (for a file of fills alone, use --col state=)": (
                _TIME.is_null()
            ),
        }
        for what, condition in oddities.items():
            self._run.report.count(what, orders.select(condition.sum()).item())


def _with_increments(events: pl.DataFrame) -> pl.DataFrame:
    """Fills from a cumulative quantity, and from the average price if that is all there is."""
    so_far = pl.col("cum_size")
    earlier = so_far.fill_null(0.0).cum_max().shift(fill_value=0.0).over(ORDER)
    fills = events.with_columns(earlier.alias("~before")).filter(so_far > pl.col("~before"))
    fills = fills.with_columns(fill_size=minus(so_far, pl.col("~before")))
    if "fill_price" in events.columns:
        return fills
    spent = so_far * pl.col("avg_price")
    return fills.with_columns(
        fill_price=(spent - spent.shift(fill_value=0.0).over(ORDER)) / pl.col("fill_size")
    )


def _without_echoes(fills: pl.DataFrame, report: Report) -> pl.DataFrame:
    """A cancel or replace may carry a fill of its own, or repeat the last one or the total."""
    other = ~_SAYS_FILLED.fill_null(True)
    if not fills.select(other.any()).item():
        return fills
    repeats = (SIZE.shift() == SIZE) & (PRICE.shift() == PRICE)
    totals = minus(SIZE, pl.when(other).then(0.0).otherwise(SIZE).cum_sum()) == 0
    kept = fills.filter(~(other & (repeats | totals).fill_null(False).over(ORDER)))
    what = "rows that are not fills by their state"
    report.count(f"{what} and repeat earlier ones, left out", fills.height - kept.height)
    report.count(f"{what}, yet carry one, which was counted", kept.select(other.sum()).item())
    return kept


def _refuse_running_totals(fills: pl.DataFrame) -> None:
    """Stop where what is named like single fills must be an order's totals so far."""
    if "avg_price" not in fills.columns:
        fills = fills.join(
            fills.filter(pl.col("quantity") == SIZE), ORDER, how="semi", maintain_order="left"
        )
    per_order = fills.group_by(ORDER, maintain_order=True).agg(
        pl.first("order_id"),
        several=pl.len() > 1,
        climbs=(SIZE.diff() > 0).all() & (SIZE.last() == pl.first("quantity")),
        varies=pl.col("quantity").drop_nulls().n_unique() > 1,
    )
    suspect = pl.lit(True) if "avg_price" in fills.columns else pl.col("climbs") & ~pl.col("varies")
    found = per_order.filter("several", suspect)
    if found.height:
        raise DataError(
            f"the fills of order {found['order_id'][0]!r} look cumulative, and can't be added up. "
            "Name the size and price of each fill with --col fill_size=NAME --col fill_price=NAME, "
            "or the running totals with --col cum_size=NAME and --col avg_price=NAME."
        )
