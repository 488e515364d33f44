"""The price of a market order that walks the book."""

import sys
from array import array
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.stream import SIDES, BookNeeds, levels_in, price_at, rank_at, size_at
from fincli.declarations import units
from fincli.declarations.charts import Chart, Curve, Lines
from fincli.declarations.flags import Value, Values
from fincli.engine import buffers
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import bps, midpoint, minus, ratio, tidy
from fincli.engine.measure import OfSnapshots
from fincli.engine.plan import Plan
from fincli.errors import UsageError
from fincli.kernels.walk import take_level
from fincli.metrics.plans.snapshots import Snapshots, interleaved, without_levels

_WALKS = {"buy": "ask", "sell": "bid"}


def mean_price(amount: pl.Expr, total: pl.Expr, *, in_money: bool) -> pl.Expr:
    """An order takes levels from the best until it has `amount`. They cost or hold `total`."""
    return ratio(amount, total) if in_money else ratio(total, amount)


def with_round_trip(prices: pl.DataFrame, amount: float, *, in_money: bool) -> pl.DataFrame:
    buy, sell = pl.col("buy"), pl.col("sell")
    # Costs are decimals where mean prices are not, so their difference loses no digit.
    costs = minus(tidy(pl.col("~buy total")), tidy(pl.col("~sell total")))
    spread = minus(buy, sell) if in_money else ratio(costs, pl.lit(amount))
    in_bps = bps(pl.col("spread"), midpoint(buy, sell))
    return prices.with_columns(spread=spread).with_columns(spread_bps=in_bps)


@dataclass(kw_only=True, eq=False, repr=False)
class L2Price(OfSnapshots):
    """Mean price of a market order that walks the book."""

    examples = (
        "book.parquet --size 1000,5000",
        "book.parquet --notional 1000000 --side buy --window 5m",
    )

    size: Annotated[units.Amounts | None, Values("Q,...", "The order's size; a row for each.")] = (
        None
    )
    notional: Annotated[
        units.Amounts | None, Values("N,...", "The order's size in money, in place of --size.")
    ] = None
    side: Annotated[str, Value("SIDE", "buy (walks the asks) or sell. Default: both.")] = "both"

    def __post_init__(self) -> None:
        if (self.size is None) == (self.notional is None):
            raise UsageError("give the order as --size or as --notional, such as --size 1000.")
        units.choice(self.side, "--side", [*_WALKS, "both"])

    def chart(self) -> Chart:
        one_side = self.side in ("buy", "sell")
        values, unit = (
            ((str(self.side),), "price") if one_side else (("spread_bps",), "round trip (bps)")
        )
        amounts = units.items(self.size or self.notional)
        if len(amounts) > 1:
            title = "Mean cost by order size, where the book can fill it"
            return Curve(title, values, unit, along="size" if self.size else "notional")
        return Lines(f"Cost of an order of {amounts[0]}", values, unit)

    def plan(self, run: Attempt) -> Plan:
        unit = "size" if self.notional is None else "notional"
        texts = units.items(self.size if unit == "size" else self.notional)
        amounts = list(dict.fromkeys(units.amount(text, f"--{unit}") for text in texts))
        orders = list(_WALKS) if self.side == "both" else [self.side]
        both = len(orders) == 2
        walked = tuple(_WALKS[order] for order in orders)
        # Means over time leave out crossed snapshots, which takes both sides to tell.
        sides = walked if self.window is None else SIDES
        part = BookNeeds(
            sides,
            () if both else walked,
            levels=None,
            unpriced_sizes=True,
            amounts=tuple(amounts),
            in_money=unit == "notional",
        )
        snapshots = Snapshots(run, self, part)

        def priced(frame: pl.DataFrame, amount: float) -> pl.DataFrame:
            walks = [walk(frame, order, amount, in_money=unit == "notional") for order in orders]
            result = pl.concat([without_levels(frame), *walks], how="horizontal")
            if both:
                result = with_round_trip(result, amount, in_money=unit == "notional")
            return result.with_columns(pl.lit(amount, pl.Float64).alias(unit))

        def step(frame: pl.DataFrame) -> pl.DataFrame:
            result = interleaved([priced(frame, amount) for amount in amounts])
            for order in (order for order in orders if result[order].has_nulls()):
                unfilled = result.filter(snapshots.book.shape.is_selected)[order].null_count()
                run.remarks.count(
                    "thin-book", f"{order}s with no price (thin book or missing value)", unfilled
                )
            return result

        reach = [f"{order}_{what}" for order in orders for what in ("level", "worst")]
        names = [*orders, *(["spread", "spread_bps"] if both else []), *reach]
        return snapshots.each(step, names, cases=[unit])


def walk(book: pl.DataFrame, order: str, amount: float, *, in_money: bool) -> pl.DataFrame:
    """An order's mean price, its total, and the last level reached with that level's price."""
    side = _WALKS[order]
    walked = _taken(book, side, amount, in_money)
    total, rank = pl.col("got"), pl.col("level")
    if rank_at(side, 1) in book.columns:
        ranks = (pl.when(rank == n).then(book[rank_at(side, n)]) for n in levels_in(book, side))
        rank = pl.coalesce(ranks)
    results = {
        order: mean_price(pl.lit(amount), total, in_money=in_money),
        f"~{order} total": total,
        f"{order}_level": rank.cast(pl.Int64),
        f"{order}_worst": pl.col("worst"),
    }
    return walked.select(pl.when(pl.col("level") > 0).then(v).alias(n) for n, v in results.items())


def _taken(book: pl.DataFrame, side: str, amount: float, in_money: bool) -> pl.DataFrame:
    cells = (at(side, level) for level in levels_in(book, side) for at in (price_at, size_at))
    got, reached, worst = (buffers.zeros(book.height, form) for form in ("d", "i", "d"))
    for rows, arrays in buffers.runs(*((book.get_column(name), "d") for name in cells)):
        left = memoryview(array("d", [amount]) * len(arrays[0])).cast("B").cast("d")
        open_rows, state = (
            buffers.all_rows(len(left)),
            (left, got[rows], reached[rows], worst[rows]),
        )
        for level, (prices, sizes) in enumerate(zip(arrays[::2], arrays[1::2], strict=True), 1):
            # Subtracting floats leaves dust: sizes of 0.1 and 0.7 must fill an order of 0.8.
            dust = amount * (level + 1) * sys.float_info.epsilon
            still_open = take_level(prices, sizes, in_money, level, dust, open_rows, *state)
            if not (open_rows := open_rows[:still_open]):
                break
    return pl.DataFrame(list(map(buffers.column, (got, reached, worst), ("got", "level", "worst"))))
