"""Making orders and their fills out of an event log, or of fills with or without their orders.

Only the orders and their fills are held in memory, and not the log's other rows.
"""

from contextlib import suppress
from functools import cached_property

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.stream import (
    ARRIVES,
    BUSTS,
    COMPLETES,
    CORRECTS,
    ENDS,
    EXTRA,
    FILLS,
    KEY,
    NEVER_FILLS,
    PLACE_OF_THE_ROW,
    POOL,
    REPLACED,
    RESTATED,
    ROW,
    Needs,
    unique,
)
from fincli.declarations.units import SECOND
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.measure import OfOrders
from fincli.engine.pairing import require_same_kind_of_time
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.market.orders.doubts import (
    count_orders,
    doubt_ids_of_several_days,
    doubt_prices_of_zero,
)
from fincli.market.orders.feed_as_log import as_log
from fincli.market.orders.fills import IS_FILL, fills_among
from fincli.market.orders.log_rows import EVERY_ROW, IN_FILLS_FILE, IS_A_LINK, LACKS_ID, LogRows
from fincli.market.orders.money import weighted_by_coins
from fincli.market.orders.order_ids import (
    ARRIVAL,
    FIRST_TIME,
    IS_CARRIED,
    ORDER,
)
from fincli.market.trades.usable import IS_USABLE, NOTIONAL_AND_VOLUME, USABLE, mark_usable

IS_ENDED = "~is ended"
_EARLIEST_TIME = "~earliest"
_LAST_QUANTITY = "~amended"
_HAS_BOTH_SIDES, _FEE_CURRENCIES, _FIRST_PRICE = "~both sides", "~fee currencies", "~first price"
_FOR_CHECKS = (_HAS_BOTH_SIDES, _FEE_CURRENCIES, IS_CARRIED, "reported", "~earliest", "~amended")
_DISTINCT = "~distinct"  # before a column's name: how many values an order has in it
_STATE, _TIME, _SIDE = pl.col("state"), pl.col("time"), pl.col("side")
# A request to replace may be rejected, so in a chain only these states tell the quantity.
_AMENDS = (
    (_STATE == REPLACED)
    | ((_STATE == RESTATED) & (pl.col("quantity") > 0))
    | (
        pl.col(IS_A_LINK).any()
        & _STATE.is_in([ARRIVES, FILLS, COMPLETES])
        & (pl.col("quantity") > 0)
    )
)
# Reports that may come long after an order is over, and don't prolong it.
_IS_AFTERWORD = _STATE.is_in([*NEVER_FILLS, BUSTS, CORRECTS]).fill_null(False)
_TERMS = ("multiplier", "face", "currency", "fee_currency", "decision_price")
_CLOCK_SKEW = SECOND  # between a desk's stamps and a venue's


