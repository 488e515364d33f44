"""--state for totals: adding a run's parts to the sums of the runs before."""

from collections.abc import Callable, Sequence

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames, Shape
from fincli.engine.attempt import Attempt, older_than_state
from fincli.engine.gaps import IS_CHANGED, IS_HELD_ANEW, IS_NEW
from fincli.engine.sorter import stack
from fincli.engine.weighted import HOLDS

BUCKETS_IN_STATE = 100  # per group: how late a trade may come, and what bounds the state's size
_OLDEST_KEPT = "~oldest"
# These are summed with the rest, and so tell where a bucket's sums came from.
_FRESH, _HAD_ROWS, _WAS_HELD = "~fresh", "~had rows", "~was held"


def with_stored(
    run: Attempt,
    shape: Shape,
    parts: Frames,
    merged: Callable[[Frames], Frames],
    has_rows: Callable[[pl.DataFrame], pl.Series],
    when_stored: Sequence[pl.Expr],
    open_since: Callable[[], int | None],
) -> Frames:
    """The stored and the new totals, each marked with what this run did to it.

    Buckets from `open_since` on are kept however many they are.
    """
    stored = run.carry.pop(Carried.TOTALS, None)

    def all_parts() -> Frames:
        marks = {_FRESH: 1, _HAD_ROWS: 0, _WAS_HELD: 0}
        for part in parts:
            if stored is not None and "time" in part.columns:
                _refuse_forgotten(part, stored, shape)
            yield part.with_columns(pl.lit(n, pl.Int64).alias(name) for name, n in marks.items())
        if stored is not None:
            had_rows = has_rows(stored).cast(pl.Int64).alias(_HAD_ROWS)
            yield stored.with_columns(had_rows, _holds(stored).alias(_WAS_HELD))

    for frame in merged(all_parts()):
        totals = frame.drop(_FRESH, _HAD_ROWS, _WAS_HELD)
        carried = stack([run.carry.get(Carried.TOTALS, totals.clear()), totals])
        if "time" in carried.columns:  # a bucket may have several rows, such as one for each size
            from_end = pl.col("time").rank("dense", descending=True).over(shape.keys)
            is_open = pl.col("time") >= pl.lit(open_since(), pl.Int64)
            carried = carried.filter((from_end <= BUCKETS_IN_STATE) | is_open)
        run.carry[Carried.TOTALS] = carried.with_columns(when_stored)
        yield totals.hstack(
            frame.select(
                (pl.col(_FRESH) > 0).alias(IS_CHANGED),
                (pl.col(_HAD_ROWS) == 0).alias(IS_NEW),
                (_holds(frame) > pl.col(_WAS_HELD)).alias(IS_HELD_ANEW),
            )
        )


def _holds(totals: pl.DataFrame) -> pl.Expr:
    return pl.col(HOLDS) if HOLDS in totals.columns else pl.lit(0, pl.Int64)


def _refuse_forgotten(part: pl.DataFrame, stored: pl.DataFrame, shape: Shape) -> None:
    oldest = stored.group_by(shape.keys).agg(
        pl.min("time").alias(_OLDEST_KEPT), len=pl.n_unique("time")
    )
    full = oldest.filter(pl.col("len") >= BUCKETS_IN_STATE)
    late = part.join(full, shape.keys).filter(pl.col("time") < pl.col(_OLDEST_KEPT))
    if late.height:
        bucket = shape.clock.spell(late["time"][0])
        raise older_than_state(
            f"the bucket at {bucket} is not among the last {BUCKETS_IN_STATE} of its group"
        )
