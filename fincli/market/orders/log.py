"""Making orders and their fills out of an event log, or of fills with or without their orders.

Orders are few beside quotes, so they are held in memory.
"""

from contextlib import suppress
from functools import cached_property

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.stream import (
    ARRIVES,
    ASIDE,
    BUSTS,
    COMPLETES,
    CORRECTS,
    ENDS,
    EXTRA,
    FILLS,
    KEY,
    NEVER_FILLS,
    POOL,
    REPLACED,
    RESTATED,
    ROW,
    Frames,
    Needs,
    Stream,
    unique,
)
from fincli.declarations import units
from fincli.declarations.measure import OfOrders
from fincli.declarations.units import SECOND
from fincli.engine import sizes
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.pairing import require_same_kind_of_time
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.market.orders import parents
from fincli.market.orders.doubts import (
    count_orders,
    doubt_ids_of_several_days,
    doubt_prices_of_zero,
)
from fincli.market.orders.fills import IS_FILL, Rules, fills_among
from fincli.market.orders.money import weighted_by_coins
from fincli.market.orders.order_ids import (
    ARRIVAL,
    FIRST_TIME,
    IS_ARRIVAL,
    IS_CARRIED,
    ORDER,
    OrderNumbers,
)
from fincli.market.orders.settlement import Settlement
from fincli.market.trades.usable import NOTIONAL_AND_VOLUME, USABLE, mark_usable

IS_ENDED = "~is ended"
IN_FILLS_FILE = "~from_fills"
_NOT_SELECTED = "~left_out"
_EARLIEST_TIME = "~earliest"
_LAST_QUANTITY = "~amended"
_SIDE_COUNT, _FEE_CURRENCIES = "~sides", "~fee currencies"
_DISTINCT = "~distinct"  # before a column's name: how many values an order has in it
_STATE, _TIME, _SIDE = pl.col("state"), pl.col("time"), pl.col("side")
_LACKS_ID, _REPLACES = pl.col("~lacks id"), pl.col("~replaces")
# A request to replace may be rejected, so in a chain only these states tell the quantity.
_AMENDS = (
    (_STATE == REPLACED)
    | ((_STATE == RESTATED) & (pl.col("quantity") > 0))
    | (_REPLACES.any() & _STATE.is_in([ARRIVES, FILLS, COMPLETES]) & (pl.col("quantity") > 0))
)
# Reports that may come long after an order is over, and don't prolong it.
_IS_AFTERWORD = _STATE.is_in([*NEVER_FILLS, BUSTS, CORRECTS]).fill_null(False)
_TERMS = ("multiplier", "face", "currency", "fee_currency", "decision_price")
_EVERY_ROW = Needs("orders", "required", ("order_id",), ("state",), unselected=True)
_SETTLED = ("exec_id", "undoes", "fill_price", "fill_size", "avg_price")  # and of no further use
_CLOCK_SKEW = SECOND  # between a desk's stamps and a venue's
_IS_ASIDE = _STATE.eq_missing(ASIDE)


