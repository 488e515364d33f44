"""A pass over a file's times alone, to tell which way they run."""

from collections.abc import Iterable

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import KEY, POOL, Frames, unique
from fincli.engine.carry import Continued, previous_of
from fincli.engine.names import as_keys
from fincli.read.columns.binding import Binder
from fincli.read.values.cells import Faults, trimmed
from fincli.read.values.times.rule import TimeRule

TIME, BEFORE = pl.col("time"), pl.col(previous_of("time"))


def times_of(binder: Binder, rule: TimeRule, *, whole: bool) -> Frames:
    """`time`, `sym` and POOL, of the sample or of the whole file. The run finds any faults."""
    table, symbols = binder.table, binder.candidates("sym")[:1]
    dtypes = dict.fromkeys(unique(rule.columns, symbols), pl.String)
    clock = rule.clock(binder.settings, 0)
    pieces = table.read_through(dtypes)
    for raw in pieces if whole else [table.first_rows(dtypes)]:
        frame = rule.read(raw, clock, Faults(raw), Remarks()).to_frame()
        sym = as_keys(raw[symbols[0]], trimmed) if symbols else pl.lit("", KEY)
        yield frame.with_columns(pl.lit(True).alias(POOL), sym=sym).drop_nulls("time")


def with_previous(frames: Iterable[pl.DataFrame]) -> Iterable[list[pl.DataFrame]]:
    """Each batch twice: BEFORE is first the previous time of the symbol, and then of the file."""
    series = [Continued({}, "times", [key]) for key in ("sym", POOL)]
    return ([one.previous(frame, ["time"]) for one in series] for frame in frames if frame.height)
