"""Totals by group and bucket of time, of rows in any order."""

from collections.abc import Iterable, Sequence

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import Frames
from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array
from fincli.engine.groups import Numbering, Pairs
from fincli.engine.sums import Sums, Terms, picked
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
    picks: Terms | None = None,
) -> Frames:
    """Partial totals, handed on whenever there are many. `keys` has "time" if there are buckets."""
    buckets = None
    for frame in frames:
        buckets = buckets or _Buckets([key for key in keys if key != "time"], clock, length)
        values = frame.with_columns(**terms)
        numbers = buckets.add(frame, map(values.get_column, terms))
        if picks or buckets.count >= sizes.OPEN_BUCKETS:  # Polars picks from one batch at a time
            totals, buckets = buckets.totals(), None
            yield totals.hstack(picked(values, numbers, picks)) if picks else totals
    if buckets:
        yield buckets.totals()


class _Buckets:
    def __init__(self, keys: list[str], clock: Clock, length: int | None) -> None:
        self._clock, self._length = clock, length
        self._groups, self._numbers, self._sums = Numbering(keys), Pairs(), Sums()
        self._latest, self._grid = buffers.zeros(0, "q"), (0, 1)

    @property
    def count(self) -> int:
        return self._numbers.count if self._length else self._groups.count

    def add(self, frame: pl.DataFrame, terms: Iterable[pl.Series]) -> Array:
        """Gives the number of each row's bucket."""
        numbers = self._groups.of(frame).of_rows
        if self._length:
            self._number_by_time(frame["time"], self._length, numbers)
        self._sums.add(terms, numbers, self.count)
        return numbers

    def _number_by_time(self, times: pl.Series, length: int, numbers: Array) -> None:
        if (origin := self._clock.origin_of_buckets(times, length)) is None:
            times, origin, length = bucketed(times.to_frame(), self._clock, length)["time"], 0, 1
        if (origin, length) != self._grid:
            self._grid, self._latest = (origin, length), buffers.zeros(0, "q")
        self._latest = buffers.grown(self._latest, BUCKET_FIELDS * self._groups.count)
        for rows, own in buffers.chunks(times, "q"):
            inputs = numbers[rows], own
            self._numbers.number(rows, numbers, inputs, number_buckets, *self._grid, self._latest)

    def totals(self) -> pl.DataFrame:
        labels = self._groups.labels
        if self._length:
            labels = labels[self._numbers.field(0)].with_columns(time=self._numbers.field(1))
        return labels.hstack(self._sums.columns(self.count))
