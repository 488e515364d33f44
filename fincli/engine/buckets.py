"""Totals by group and bucket of time, of rows in any order."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import Frames
from fincli.engine import buffers, sizes
from fincli.engine.adding import Picks, Sums, picked
from fincli.engine.buffers import Array
from fincli.engine.groups import Numbering, Pairs, Places
from fincli.engine.terms import Terms
from fincli.kernels.buckets import BUCKET_FIELDS, number_buckets


def bucketed(frame: pl.DataFrame, clock: Clock, length: int | None) -> pl.DataFrame:
    """The frame with each time moved to the start of its bucket, if there are buckets."""
    return frame.with_columns(time=clock.bucket_start(pl.col("time"), length)) if length else frame


def bucket_totals(
    frames: Iterable[pl.DataFrame],
    keys: Sequence[str],
    terms: Terms,
    clock: Clock,
    length: int | None,
    picks: Picks | None = None,
) -> Frames:
    """Partial totals, handed on whenever there are many. `keys` has "time" if there are buckets."""
    buckets = None
    for frame in frames:
        # Rows in order of time leave their buckets for good, so few need stay open.
        if buckets and (done := buckets.rows_that_close_many(frame)):
            buckets.add(frame.head(done))
            yield buckets.totals()
            frame, buckets = frame.slice(done), None
        buckets = buckets or _Buckets([key for key in keys if key != "time"], terms, clock, length)
        numbers = buckets.add(frame)
        if picks or buckets.count >= sizes.OPEN_BUCKETS:  # Polars picks from one batch at a time
            totals, buckets = buckets.totals(), None
            yield totals.hstack(picked(frame, numbers, picks)) if picks else totals
    if buckets:
        yield buckets.totals()


class _Buckets:
    """A number for each group, or for each of its buckets of `length`, and their sums."""

    def __init__(self, keys: list[str], terms: Terms, clock: Clock, length: int | None) -> None:
        self._clock, self._length, self._sums = clock, length, Sums(terms)
        self._groups, self._places, self._numbers = Numbering(keys), Places(keys), Pairs()
        self._latest, self._grid = buffers.zeros(0, "q"), (0, 1)

    @property
    def count(self) -> int:
        return self._numbers.count if self._length else self._groups.count

    def add(self, frame: pl.DataFrame) -> Array:
        """Gives the number of each row's bucket."""
        length = self._length
        numbers = self._by_time(frame, length) if length else self._groups.of(frame).of_rows
        self._sums.add(frame, numbers, self.count)
        return numbers

    def rows_that_close_many(self, frame: pl.DataFrame) -> int:
        """Once there are many buckets: the rows before the last one of a batch that is in order."""
        if not (self._length and frame.height) or self.count < sizes.OPEN_BUCKETS // 8:
            return 0
        if not (times := frame["time"]).is_sorted():
            return 0
        start = bucketed(times.tail(1).to_frame(), self._clock, self._length).item()
        return bisect_left(range(times.len()), start, key=times.item)

    def _by_time(self, frame: pl.DataFrame, length: int) -> Array:
        times, places = frame["time"], self._places.of(frame)
        if (origin := self._clock.origin_of_buckets(times, length)) is None:
            times, origin, length = bucketed(times.to_frame(), self._clock, length)["time"], 0, 1
        if (origin, length) != self._grid:
            self._grid, self._latest = (origin, length), buffers.zeros(0, "q")
        self._latest = buffers.grown(self._latest, BUCKET_FIELDS * self._places.count)
        numbers = buffers.unset(frame.height, "i")
        for rows, inputs in buffers.runs((places, "i"), (times, "q")):
            self._numbers.number(rows, numbers, inputs, number_buckets, *self._grid, self._latest)
        return numbers

    def totals(self) -> pl.DataFrame:
        sums = self._sums.columns()
        if not self._length:
            return self._groups.labels.hstack(sums)
        labels = self._places.labels_of(self._numbers.field(0))
        return labels.hstack([self._numbers.field(1).alias("time"), *sums])
