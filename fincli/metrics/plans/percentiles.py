"""Percentiles over time: the least value that was not exceeded for a share of the time."""

import dataclasses
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from itertools import chain

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import POOL, ROW, Frames, Step, unique
from fincli.declarations import units
from fincli.engine import weighted
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import bucketed
from fincli.engine.carry import Continued, previous_of
from fincli.engine.plan import Totals
from fincli.engine.sorter import stack
from fincli.errors import UsageError

_HISTOGRAM = "~histogram"  # a bucket's values, each with its time and its number of snapshots
_VALUE, _SPAN, _ROWS, _BUCKET = "~value", "~span", "~rows", "~nth"
_OF_VALUES = pl.List(pl.Struct({_VALUE: pl.Float64, _SPAN: pl.Int64, _ROWS: pl.Int64}))


def shares_named(given: units.Amounts | None) -> dict[str, Fraction]:
    """Each of --percentiles as a share, under the suffix of its column."""
    percents = {text: units.amount(text, "--percentiles") for text in units.items(given)}
    if max(percents.values(), default=0) > 100:
        raise UsageError("--percentiles must be above 0 and at most 100, as in 50,95.")
    return {f"_p{text}": Fraction(f"{percent:.12f}") / 100 for text, percent in percents.items()}


def _percentile(histograms: pl.Series, share: Fraction) -> pl.Series:
    """As in a mean over time, snapshots weigh alike where no time has passed."""
    buckets = histograms.to_frame().with_row_index(_BUCKET)
    values = buckets.explode(_HISTOGRAM).unnest(_HISTOGRAM).drop_nulls(_VALUE).sort(_BUCKET, _VALUE)
    has_time = pl.col(_SPAN).max().over(_BUCKET) > 0
    values = values.with_columns(pl.when(has_time).then(_SPAN).otherwise(_ROWS).cast(pl.Int128))
    so_far, whole = pl.col(_SPAN).cum_sum().over(_BUCKET), pl.col(_SPAN).sum().over(_BUCKET)
    reached = values.filter(so_far * share.denominator >= whole * share.numerator)
    least = reached.group_by(_BUCKET).agg(pl.min(_VALUE))
    return buckets[[_BUCKET]].join(least, _BUCKET, how="left", maintain_order="left")[_VALUE]


def _histograms(run: Attempt, means: Totals, step: Step, name: str, length: int | None) -> Frames:
    book = replace(means.stream)  # which, if it must be sorted, is sorted apart from the means'
    shape, keys = book.shape, means.keys
    time = pl.col("time") if shape.has("time") else pl.lit(0, pl.Int64).alias("time")
    columns = [*unique([ROW, POOL], shape.series), time, name]
    series = Continued({}, name, shape.series)
    for frame in run.in_group_order(book, shape.series, lambda rows: step(rows).select(columns)):
        rows = bucketed(frame.filter(shape.is_selected), shape.clock, length)
        counts = rows.group_by(*keys, pl.col(name).alias(_VALUE)).len(_ROWS)
        spans = weighted.with_spans(frame, series, shape.clock, [name])
        if shape.start:
            spans = spans.with_columns(weighted.FROM.clip(shape.start.for_rows(shape.clock)))
        spans = weighted.span_totals(
            spans.with_columns(pl.col(previous_of(name)).alias(_VALUE)),
            [*shape.keys, _VALUE],
            [name],
            shape.clock,
            length,
            pooled=shape.series != shape.keys,
        )
        times = spans.select(*keys, _VALUE, pl.col(f"{name}.span").alias(_SPAN))
        weights = stack([counts, times]).drop_nulls(_VALUE).group_by(*keys, _VALUE)
        values = weights.agg(pl.sum(_SPAN, _ROWS).cast(pl.Int64))
        yield values.group_by(keys).agg(pl.struct(_VALUE, _SPAN, _ROWS).alias(_HISTOGRAM))


def with_percentiles(
    run: Attempt,
    means: Totals,
    step: Step,
    name: str,
    shares: Mapping[str, Fraction],
    length: int | None,
) -> Totals:
    """Add those of the column `name`, which `step` leaves null where it weighs nothing."""
    percentiles = {
        # In an empty bucket of --fill-gaps one value prevails, which is its mean.
        name + suffix: pl.col(_HISTOGRAM)
        .map_batches(partial(_percentile, share=share), pl.Float64, is_elementwise=True)
        .fill_null(means.measures[name])
        for suffix, share in shares.items()
    }
    none = pl.lit(None, _OF_VALUES).alias(_HISTOGRAM)
    sums = (part.with_columns(none) for part in means.parts)
    return dataclasses.replace(
        means,
        parts=chain(sums, _histograms(run, means, step, name, length)),
        picks={**means.picks, _HISTOGRAM: pl.col(_HISTOGRAM).explode().drop_nulls()},
        measures={**means.measures, **percentiles},
        half_rules=[replace(rule, means=[*rule.means, *percentiles]) for rule in means.half_rules],
        columns=[*means.columns, *percentiles],
    )
