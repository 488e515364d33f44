"""What a measure hands back: parts, which could be computed anywhere, and how to finish them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from typing import Literal

import polars as pl

from fincli.clock import Clock
from fincli.engine import sums
from fincli.engine.attempt import Run, older_than_state
from fincli.engine.carry import last_rows
from fincli.engine.groups import groups_of, in_order
from fincli.engine.sorter import Sorter, stack
from fincli.records import keyword_record
from fincli.stream import POOL, ROW, Frames, Stream, unique

_OLDEST_KEPT = "~oldest"
# How the input may be cut so that parts computed apart still make the same result.
Split = Literal["file", "sym"] | None

_FRESH = "~fresh"
_BUCKETS_IN_STATE = 100  # per group: how late a trade may come, and what bounds the state's size


@keyword_record
class Plan(ABC):
    stream: Stream
    parts: Frames
    columns: list[str]
    split: Split
    last: bool = False

    def result(self, run: Run, parts: Frames) -> Frames:
        frames = self.finish(run, parts)
        if not self.last:
            yield from frames
            return
        keys = self.stream.shape.keys
        for frame in frames:
            earlier = run.carry.get("last", frame.clear())
            run.carry["last"] = last_rows(stack([earlier, frame]), keys)
        yield run.carry["last"].sort(keys)

    @abstractmethod
    def finish(self, run: Run, parts: Frames) -> Frames: ...


@keyword_record
class Rows(Plan):
    """A result whose parts are its rows. `order` sorts them, should they be computed apart."""

    order: Sequence[str] = (ROW,)

    def finish(self, run: Run, parts: Frames) -> Frames:
        return parts


@keyword_record
class Totals(Plan):
    """A result with a row for each value of `keys`, from parts made by `partial_totals`.

    `measures` turn the sums into the result's columns. `picks` merge whatever is not a sum.
    """

    keys: list[str]
    measures: Mapping[str, pl.Expr]
    picks: Mapping[str, pl.Expr] = field(default_factory=dict)
    having: pl.Expr | None = None
    when_stored: Sequence[pl.Expr] = ()  # applied to totals that --state keeps for a later run

    def finish(self, run: Run, parts: Frames) -> Frames:
        merged = self._with_state(run, parts) if run.keeps_state else self._merged(parts)
        for frame in merged:
            names = unique(column.partition("#")[0] for column in self._summed(frame))
            totals = frame.lazy().select(
                *self.keys, *self.picks, *(sums.total(name, frame.columns) for name in names)
            )
            if self.having is not None:
                totals = totals.filter(self.having)
            yield totals.with_columns(**self.measures).collect()

    def _summed(self, frame: pl.DataFrame) -> list[str]:
        return [name for name in frame.columns if name not in self.keys and name not in self.picks]

    def _merged(self, parts: Iterable[pl.DataFrame]) -> Frames:
        def merge(frame: pl.DataFrame) -> pl.DataFrame:
            groups = frame.lazy().group_by(self.keys)
            merged = groups.agg(pl.sum(*self._summed(frame)), **self.picks)
            return in_order(merged.collect(engine="in-memory"), self.keys)

        yield from Sorter(self.keys, merge).take(parts)

    def _with_state(self, run: Run, parts: Frames) -> Frames:
        """Add new parts to the stored ones; of buckets, give only those that changed."""
        groups = self.stream.shape.keys
        has_buckets = "time" in self.keys
        stored = run.carry.pop("totals", None)

        def all_parts() -> Frames:
            for part in parts:
                if stored is not None and has_buckets:
                    self._refuse_forgotten(part, stored)
                yield part.with_columns(pl.lit(1, pl.Int64).alias(_FRESH))
            if stored is not None:
                yield stored

        for frame in self._merged(all_parts()):
            kept = stack([run.carry.get("totals", frame.clear()), frame]).drop(_FRESH)
            from_end = pl.int_range(pl.len()).reverse().over(groups)
            run.carry["totals"] = kept.filter(from_end < _BUCKETS_IN_STATE).with_columns(
                self.when_stored
            )
            yield frame.filter(pl.col(_FRESH) > 0) if has_buckets and not self.last else frame

    def _refuse_forgotten(self, part: pl.DataFrame, stored: pl.DataFrame) -> None:
        groups = self.stream.shape.keys
        oldest = stored.group_by(groups).agg(pl.min("time").alias(_OLDEST_KEPT), pl.len())
        full = oldest.filter(pl.col("len") >= _BUCKETS_IN_STATE)
        late = part.join(full, groups).filter(pl.col("time") < pl.col(_OLDEST_KEPT))
        if late.height:
            bucket = self.stream.shape.clock.spell(late["time"][0])
            raise older_than_state(
                f"the bucket at {bucket} is not among the last {_BUCKETS_IN_STATE} of its group"
            )


def bucketed(frame: pl.DataFrame, clock: Clock, length: int | None) -> pl.DataFrame:
    """The frame with each time moved to the start of its bucket, if there are buckets."""
    return frame.with_columns(time=clock.bucket_start(pl.col("time"), length)) if length else frame


def bucket_totals(
    frame: pl.DataFrame,
    keys: Sequence[str],
    terms: sums.Terms,
    clock: Clock,
    length: int | None,
    picks: sums.Terms | None = None,
) -> pl.DataFrame:
    """`partial_totals` by bucket. Rows in order of time are cut at the edges, not each moved."""
    edges = clock.edges_within(frame["time"], length) if length else None
    if edges is None:
        return sums.partial_totals(bucketed(frame, clock, length), keys, terms, picks)
    ends = frame["time"].search_sorted(edges)
    groups = groups_of(frame.select(key for key in keys if key != "time")).cut(ends)
    return bucketed(sums.partial_totals(frame, keys, terms, picks, groups), clock, length)


def with_time(keys: Iterable[str], length: int | None) -> list[str]:
    """The keys of totals: the groups, then the bucket if there are buckets."""
    return [*keys, "time"] if length else list(keys)


def visible(keys: Iterable[str]) -> list[str]:
    """Keys as a result shows them: the time first."""
    return sorted((key for key in keys if key != POOL), key=lambda key: key != "time")
