"""The rows of a result that --having leaves, and those of them that --fail-on-match alerts on."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, Frames, Result
from fincli.engine.attempt import Attempt
from fincli.engine.measure import MATCHES
from fincli.engine.stored_totals import BUCKETS_IN_STATE
from fincli.read.selection.having import Having


def matching(result: Result, condition: str | None, columns: list[str], run: Attempt) -> Result:
    having = None if condition is None else Having(condition, columns)

    def left() -> Frames:
        for frame in result.frames:
            rows = frame.filter(having.keeps(frame)) if having else frame
            may_come_again = having and run.keeps_state and not result.is_per_row
            new = _first_matches(rows, result, run) if may_come_again else rows
            run.remarks.tally(MATCHES, new.height)
            yield rows

    return replace(result, frames=left())


def _first_matches(rows: pl.DataFrame, result: Result, run: Attempt) -> pl.DataFrame:
    """A state gives a group's or a bucket's row again as it grows, which is no new alert."""
    keys = rows.with_columns(pl.lit(0).alias(POOL)).select(POOL, *result.keys)
    keys = keys.cast(pl.String)  # so that they come back from the state's file as they went in
    keys = keys.rename({name: f"~{name}" for name in result.keys})
    known = run.carry.get(Carried.MATCHED_ROWS, keys.clear())
    new = keys.join(known, keys.columns, how="anti", nulls_equal=True)
    known = pl.concat([known, new])
    if "~time" in known.columns:
        groups = [name for name in known.columns if name != "~time"]
        from_end = pl.col("~time").rank("dense", descending=True).over(groups)
        known = known.filter(from_end <= BUCKETS_IN_STATE)
    run.carry[Carried.MATCHED_ROWS] = known
    return new
