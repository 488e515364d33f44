"""Means over time: each row holds until its series' next row of the same trading day."""

from collections.abc import Sequence
from typing import cast

import polars as pl

from fincli.contract.clock import Clock
from fincli.declarations.units import HOUR, SECOND
from fincli.engine.adding import partial_totals
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import ratio
from fincli.engine.sorter import stack
from fincli.engine.terms import EACH_ROW, Term
from fincli.errors import UsageError

BUCKET = "~bucket"  # the time at which it starts
HELD = "~held "  # begins the names of the sums that tell what prevails after a bucket
HOLDS, HELD_SINCE = f"{HELD}rows", f"{HELD}since"
_ROW_BEFORE = "~time before"  # like FROM, but also across a break
_MOST_PIECES = 10_000_000
FROM, UNTIL = pl.col(previous_of("time")), pl.col("time")


def with_spans(
    batch: pl.DataFrame,
    series: Continued,
    clock: Clock,
    names: Sequence[str],
    among: pl.Series | None = None,
) -> pl.DataFrame:
    """Add the span that each row `among` ends: since `FROM`, the previous values held."""
    batch = series.previous(batch, ["time", *names], among)
    if among is not None:
        batch = batch.with_columns(pl.when(pl.lit(among)).then(FROM))
    unbroken = pl.when(clock.is_unbroken(FROM, UNTIL)).then(FROM)
    return batch.with_columns(unbroken, FROM.alias(_ROW_BEFORE))


def open_since(series: Continued, clock: Clock, length: int | None) -> int | None:
    """The bucket of the oldest row that still holds, which a quiet series leaves far back."""
    if length is None:
        return None
    day = clock.day(UNTIL)
    oldest = UNTIL.filter(day == day.max()).min()
    return cast(int | None, series.last.select(clock.bucket_start(oldest, length)).item())


def span_terms(name: str, since: pl.Expr = FROM) -> dict[str, pl.Expr]:
    """What a span adds to the mean of `name`. A null value weighs nothing."""
    held, length = pl.col(previous_of(name)), UNTIL - since
    return {
        f"{name}.area": held * (length * (1 / SECOND)),
        f"{name}.span": pl.when(held.is_not_null()).then(length).cast(pl.Int128),
    }


def row_terms(name: str, value: pl.Expr) -> dict[str, pl.Expr]:
    """What a row adds to the plain mean, which serves where no time has passed."""
    return {f"{name}.sum": value, f"{name}.rows": value.is_not_null()}


def mean_over_time(name: str) -> pl.Expr:
    seconds = pl.col(f"{name}.span").cast(pl.Float64) * (1 / SECOND)
    weighted = ratio(pl.col(f"{name}.area"), seconds)
    return weighted.fill_null(ratio(pl.col(f"{name}.sum"), pl.col(f"{name}.rows")))


def span_totals(
    spans: pl.DataFrame,
    keys: Sequence[str],
    names: Sequence[str],
    clock: Clock,
    length: int | None,
    *,
    pooled: bool,
    fills_gaps: bool = False,
) -> pl.DataFrame:
    """Partial totals of spans, cut at the edges of buckets of `length`.

    A bucket that a span merely passes through has no row of that series. It matters only if
    several series are `pooled` in a group, so that another may have one. Otherwise, a run that
    `fills_gaps` needs only the row that prevails after each bucket.
    """
    held = (
        [_held_totals(spans, keys, names, clock, length)]
        if length and fills_gaps and not pooled
        else []
    )
    terms = {key: term for name in names for key, term in span_terms(name).items()}
    spans = spans.select(*keys, FROM, UNTIL, *(previous_of(name) for name in names))
    spans = spans.filter(FROM < UNTIL)
    if length is None:
        return partial_totals(spans, keys, terms)
    bucket = pl.col(BUCKET)
    spans = spans.with_columns(clock.bucket_start(UNTIL, length).alias(BUCKET))
    earlier = spans.filter(bucket > FROM).with_columns(time=bucket)
    pieces = [spans.with_columns(pl.max_horizontal(FROM, bucket)).filter(FROM < UNTIL)]
    while earlier.height:
        earlier = earlier.with_columns(clock.bucket_start(FROM, length).alias(BUCKET))
        end = clock.bucket_end(bucket, length)
        pieces.append(earlier.with_columns(time=pl.min_horizontal(end, UNTIL)))
        earlier = earlier.with_columns(end.alias(previous_of("time"))).filter(FROM < UNTIL, pooled)
        if length <= HOUR and earlier.height:  # equal buckets: lay out all the rest at once
            if (earlier["time"] - earlier[previous_of("time")]).sum() // length > _MOST_PIECES:
                raise UsageError(
                    "these buckets are too short to pool symbols that change so seldom. "
                    "Add sym to --by, or give a longer --window."
                )
            whole = earlier.with_columns(pl.int_ranges(FROM, UNTIL, length)).explode(
                previous_of("time")
            )
            pieces.append(whole.with_columns(FROM.alias(BUCKET), time=FROM + length))
            break
    totals = partial_totals(stack(pieces), [*keys, BUCKET], terms)
    return stack([totals.rename({BUCKET: "time"}), *held])


def _held_totals(
    spans: pl.DataFrame, keys: Sequence[str], names: Sequence[str], clock: Clock, length: int
) -> pl.DataFrame:
    """For groups of one series: the last row of each bucket that empty ones may follow."""
    since = pl.col(_ROW_BEFORE)
    terms: dict[str, Term] = {HOLDS: EACH_ROW, HELD_SINCE: since}
    for name in names:
        terms |= row_terms(HELD + name, pl.col(previous_of(name)))
    spans = spans.filter(since < clock.bucket_start(UNTIL, length))
    spans = spans.filter(clock.day(since) == clock.day(UNTIL))
    spans = spans.with_columns(time=clock.bucket_start(since, length))
    return partial_totals(spans, [*keys, "time"], terms)
