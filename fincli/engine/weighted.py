"""Means over time: each row holds until its series' next row of the same trading day."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import or_
from typing import cast

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import Frames
from fincli.declarations.units import HOUR, SECOND
from fincli.engine.adding import partial_totals
from fincli.engine.buckets import BucketTotals, bucket_starts
from fincli.engine.buffers import beside, only_columns, trues
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import ratio
from fincli.engine.sorter import stack
from fincli.engine.span_sums import ENDS_AT_ROW, LENGTH, SpanSums
from fincli.engine.terms import EACH_ROW, Term
from fincli.errors import UsageError

BUCKET = "~bucket"  # the time at which it starts
HELD = "~held "  # begins the names of the sums that tell what prevails after a bucket
HOLDS, HELD_SINCE = f"{HELD}rows", f"{HELD}since"
_ROW_BEFORE = "~time before"  # like FROM, but also across a break
_MOST_PIECES = 10_000_000
_SINCE = previous_of("time")
FROM, UNTIL = pl.col(_SINCE), pl.col("time")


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
    batch = beside(batch, [batch[_SINCE].alias(_ROW_BEFORE)])
    if has_no_break(batch, clock):
        return batch
    return batch.with_columns(pl.when(clock.is_unbroken(FROM, UNTIL)).then(FROM))


def has_no_break(spans: pl.DataFrame, clock: Clock) -> bool:
    """Whether all lie within one stretch of trading, which spares a look at each."""
    first, last = (pl.lit(end, pl.Int64) for end in (spans[_SINCE].min(), spans["time"].max()))
    return bool(pl.select(clock.is_unbroken(first, last)).item())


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


class SumsOverTime:
    """What `mean_over_time` needs of rows `with_spans`, and their number under `counted`.

    A bucket that a span merely passes through has no row of that series. It matters only if
    several series are `pooled` in a group, so that another may have one. Otherwise, a run that
    fills gaps needs only the `held_totals`.
    """

    def __init__(
        self,
        keys: Sequence[str],
        names: Sequence[str],
        clock: Clock,
        length: int | None,
        *,
        pooled: bool,
        counted: str,
    ) -> None:
        self._keys, self._names, self._held = keys, names, [previous_of(name) for name in names]
        self._clock, self._length, self._pooled = clock, length, pooled
        timed = partial(SpanSums, dict(zip(names, self._held, strict=True)), counted)
        plain = {key: term for name in names for key, term in row_terms(name, pl.col(name)).items()}
        self._timed = BucketTotals(keys, timed, clock, length)
        self._plain = BucketTotals(keys, plain, clock, length)

    def add(self, spans: pl.DataFrame) -> Frames:
        times, since = spans["time"], spans[_SINCE]
        ended = only_columns(spans, *self._keys, "time", _SINCE, *self._held)
        lengths = (times - since).fill_null(0)
        if self._length:
            starts = bucket_starts(times, self._clock, self._length)
            if (crosses := (since < starts).arg_true()).len():
                crossing = ended[crosses].with_columns(starts[crosses])
                pieces = stack(_pieces(crossing, self._clock, self._length, pooled=self._pooled))
                pieces = _with_lengths(pieces, pieces["time"] - pieces[_SINCE], ends_at_row=False)
                yield from self._timed.add(pieces.with_columns(time=BUCKET))
                lengths.scatter(crosses, times[crosses] - crossing["time"])
        if cast(int, lengths.min() or 0) < 0:
            lengths = lengths.clip(0)
        yield from self._timed.add(_with_lengths(ended, lengths, ends_at_row=True))
        # A plain mean is used only in a bucket in which no row ends a span that weighs anything.
        unheld = (spans[name].is_null() for name in self._held if spans[name].has_nulls())
        is_idle = reduce(or_, unheld, lengths == 0)
        rows = only_columns(spans, *self._keys, "time", *self._names)
        yield from self._plain.add(rows[is_idle.arg_true()])

    def rest(self) -> Frames:
        yield from self._timed.rest()
        yield from self._plain.rest()


def _with_lengths(spans: pl.DataFrame, lengths: pl.Series, *, ends_at_row: bool) -> pl.DataFrame:
    marks = trues(spans.height) if ends_at_row else ~trues(spans.height)
    return beside(spans, [lengths.alias(LENGTH), marks.alias(ENDS_AT_ROW)])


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
    """The spans' part of `SumsOverTime`, for rows of which only some hold a value."""
    held = (
        [held_totals(spans, keys, names, clock, length)]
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
    last = spans.with_columns(pl.max_horizontal(FROM, bucket)).filter(FROM < UNTIL)
    crossing = spans.filter(bucket > FROM).with_columns(time=bucket)
    earlier = _pieces(crossing, clock, length, pooled=pooled)
    totals = partial_totals(stack([last, *earlier]), [*keys, BUCKET], terms)
    return stack([totals.rename({BUCKET: "time"}), *held])


def _pieces(spans: pl.DataFrame, clock: Clock, length: int, *, pooled: bool) -> list[pl.DataFrame]:
    """Of spans that end at an edge: the piece in the first BUCKET, or in each if `pooled`."""
    pieces = []
    while spans.height:
        spans = spans.with_columns(clock.bucket_start(FROM, length).alias(BUCKET))
        end = clock.bucket_end(pl.col(BUCKET), length)
        pieces.append(spans.with_columns(time=pl.min_horizontal(end, UNTIL)))
        if not pooled:
            break
        spans = spans.with_columns(end.alias(_SINCE)).filter(FROM < UNTIL)
        if length <= HOUR and spans.height:  # equal buckets: lay out all the rest at once
            if (spans["time"] - spans[_SINCE]).sum() // length > _MOST_PIECES:
                raise UsageError(
                    "these buckets are too short to pool symbols that change so seldom. "
                    "Add sym to --by, or give a longer --window."
                )
            whole = spans.with_columns(pl.int_ranges(FROM, UNTIL, length)).explode(_SINCE)
            pieces.append(whole.with_columns(FROM.alias(BUCKET), time=FROM + length))
            break
    return pieces


def held_totals(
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
