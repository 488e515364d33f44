"""The price of a market order that walks the book."""

import math
import sys
from dataclasses import dataclass

import polars as pl

from fincli import units
from fincli.engine.decimals import bps, midpoint, minus, ratio, tidy
from fincli.engine.plan import Plan
from fincli.engine.run import Run
from fincli.errors import UsageError
from fincli.metrics.snapshots import SnapshotMeasure, interleaved
from fincli.stream import SIDES, BookNeeds, levels_in, price_at, size_at

_WALKS = {"buy": "ask", "sell": "bid"}


@dataclass(frozen=True, kw_only=True)
class L2Price(SnapshotMeasure):
    """Mean price of a market order of `size` (or of `notional` in money) at each snapshot."""

    size: units.Amounts | None = None
    notional: units.Amounts | None = None
    side: str = "both"

    def __post_init__(self) -> None:
        if (self.size is None) == (self.notional is None):
            raise UsageError("give the order as --size or as --notional, such as --size 1000.")
        units.choice(self.side, "--side", [*_WALKS, "both"])

    def plan(self, run: Run) -> Plan:
        unit = "size" if self.notional is None else "notional"
        texts = units.items(self.size if unit == "size" else self.notional)
        amounts = list(dict.fromkeys(units.amount(text, f"--{unit}") for text in texts))
        orders = list(_WALKS) if self.side == "both" else [self.side]
        both = len(orders) == 2
        walked = tuple(_WALKS[order] for order in orders)
        # Means over time leave out crossed snapshots, which takes both sides to tell.
        sides = walked if self.window is None else SIDES
        book = self.open_book(
            run, BookNeeds(sides, () if both else walked, levels=None, unpriced_sizes=True)
        )

        def priced(frame: pl.DataFrame, amount: float) -> pl.DataFrame:
            walks = [walk(frame, order, amount, in_money=unit == "notional") for order in orders]
            kept = [name for name in frame.columns if not name.startswith(SIDES)]
            result = pl.concat([frame.select(kept), *walks], how="horizontal").lazy()
            if both:
                buy, sell = pl.col("buy"), pl.col("sell")
                # Costs are decimals where mean prices are not, so their difference loses no digit.
                costs = ratio(minus(pl.col("~buy"), pl.col("~sell")), pl.lit(amount))
                result = result.with_columns(
                    spread=costs if unit == "size" else minus(buy, sell)
                ).with_columns(spread_bps=bps(pl.col("spread"), midpoint(buy, sell)))
            return result.with_columns(pl.lit(amount, pl.Float64).alias(unit)).collect()

        def step(frame: pl.DataFrame) -> pl.DataFrame:
            result = interleaved([priced(frame, amount) for amount in amounts])
            for order in orders:
                unfilled = result[order].null_count()
                run.report.count(f"{order}s with no price (thin book or missing value)", unfilled)
            return result

        reach = [f"{order}_{what}" for order in orders for what in ("level", "worst")]
        names = [*orders, *(["spread", "spread_bps"] if both else []), *reach]
        return self.each_snapshot(run, book, step, names, cases=[unit])


def walk(book: pl.DataFrame, order: str, amount: float, *, in_money: bool) -> pl.DataFrame:
    """An order's mean price, its total, and the last level reached with that level's price."""
    side, prices = _WALKS[order], []
    nothing = pl.zeros(book.height, eager=True)
    left, got, is_open = nothing + amount, nothing, nothing == 0
    reached = pl.zeros(book.height, pl.UInt32, eager=True)
    for level in levels_in(book, side):
        price, offered = book[price_at(side, level)], book[size_at(side, level)]
        if in_money or price.has_nulls() or offered.has_nulls():
            # An absent level offers nothing. NaN, for a missing value, keeps the order open.
            absent = price.is_null() & offered.is_null()
            known = (
                pl.when(price > 0).then(offered * price)
                if in_money
                else pl.when(price.is_not_null()).then(offered)
            )
            offered = pl.select(known.fill_null(math.nan)).to_series().set(absent, 0.0)
            price = price.fill_null(1.0)
            if in_money:  # an order that is already filled takes 0 here, and 0 / 0 is NaN
                price = price.set(price == 0, 1.0)
        prices.append(price)
        reached += is_open.cast(pl.UInt32)
        rest = left - offered
        # Subtracting floats leaves dust: sizes of 0.1 and 0.7 must fill an order of 0.8.
        is_open &= rest > amount * (level + 1) * sys.float_info.epsilon
        taken, left = offered.zip_with(is_open, left), rest.zip_with(is_open, nothing)
        got += taken / price if in_money else taken * price
        if not is_open.any():
            break
    last = (reached - 1) * book.height + pl.int_range(book.height, dtype=pl.UInt32, eager=True)
    mean = (
        ratio(pl.lit(amount), pl.col("got")) if in_money else ratio(pl.col("got"), pl.lit(amount))
    )
    results = {
        order: mean,
        f"~{order}": tidy(pl.col("got")),
        f"{order}_level": pl.lit(reached).cast(pl.Int64),
        f"{order}_worst": pl.lit(pl.concat(prices, rechunk=True).gather(last)),
    }
    return pl.DataFrame({"got": got}).select(
        pl.when(~is_open).then(v).alias(n) for n, v in results.items()
    )