def _shared_out(run: Attempt, by: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """The columns that the orders have, those that the fills have, and the labels of all."""
    found: dict[str, dict[str, str]] = {"main": {}, "fills": {}}
    for name in by:
        for own, labels in found.items():
            with suppress(DataError):
                needs = Needs("fills", "unused", by=(name,), unselected=True)
                labels[name] = run.open(own, needs).shape.groups[0]
    orders, fills = found.values()
    of_fills = tuple(n for n in fills if orders.get(n, fills[n]) == fills[n] or n == "venue")
    of_orders = tuple(name for name in by if name in orders or name not in fills)
    return of_orders, of_fills, tuple({**fills, **orders}.get(name, name) for name in by)


class OrderLog:
    def __init__(
        self,
        run: Attempt,
        options: OfOrders,
        by: tuple[str, ...] | None = None,
        roles: tuple[str, ...] = (),
        *,
        groups_fills: bool = False,
    ) -> None:
        """Also reads those of `roles` that the log has.

        With `groups_fills`, `by` groups single fills.
        """
        separate, self._groups_fills = options.fills is not None, groups_fills
        self._options = options
        by_fills, labels = None, None
        if separate and groups_fills and by:
            by, by_fills, labels = _shared_out(run, by)
        of_fills = tuple(role for role in roles if role.startswith("fee"))
        own = [role for role in roles if not (separate and role in of_fills)]
        needs = Needs(
            "orders",
            "required",
            required=("order_id", "side"),
            optional=("state", "quantity", "order_time", "parent_id", *own),
            fills=not separate,
            by=by,
            keep=options.kept,
        )
        self._run, self.stream = run, run.open("main", needs)
        self._needs_of_fills = "main", needs
        self._kind = options.orders and units.choice(
            options.orders, "--orders", ["parent", "child"]
        )
        if self._kind and not self.stream.shape.has("parent_id"):
            raise DataError("--orders needs the parents' ids. Name them with --col parent_id=NAME.")
        self._fill_stream: Stream | None = None
        self._unselected: Stream | None = None
        if separate:
            needs = Needs("fills", required=("order_id",), optional=("side", *roles), by=by_fills)
            needs = replace(needs, fills=True, ordered=True)
            self._fill_stream, self._needs_of_fills = run.open("fills", needs), ("fills", needs)
            if self._fill_stream.shape.has("time"):
                require_same_kind_of_time(self.stream, self._fill_stream)
            if options.selects:
                self._unselected = run.open("main", _EVERY_ROW)
        self._streams = [self.stream, *filter(None, [self._fill_stream])]
        if labels:
            self.stream = replace(self.stream, shape=replace(self.stream.shape, groups=labels))
        shape = self.stream.shape
        self.states_arrivals = separate or shape.has("state") or shape.has("order_time")
        if not self.states_arrivals:
            run.remarks.note("the log states no arrivals, so each order's first fill stands in")
        has_symbols = all(stream.shape.has("sym") for stream in self._streams)
        self._identity = ["sym", "order_id"] if has_symbols else ["order_id"]

    def has(self, role: str) -> bool:
        return any(stream.shape.has(role) for stream in self._streams)

    @property
    def fills_have_times(self) -> bool:
        return self._streams[-1].shape.has("time")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """A row for each order, by arrival."""
        shape, events = self.stream.shape, self._events
        own = events.sort(~ARRIVAL, IN_FILLS_FILE, maintain_order=True)
        described = unique(filter(shape.has, ["sym", "venue"]), shape.groups, shape.kept)
        described += [name for name in _TERMS if name in events.columns]
        labels = [name for name in described if events.schema[name] in (KEY, pl.String)]
        arrival = _TIME.filter(ARRIVAL).first()
        if "order_time" in events.columns:
            times = [arrival, pl.min("order_time")]
            arrival = pl.coalesce(times if shape.has("state") else times[::-1])
        is_charged = (pl.col("fee") != 0) & pl.col(IS_FILL)
        fee_currencies = [
            pl.col("fee_currency").filter(is_charged).drop_nulls().n_unique().alias(_FEE_CURRENCIES)
        ]
        fee_currencies *= {"fee", "fee_currency"} <= {*events.columns}
        orders = (
            own.with_columns(pl.when(pl.col(name) != "").then(name) for name in labels)
            .group_by(ORDER)
            .agg(
                pl.col(POOL, ROW, IN_FILLS_FILE).first(),
                pl.coalesce(pl.col("order_id").filter(~_LACKS_ID).first(), pl.first("order_id")),
                pl.col("side", "quantity", *described).drop_nulls().first(),
                pl.col("quantity").filter(_AMENDS).drop_nulls().last().alias(_LAST_QUANTITY),
                *(
                    pl.col(name).drop_nulls().n_unique().alias(f"{_DISTINCT} {name}")
                    for name in shape.groups
                ),
                _SIDE.drop_nulls().n_unique().alias(_SIDE_COUNT),
                *fee_currencies,
                _TIME.min().alias(_EARLIEST_TIME),
                (_STATE.is_in([COMPLETES, ENDS]).any() & shape.has("state")).alias(IS_ENDED),
                time=arrival,
                end_time=pl.coalesce(_TIME.filter(~_IS_AFTERWORD).max(), _TIME.max()),
                last_fill=_TIME.filter(IS_FILL).max(),
                reported=pl.col("cum_size").drop_nulls().last()
                if "cum_size" in events.columns
                else pl.lit(None, pl.Float64),
            )
            .with_columns(
                pl.col(unique(labels)).fill_null(""),
                pl.coalesce("time", _EARLIEST_TIME).alias(FIRST_TIME),
                quantity=pl.coalesce(_LAST_QUANTITY, "quantity"),
            )
        )
        totals = sums_by(self.fills, [ORDER], NOTIONAL_AND_VOLUME)
        orders = orders.join(totals, ORDER, how="left").with_columns(
            filled=tidy(pl.col("volume").fill_null(0.0)),
            vwap=ratio(pl.col("notional"), pl.col("volume")),
        )
        orders = weighted_by_coins(orders, self.fills)
        # Done for Day can't lengthen the life of an order that has nothing left.
        is_full = minus(pl.col("filled"), pl.col("quantity")) >= 0
        end = pl.coalesce(pl.when(is_full).then("last_fill"), "end_time")
        orders = orders.with_columns(end_time=end).drop("last_fill")
        if "fee_currency" in orders.columns:  # which says nothing where no fee was charged
            fees = self.fills.get_column("fee", default=self.fills["size"] * 0)
            is_charged = pl.col(ORDER).is_in(self.fills[ORDER].filter(fees != 0).implode())
            orders = orders.with_columns(pl.when(is_charged).then("fee_currency"))
        self._check(orders)
        del self._events  # the largest frame, of which no more is needed
        return orders.sort(FIRST_TIME, IN_FILLS_FILE, ROW)

    @cached_property
    def arrived(self) -> pl.DataFrame:
        """The orders whose arrival is known, each with the `price` of its first fill."""
        firsts = self.fills.unique(ORDER, keep="first").select(ORDER, "price")
        return self.orders.drop_nulls("time").join(firsts, ORDER, how="left", maintain_order="left")

    @cached_property
    def fills(self) -> pl.DataFrame:
        """A row for each fill that counts, in time order."""
        shape, remarks = self.stream.shape, self._run.remarks
        fills = mark_usable(fills_among(self._events), remarks, "fills").filter(USABLE)
        doubt_prices_of_zero(fills, remarks)
        own = unique([IN_FILLS_FILE, ROW], shape.groups, shape.kept) if self._groups_fills else []
        fees = ["fee"] if "fee" in fills.columns else []
        return fills.select(ORDER, "time", "price", "size", USABLE, *fees, *own)

    @cached_property
    def _events(self) -> pl.DataFrame:
        """Every row in time order, numbered by the order that it belongs to."""
        events = self._read(self.stream).with_columns(pl.lit(False).alias(_NOT_SELECTED))
        if self._unselected:  # only so that their fills aren't taken for another order's
            others = stack(self._unselected.read(unchanged)).join(events, ROW, how="anti")
            events = stack([events, others.with_columns(pl.lit(True).alias(_NOT_SELECTED))]).sort(
                ROW
            )
        events = events.with_columns(pl.lit(False).alias(IN_FILLS_FILE))
        logged = self.stream.shape.has("state")
        if self._fill_stream is None:
            events = events.with_columns(
                (_STATE.eq_missing(ARRIVES) if logged else pl.lit(True)).alias(IS_ARRIVAL)
            )
        else:
            if logged and (events["state"] == ARRIVES).any():
                events = events.with_columns((_STATE.eq_missing(ARRIVES)).alias(IS_ARRIVAL))
            else:  # a row for each order, whole in itself
                events = events.with_columns(pl.lit(True).alias(IS_ARRIVAL), state=pl.lit(ENDS))
            events = stack([events, self._fill_rows(self._fill_stream, events)])
        events = events.sort("time", IN_FILLS_FILE, ROW)
        events = self._numbered(events, fills_alone=not logged and self._fill_stream is None)
        if "parent_id" in events.columns:
            events = self._as_chosen_orders(events)
        events = events.drop("replaces", "client_replaces", "parent_id", strict=False)
        if self._unselected:
            unwanted = pl.col(_NOT_SELECTED).min().over(ORDER)
            events = events.filter(~(pl.col(_NOT_SELECTED) | unwanted).fill_null(False))
        return events

    def _numbered(self, events: pl.DataFrame, *, fills_alone: bool = False) -> pl.DataFrame:
        clock, remarks = self.stream.shape.clock, self._run.remarks
        numbers = OrderNumbers(clock, by_symbol="sym" in self._identity, fills_alone=fills_alone)
        events = stack(map(numbers.added_to, sizes.in_slices(iter([events]))))
        lost = events.select((pl.col(ORDER).is_null() & ~_IS_ASIDE).sum()).item()
        remarks.count("missing-values", "rows left out for a missing order id", lost)
        if lost or (events["state"] == ASIDE).any():  # they link ids, and tell nothing of an order
            events = events.filter(pl.col(ORDER).is_not_null(), ~_IS_ASIDE)
        if carried := events.filter(IS_CARRIED)[ORDER].n_unique():
            doubt_ids_of_several_days(events, carried, clock, remarks)
        order_id, replaces = pl.col("order_id"), pl.lit(False)
        if "replaces" in events.columns:
            replaces = (pl.col("replaces") != "") & (pl.col("replaces") != order_id)
        if "client_id" in events.columns:
            replaces |= order_id.filter(order_id != "").n_unique().over(ORDER) > 1
            order_id = (
                pl.when(order_id == "").then("client_id").otherwise(order_id).alias("order_id")
            )
        marks = {"~lacks id": pl.col("order_id") == "", "~replaces": replaces}
        return events.with_columns(order_id, **marks)

    def _as_chosen_orders(self, events: pl.DataFrame) -> pl.DataFrame:
        if self._kind == "parent":
            return self._numbered(parents.as_parents(events))
        if self._kind == "child":
            return parents.children_alone(events)
        parents.refuse_both(events, self._run.remarks)
        return events

    def _read(self, stream: Stream) -> pl.DataFrame:
        frames = stream.read(unchanged)
        if stream is self._streams[-1]:
            frames = (rows.drop(_SETTLED, strict=False) for rows in self._settled(stream, frames))
        rows = stack(frames)
        blanks = {"state": pl.lit(None, pl.String), "quantity": pl.lit(None, pl.Float64)}
        blanks[IS_FILL] = pl.lit(False)
        return rows.with_columns(**{k: v for k, v in blanks.items() if k not in rows.columns})

    def _settled(self, stream: Stream, frames: Frames) -> Frames:
        options, (name, needs) = self._options, self._needs_of_fills

        def every_row() -> Frames:
            return self._run.open(name, replace(needs, unselected=True)).read(unchanged)

        rules = Rules(stream.shape.clock, options.all_rows, options.dedupe)
        selects = options.selects if name == "main" else options.fills_where is not None
        return Settlement(rules, self._run.remarks).rows(frames, every_row if selects else None)

    def _fill_rows(self, stream: Stream, orders: pl.DataFrame) -> pl.DataFrame:
        fills = self._read(stream)
        if not stream.shape.has("time"):
            arrivals = orders.filter(ARRIVAL).select(*self._identity, "time")
            if arrivals.select(self._identity).is_duplicated().any():
                raise DataError(
                    "order ids repeat, and the fills have no time to tell whose they are. "
                    "Name their time with --col fills.time=NAME."
                )
            fills = fills.join(arrivals, self._identity, how="left", maintain_order="left")
        return fills.with_columns(
            pl.lit(False).alias(IS_ARRIVAL), pl.lit(True).alias(IN_FILLS_FILE)
        )

    def _check(self, orders: pl.DataFrame) -> None:
        sideless = orders.filter(_SIDE.is_null() & _TIME.is_not_null())
        if sideless.height:
            raise DataError(
                f"order {sideless.sort(ROW)['order_id'][0]!r} has no side on any of its rows. "
                "Give it one, or leave it out with --where."
            )
        remarks = self._run.remarks
        remarks.count(
            "odd-orders/no-arrival",
            "orders with no arrival row",
            orders["time"].null_count(),
            answer("reads a file of fills alone", col={"state": ""}),
        )
        oddities = {
            "orders with rows from before their arrival (check the zones)": (
                pl.col(_EARLIEST_TIME) <= _TIME - _CLOCK_SKEW
            ),
            "orders with rows on both sides": pl.col(_SIDE_COUNT) > 1,
        }
        if not self._options.all_rows:  # under which fills count that the order's totals lack
            oddities["orders filled beyond their quantity"] = pl.col("filled") > pl.col("quantity")
            what = "orders whose fills don't add up to their last cumulative quantity"
            oddities[f"{what} (a busted trade?)"] = self._misses_its_total(orders)
        if _FEE_CURRENCIES in orders.columns:
            mixed = orders.filter(pl.col(_FEE_CURRENCIES) > 1)["order_id"]
            without = answer("leaves the fees out", col={"fee": ""})
            count_orders(
                "odd-fees", "orders with fees in several currencies", mixed, remarks, without
            )
        for what, condition in oddities.items():
            count_orders("odd-orders", what, orders.filter(condition)["order_id"], remarks)
        for name in () if self._groups_fills else self.stream.shape.groups:
            label = name.removeprefix(EXTRA)
            count_orders(
                "odd-orders",
                f"orders whose rows differ in {label}",
                orders.filter(pl.col(f"{_DISTINCT} {name}") > 1)["order_id"],
                remarks,
                answer(f"fincli fills groups each fill by its own {label}"),
            )

    def _misses_its_total(self, orders: pl.DataFrame) -> pl.Expr:
        """Fills may lack where the log begins after the arrival, or the selection left rows out."""
        beyond = minus(pl.col("filled"), pl.col("reported"))
        lacks = (beyond < 0) & _TIME.is_not_null()
        if self._options.selects and orders.select(lacks.any()).item():
            every = stack(self._run.open("main", _EVERY_ROW).read(unchanged))
            cut = every.join(self._events.filter(~pl.col(IN_FILLS_FILE)), ROW, how="anti")
            partial = self._events.join(cut, "order_id", how="semi")[ORDER]
            lacks &= ~pl.col(ORDER).is_in(partial.implode())
        return (beyond > 0) | lacks
