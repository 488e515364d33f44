"""What rests in the book near the best price."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, SIDES, BookNeeds, Shape, levels_in, price_at, size_at
from fincli.declarations import units
from fincli.declarations.charts import Chart, Ladder, Lines
from fincli.declarations.flags import Switch, Value
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import minus, tidy
from fincli.engine.measure import OfSnapshots
from fincli.engine.plan import Plan
from fincli.engine.sizes import in_slices
from fincli.errors import UsageError
from fincli.metrics.plans.snapshots import (
    NOTHING,
    PART,
    Snapshots,
    by_level,
    count_empty_sides,
    over_levels,
    without_levels,
)

# Each is summed over a side's levels.
_OF_A_LEVEL: dict[str, Callable[[pl.Series, pl.Series], pl.Series]] = {
    "volume": lambda price, size: size,
    "notional": lambda price, size: price * size,
}


_BEST_PRICE = "~best"
_PARTS_OF_PRICE = {"%": 100, "bps": 10_000, "bp": 10_000}


@dataclass(kw_only=True, eq=False, repr=False)
class Depth(OfSnapshots):
    """Volume and notional that rest in the book, whole or near the best price."""

    examples = (
        "book.parquet --within 10bps --window 5m",
        "book.parquet --per-level --sym ACME --plot ladder.png",
    )

    within: Annotated[
        str | float | None, Value("DISTANCE", "From the side's best price: 1%, 10bps or 0.1.")
    ] = None
    per_level: Annotated[bool, Switch("A row for each level, with the volume up to it.")] = False

    def chart(self) -> Chart:
        if self.per_level:
            return Ladder("Depth at the last snapshot")
        return Lines("Depth", ("bid_volume", "ask_volume"), "resting size")

    def plan(self, run: Attempt) -> Plan:
        reach = None if self.within is None else _reach(str(self.within))
        snapshots = Snapshots(
            run,
            self,
            BookNeeds(
                levels=None, reach=reach, sums_only=not self.per_level, in_money=not self.per_level
            ),
        )
        book = snapshots.book

        def near(frame: pl.DataFrame) -> pl.DataFrame:
            count_empty_sides(frame, book, run.remarks)
            if reach is not None:
                for side in book.shape.depth:
                    frame = _without_far_levels(frame, side, reach)
            return frame

        if self.per_level:
            row_columns = [ROW, *book.shape.row_columns([])]
            parts = (_ladder(frame, row_columns) for frame in in_slices(book.read(near), 4))
            return snapshots.each_level(parts, ["side", "level", "price", "size", "cum_volume"])

        def step(frame: pl.DataFrame) -> pl.DataFrame:
            frame = near(frame)
            totals = dict.fromkeys(names, NOTHING)
            for side in book.shape.depth:
                for what, term in _OF_A_LEVEL.items():
                    totals[f"{side}_{what}"] = over_levels(frame, side, term)
            sums = without_levels(frame).with_columns(**totals)
            return _without_inverse_notionals(sums, book.shape, run.remarks)

        names = [f"{side}_{what}" for what in _OF_A_LEVEL for side in SIDES]
        return snapshots.each(step, names)


def _without_inverse_notionals(sums: pl.DataFrame, shape: Shape, remarks: Remarks) -> pl.DataFrame:
    """An inverse contract's size is money already, so price x size means nothing."""
    if not (shape.inverse_symbols and shape.has("sym")):
        return sums
    symbols = [
        symbol
        for symbol in sums["sym"].unique()
        if re.fullmatch(shape.inverse_symbols, symbol)
        and not remarks.allowed.covers("inverse-contract", symbol)
    ]
    is_inverse, undo = sums["sym"].is_in(symbols), answer("gives them", allow="inverse-contract")
    what = "snapshots of inverse contracts, whose sizes are money, with their notionals left empty"
    remarks.count("inverse-contract", what, is_inverse.sum(), undo)
    return sums.with_columns(pl.when(~is_inverse).then(f"{side}_notional") for side in SIDES)


def _reach(within: str) -> tuple[float, float]:
    """How far from the best price a level may lie: a distance, and a share of that price."""
    match = re.fullmatch(r"([\d.e+-]+) ?(%|bps?)?", within.strip().lower())
    if not match:
        raise UsageError(f"--within {within!r} is not a distance. Write 1%, 10bps or 0.1.")
    distance = units.amount(match[1], "--within", zero=True)
    return (0, distance / _PARTS_OF_PRICE[match[2]]) if match[2] else (distance, 0)


def _without_far_levels(
    frame: pl.DataFrame, side: str, within: tuple[float, float]
) -> pl.DataFrame:
    levels, best = levels_in(frame, side), pl.col(_BEST_PRICE)
    reach = best.abs() * within[1] + within[0]
    edge = (
        frame.select(pl.coalesce(price_at(side, level) for level in levels).alias(_BEST_PRICE))
        .select(minus(best, reach if side == "bid" else -reach))
        .to_series()
    )
    # Half a unit of the 15th digit takes in a price that is the edge but for binary noise.
    slack = edge.abs() * 5e-16
    limit = pl.lit(edge - slack if side == "bid" else edge + slack)
    cut = []
    for level in levels:
        price = pl.col(price_at(side, level))
        inside = price >= limit if side == "bid" else price <= limit
        cut += [pl.when(inside).then(price), pl.when(inside).then(size_at(side, level))]
    return frame.with_columns(cut)


def _ladder(frame: pl.DataFrame, row_columns: list[str]) -> pl.DataFrame:
    places = [(side, level) for side in SIDES for level in levels_in(frame, side)]
    ladder = by_level(
        frame,
        row_columns,
        price=[pl.col(price_at(*place)) for place in places],
        size=[pl.col(size_at(*place)) for place in places],
    ).filter(pl.col("price").is_not_null())
    so_far = pl.col("size").fill_null(math.nan).cum_sum().over(ROW, "side").fill_nan(None)
    return (
        ladder.hstack(pl.DataFrame(places, ["side", "level"], orient="row")[ladder[PART]])
        .with_columns(cum_volume=so_far)
        .with_columns(tidy(pl.col("cum_volume")).alias("cum_volume"))
    )
