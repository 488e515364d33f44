"""Means over time of a formula on snapshots, as sums that any table can take in."""

from collections.abc import Callable, Sequence

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import ASK, BID, IS_UNKNOWN, POOL, ROW, Frames, Shape, Step, unique
from fincli.engine import weighted
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.buckets import BucketTotals, bucket_totals
from fincli.engine.buffers import beside, only_columns
from fincli.engine.carry import previous_of
from fincli.engine.decimals import minus
from fincli.engine.half_rule import CROSSED_QUOTE, FEED_GAP, HalfRule
from fincli.engine.plan import with_time
from fincli.metrics.plans.flows import Flow

_VOID = "~void"  # why a snapshot weighs nothing, as a place in `_CAUSES`; null if it is sound
_CAUSES = (CROSSED_QUOTE, FEED_GAP)
CROSSED = (BID > ASK) & (minus(ASK, BID) < 0)
HAS_SNAPSHOTS = pl.col("snapshots") > 0


def _half_rule(names: Sequence[str]) -> HalfRule:
    """Weights are times, or numbers of snapshots in a bucket in which no time has passed."""
    lost = [cause.column for cause in _CAUSES]
    has_time = pl.any_horizontal(pl.col(f"{name}.span") > 0 for name in (*names, *lost))

    def weight(name: str) -> pl.Expr:
        span, rows = (pl.col(f"{name}.{part}").cast(pl.Float64) for part in ("span", "rows"))
        return pl.when(has_time).then(span).otherwise(rows)

    judged = pl.max_horizontal(map(weight, names))
    return HalfRule("the time", judged, {cause: weight(cause.column) for cause in _CAUSES}, names)


def _marks_of_causes(void: pl.Expr, name: Callable[[str], str] = str) -> dict[str, pl.Expr]:
    return {name(cause.column): pl.when(void == n).then(1.0) for n, cause in enumerate(_CAUSES)}


class OverTime:
    """The means of the `names` that `step` adds, and the sum of a `flow`."""

    def __init__(
        self,
        run: Attempt,
        shape: Shape,
        length: int | None,
        step: Step,
        names: Sequence[str],
        cases: Sequence[str] = (),
        flow: Flow | None = None,
    ) -> None:
        self._run, self._shape, self._length, self._step = run, shape, length, step
        self._names, self._cases, self._flow = names, cases, flow
        self._groups, self._pooled = [*shape.keys, *cases], shape.series != shape.keys
        self._series = run.continued(Carried.HELD_VALUES, [*shape.series, *cases])
        self._with_flow = flow.along(run, shape) if flow else unchanged
        self.keys = [*with_time(shape.keys, length), *cases]
        self._means = weighted.SumsOverTime(
            self._groups, names, shape.clock, length, pooled=self._pooled, counted="snapshots"
        )
        self._flows = BucketTotals(self.keys, flow.terms if flow else {}, shape.clock, length)
        self.half_rule = _half_rule(names)
        self.measures = {name: weighted.mean_over_time(name) for name in names}
        if flow:
            self.measures[flow.name] = flow.total

    def measured(self, frame: pl.DataFrame) -> pl.DataFrame:
        shape, unknown = self._shape, {IS_UNKNOWN}.intersection(frame.columns)
        values = [pl.col(name).cast(pl.Float64) for name in self._names]
        if unknown or (frame["bid"] > frame["ask"]).any():
            causes = enumerate([CROSSED, *map(pl.col, unknown)])
            void = pl.coalesce(pl.when(applies).then(pl.lit(n, pl.Int8)) for n, applies in causes)
            frame = frame.with_columns(void.alias(_VOID))
            crossed = frame.select(((pl.col(_VOID) == 0) & shape.is_selected).sum()).item()
            text = "crossed snapshots, which weigh nothing"
            self._run.remarks.count("crossed-quotes", text, crossed)
            values = [pl.when(pl.col(_VOID).is_null()).then(value) for value in values]
        else:
            frame = beside(frame, [pl.Series(_VOID, dtype=pl.Int8).clear(frame.height)])
        of_flow = [*self._flow.columns, *unknown] if self._flow else []
        return self._step(frame).select_seq(
            *unique([ROW, POOL, _VOID], shape.series, self._cases, of_flow),
            pl.col("time") if shape.has("time") else pl.lit(0, pl.Int64).alias("time"),
            *values,
        )

    def spanned(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Takes what `measured` gave, in order."""
        names = [*self._names, _VOID]
        return weighted.with_spans(self._with_flow(frame), self._series, self._shape.clock, names)

    def add(self, frame: pl.DataFrame) -> Frames:
        """Takes what `spanned` gave. Gives the totals that are ready."""
        shape, clock, length = self._shape, self._shape.clock, self._length
        if length and self._run.filling and not self._pooled:
            yield weighted.held_totals(frame, self._groups, self._names, clock, length)
        if shape.start:
            frame = frame.with_columns(weighted.FROM.clip(shape.start.for_rows(clock)))
            frame = frame.filter(shape.is_selected)
        yield from self._means.add(frame)
        yield from self._losses(frame)
        if self._flow:
            yield from self._flows.add(only_columns(frame, *self._groups, "time", self._flow.name))

    def rest(self) -> Frames:
        yield from self._means.rest()
        yield from self._flows.rest()

    def totals(self, frames: Frames) -> Frames:
        for frame in frames:
            yield from self.add(frame)
        yield from self.rest()

    def open_since(self) -> int | None:
        length = self._length if self._pooled else None
        return weighted.open_since(self._series, self._shape.clock, length)

    def _losses(self, frame: pl.DataFrame) -> Frames:
        """The weight of void snapshots, summed apart so that sound batches pay nothing."""
        clock, length = self._shape.clock, self._length
        if frame[previous_of(_VOID)].count():
            held, lost = pl.col(previous_of(_VOID)), [cause.column for cause in _CAUSES]
            spans = frame.filter(held.is_not_null())
            spans = spans.with_columns(**_marks_of_causes(held, previous_of))
            yield weighted.span_totals(
                spans, self._groups, lost, clock, length, pooled=self._pooled
            )
        if frame[_VOID].count():
            marks = _marks_of_causes(pl.col(_VOID))
            counts = {f"{name}.rows": mark.is_not_null() for name, mark in marks.items()}
            rows = frame.filter(pl.col(_VOID).is_not_null())
            yield from bucket_totals([rows], self.keys, counts, clock, length)