def _shared_out(run: Attempt, by: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """The columns that the orders have, those that the fills have, and the labels of all."""
    labels_by_input: dict[str, dict[str, str]] = {"main": {}, "fills": {}}
    for name in by:
        for input_name, labels in labels_by_input.items():
            with suppress(DataError):
                needs = Needs("fills", "unused", by=(name,), unselected=True)
                labels[name] = run.open(input_name, needs).shape.groups[0]
    orders, fills = labels_by_input.values()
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
        order_roles = [role for role in roles if not (separate and role in of_fills)]
        needs = Needs(
            "orders",
            "required",
            required=("order_id", "side"),
            optional=("state", "quantity", "order_time", "parent_id", *order_roles),
            fills=not separate,
            by=by,
            keep=options.kept_columns,
        )
        self._run, self.stream = run, run.open("main", needs)
        if not (separate or self.stream.shape.has_fill_sizes):
            self.stream = as_log(self.stream, run)
        self._streams = [self.stream]
        if separate:
            needs = Needs("fills", required=("order_id",), optional=("side", *roles), by=by_fills)
            needs = replace(needs, fills=True, ordered=True)
            self._streams.append(run.open("fills", needs))
            if self.fills_have_times:
                require_same_kind_of_time(*self._streams)
        self._rows = LogRows(run, options, self._streams, needs)
        if labels:
            self.stream = replace(self.stream, shape=replace(self.stream.shape, groups=labels))
        shape = self.stream.shape
        self.states_arrivals = separate or shape.has("state") or shape.has("order_time")
        if not self.states_arrivals:
            run.remarks.note("the log states no arrivals, so each order's first fill stands in")

    def has(self, role: str) -> bool:
        return any(stream.shape.has(role) for stream in self._streams)

    @property
    def fills_have_times(self) -> bool:
        return self._streams[-1].shape.has("time")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """A row for each order, by arrival."""
        return self._orders_and_fills[0]

    @cached_property
    def fills(self) -> pl.DataFrame:
        """A row for each fill that counts, in time order."""
        return self._orders_and_fills[1]

    @cached_property
    def arrived(self) -> pl.DataFrame:
        """The orders whose arrival is known, each with the `price` of its first fill."""
        return self.orders.drop_nulls("time").rename({_FIRST_PRICE: "price"})

    @cached_property
    def _orders_and_fills(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        orders, fills, places = [], [], []
        for events in self._rows.of_whole_orders():
            usable = mark_usable(fills_among(events), self._run.remarks, "fills").filter(USABLE)
            orders.append(self._summed_up(events, usable))
            fills.append(usable[self._columns_of(usable)])
            if self._options.selects:
                places.append(events.filter(~pl.col(IN_FILLS_FILE))[ROW, ORDER, "order_id"])
        all_orders, all_fills = stack(orders), stack(fills).sort("time", IN_FILLS_FILE, ROW)
        if self.stream.shape.sources["order_id"] == PLACE_OF_THE_ROW:
            all_orders = all_orders.with_columns(order_id=pl.col(ROW).rank("dense").cast(pl.String))
        self._check(all_orders, places)
        doubt_ids_of_several_days(all_orders, self.stream.shape.clock, self._run.remarks)
        if (all_fills["price"] == 0).any():
            labels = all_orders.select(ORDER, "order_id", *{"sym"} & {*all_orders.columns})
            doubt_prices_of_zero(all_fills.join(labels, ORDER), self._run.remarks)
        unneeded = [] if self._groups_fills else [IN_FILLS_FILE, ROW]
        all_orders = all_orders.drop(_FOR_CHECKS, strict=False).sort(FIRST_TIME, IN_FILLS_FILE, ROW)
        return all_orders, all_fills.drop(unneeded)

    def _columns_of(self, fills: pl.DataFrame) -> list[str]:
        shape, fees = self.stream.shape, ["fee"] if "fee" in fills.columns else []
        labels = (*shape.groups, *shape.kept) if self._groups_fills else ()
        return unique(
            [ORDER, "time", "price", "size", IS_USABLE, *fees, IN_FILLS_FILE, ROW], labels
        )

    def _summed_up(self, events: pl.DataFrame, fills: pl.DataFrame) -> pl.DataFrame:
        """A row for each order of these."""
        shape = self.stream.shape
        arrivals_first = events.sort(~ARRIVAL, IN_FILLS_FILE, maintain_order=True)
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
            arrivals_first.with_columns(pl.when(pl.col(name) != "").then(name) for name in labels)
            .group_by(ORDER)
            .agg(
                pl.col(POOL, ROW, IN_FILLS_FILE).first(),
                pl.coalesce(
                    pl.col("order_id").filter(~pl.col(LACKS_ID)).first(), pl.first("order_id")
                ),
                pl.col("side", "quantity", *described).drop_nulls().first(),
                pl.col("quantity").filter(_AMENDS).drop_nulls().last().alias(_LAST_QUANTITY),
                *(
                    pl.col(name).drop_nulls().n_unique().alias(f"{_DISTINCT} {name}")
                    for name in shape.groups
                ),
                (_SIDE.min() != _SIDE.max()).alias(_HAS_BOTH_SIDES),
                pl.col(IS_CARRIED).any(),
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
        totals = sums_by(fills, [ORDER], NOTIONAL_AND_VOLUME)
        orders = orders.join(totals, ORDER, how="left").with_columns(
            filled=tidy(pl.col("volume").fill_null(0.0)),
            vwap=ratio(pl.col("notional"), pl.col("volume")),
        )
        orders = weighted_by_coins(orders, fills)
        # Done for Day can't lengthen the life of an order that has nothing left.
        is_full = minus(pl.col("filled"), pl.col("quantity")) >= 0
        end = pl.coalesce(pl.when(is_full).then("last_fill"), "end_time")
        orders = orders.with_columns(end_time=end).drop("last_fill")
        if "fee_currency" in orders.columns:  # which says nothing where no fee was charged
            fees = fills.get_column("fee", default=fills["size"] * 0)
            is_charged = pl.col(ORDER).is_in(fills[ORDER].filter(fees != 0).implode())
            orders = orders.with_columns(pl.when(is_charged).then("fee_currency"))
        firsts = fills.unique(ORDER, keep="first").select(
            ORDER, pl.col("price").alias(_FIRST_PRICE)
        )
        return orders.join(firsts, ORDER, how="left")

    def _check(self, orders: pl.DataFrame, places: list[pl.DataFrame]) -> None:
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
            "orders with rows on both sides": pl.col(_HAS_BOTH_SIDES),
        }
        if not self._options.all_rows:  # under which fills count that the order's totals lack
            oddities["orders filled beyond their quantity"] = pl.col("filled") > pl.col("quantity")
            what = "orders whose fills don't add up to their last cumulative quantity"
            oddities[f"{what} (a busted trade?)"] = self._misses_its_total(orders, places)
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

    def _misses_its_total(self, orders: pl.DataFrame, places: list[pl.DataFrame]) -> pl.Expr:
        """Fills may lack where the log begins after the arrival, or the selection left rows out."""
        beyond = minus(pl.col("filled"), pl.col("reported"))
        lacks = (beyond < 0) & _TIME.is_not_null()
        if self._options.selects and orders.select(lacks.any()).item():
            every = stack(self._run.open("main", EVERY_ROW).read(unchanged))
            cut = every.join(chosen := stack(places), ROW, how="anti")
            partial = chosen.join(cut, "order_id", how="semi")[ORDER]
            lacks &= ~pl.col(ORDER).is_in(partial.implode())
        return (beyond > 0) | lacks
