"""Rows that mean something only after those before them: unchanged sides, and running totals."""

import polars as pl

from fincli.contract.answers import TIME, answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import EXTRA, POOL, Shape, levels_in, price_at, size_at, unique
from fincli.engine.carry import Carry, Continued, previous_of
from fincli.engine.decimals import minus
from fincli.read.conversion import IS_SELECTED
from fincli.read.reading import Reading


def in_sequence(
    frame: pl.DataFrame, reading: Reading, shape: Shape, carry: Carry, remarks: Remarks
) -> pl.DataFrame:
    if reading.cumulative_size:
        frame = _with_differences(frame, shape, carry, remarks)
    else:
        frame = _with_unchanged_sides(frame, shape, carry)
    return frame.filter(IS_SELECTED).drop(IS_SELECTED) if reading.where else frame


def _instrument(frame: pl.DataFrame, shape: Shape) -> list[str]:
    keys = unique(shape.series, {"venue"}.intersection(frame.columns))
    return [key for key in keys if key != "@side"] or [POOL]


def _with_unchanged_sides(frame: pl.DataFrame, shape: Shape, carry: Carry) -> pl.DataFrame:
    names = [
        name(side, level)
        for side in shape.depth
        for level in levels_in(frame, side)
        for name in (price_at, size_at)
    ]
    return Continued(carry, Carried.UNCHANGED_SIDES, _instrument(frame, shape)).filled(frame, names)


def _with_differences(
    frame: pl.DataFrame, shape: Shape, carry: Carry, remarks: Remarks
) -> pl.DataFrame:
    """Rows at which the total stood still are no trades."""
    venue = EXTRA + shape.sources.get("venue", "venue")  # each of which may keep its own total
    keys = [key for key in shape.series if key in (*shape.instrument, "@venue", venue)] or [POOL]
    carried = ["size", *filter(shape.has, ["time"])]
    rows = Continued(carry, Carried.TOTAL_SIZES, keys).previous(
        frame, carried, frame["size"].is_not_null()
    )
    step = minus(pl.col("size"), pl.col(previous_of("size")))
    if shape.has("time"):
        day = shape.clock.day
        step = pl.when(day(pl.col("time")) == day(pl.col(previous_of("time")))).then(step)
    sizes, stated = rows.select(step).to_series(), frame["size"].is_not_null()
    firsts = (sizes.is_null() & stated).sum()
    remarks.count_in_note("first rows of a day, which have no size of their own", firsts)
    falls = "rows at which the total size fell, which have no size"
    starts = answer("says when a day starts", day_start=TIME)
    remarks.count("running-total/falls", falls, (sizes < 0).sum(), starts)
    return frame.with_columns(size=sizes).filter((sizes > 0) | ~stated)
