"""Bid size against ask size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl

from fincli.contract.stream import (
    ASK,
    BID,
    ROW,
    SIDES,
    BookNeeds,
    Stream,
    levels_in,
    price_at,
    size_at,
)
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines
from fincli.declarations.flags import Switch, Value
from fincli.engine.attempt import Attempt
from fincli.engine.carry import previous_of
from fincli.engine.decimals import difference, midpoint, minus, ratio
from fincli.engine.measure import OfSnapshots
from fincli.engine.plan import Plan
from fincli.engine.sizes import in_slices
from fincli.errors import UsageError
from fincli.market.quotes.formulas import order_flow
from fincli.metrics.plans.flows import Flow
from fincli.metrics.plans.snapshots import (
    NOTHING,
    PART,
    Snapshots,
    by_level,
    count_empty_sides,
    is_present,
    over_levels,
    require_depth,
    without_levels,
)

_BIDS, _ASKS, _MID = pl.col("bid_volume"), pl.col("ask_volume"), pl.col("mid")
QUOTIENTS = {"ratio": ratio(_BIDS, _ASKS), "imbalance": ratio(minus(_BIDS, _ASKS), _BIDS + _ASKS)}
_PRESSURE: dict[str, Callable[[pl.Series, pl.Series, pl.Series], pl.Series]] = {
    "bid": lambda mid, price, size: difference(mid, price) * size,
    "ask": lambda mid, price, size: difference(price, mid) * size,
}

_BEST = [name(side, 1) for side in SIDES for name in (price_at, size_at)]


def volume_of(books: pl.DataFrame, side: str) -> pl.Expr:
    return over_levels(books, side, lambda _, size: size)


_BEST_AND_BEFORE = [*_BEST, *map(previous_of, _BEST)]
OFI = Flow(
    "ofi", _BEST, pl.map_batches(_BEST_AND_BEFORE, order_flow, pl.Float64, is_elementwise=True)
)


@dataclass(kw_only=True, eq=False, repr=False)
class Imbalance(OfSnapshots):
    """Bid size against ask size: (bid - ask) / (bid + ask)."""

    examples = (
        "quotes.parquet --window 1m",
        "book.parquet --levels 5 --pressure",
    )

    levels: Annotated[int | str, Value("N", "How many levels, or all. Default: 1.")] = 1
    pressure: Annotated[bool, Switch("Add each side's sum of size x distance from the mid.")] = (
        False
    )
    per_level: Annotated[bool, Switch("A row for each level.")] = False
    ofi: Annotated[bool, Switch("Add the order flow imbalance at the best prices.")] = False

    def __post_init__(self) -> None:
        if self.ofi and self.per_level:
            raise UsageError("--ofi is of the best prices alone, so it takes no --per-level.")

    def chart(self) -> Chart:
        if self.ofi:
            unit = "net buying (size)"
            summed = self.window is None  # single changes are noise about zero
            title = "Order flow imbalance" + (", cumulative" if summed else "")
            return Lines(title, ("ofi",), unit, around_zero=True, cumulative=summed)
        unit = "imbalance (+1 is all bids)"
        return Lines("Imbalance", ("imbalance",), unit, apart=("level",), around_zero=True)

    def plan(self, run: Attempt) -> Plan:
        levels = None if self.levels == "all" else units.count(self.levels, "--levels")
        prices = BookNeeds(
            required_sides=SIDES if self.ofi else (),
            levels=levels,
            prices="required" if self.pressure or self.ofi else "optional",
            sums_only=not self.per_level,
        )
        snapshots = Snapshots(run, self, prices, OFI if self.ofi else None)
        book = snapshots.book
        watch = require_depth(run, book, levels or 1, f"--levels {self.levels}")
        names = ["bid_volume", "ask_volume", "ratio", "imbalance"]
        if self.pressure:
            names += ["mid", "bid_pressure", "ask_pressure"]

        def prepared(frame: pl.DataFrame) -> pl.DataFrame:
            count_empty_sides(watch(frame), book, run.remarks)
            return frame.with_columns(mid=midpoint(BID, ASK)) if self.pressure else frame

        if self.per_level:
            row_columns = [ROW, *book.shape.row_columns(["mid"] if self.pressure else [])]
            ladders = (_ladder(frame, row_columns) for frame in in_slices(book.read(prepared), 4))
            parts = (self._weighed(ladder, book) for ladder in ladders)
            return snapshots.each_level(parts, ["level", *names])
        return snapshots.each(lambda f: self._weighed(prepared(f), book), names)

    def _weighed(self, frame: pl.DataFrame, book: Stream) -> pl.DataFrame:
        totals = {}
        for side in SIDES:
            totals[f"{side}_volume"] = (
                volume_of(frame, side) if side in book.shape.depth else NOTHING
            )
            if self.pressure:
                pressure = over_levels(frame, side, partial(_PRESSURE[side], frame["mid"]))
                totals[f"{side}_pressure"] = pl.when(_MID.is_not_null()).then(pressure)
        best = frame.select(_BEST if self.ofi else []).get_columns()
        return without_levels(frame).with_columns(*best, **totals).with_columns(**QUOTIENTS)


def _ladder(frame: pl.DataFrame, row_columns: list[str]) -> pl.DataFrame:
    """Each level that either side has, as a book of one level."""
    levels = max((levels_in(frame, side) for side in SIDES), key=len)
    columns = set(frame.columns)
    cells = {
        name(side, 1): [
            pl.col(name(side, n)) if name(side, n) in columns else NOTHING for n in levels
        ]
        for side in SIDES
        for name in (price_at, size_at)
    }
    ladder = by_level(frame, row_columns, **cells).with_columns(level=pl.col(PART) + 1)
    return ladder.filter(is_present("bid", 1) | is_present("ask", 1))
