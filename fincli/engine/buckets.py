"""Totals by group and bucket of time, of rows in any order."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import Frames
from fincli.engine import buffers, sizes
from fincli.engine.adding import Picks, Sums, picked
from fincli.engine.buffers import Array
from fincli.engine.carry import last_places
from fincli.engine.groups import Numbering, Pairs, Places
from fincli.engine.terms import Terms
from fincli.kernels.buckets import BUCKET_FIELDS, number_buckets


class Summing(Protocol):
    """What `BucketTotals` needs of `Sums`, for sums that have a kernel of their own."""

    def add(self, frame: pl.DataFrame, numbers: Array, count: int) -> None: ...

    def columns(self) -> list[pl.Series]: ...


def bucketed(frame: pl.DataFrame, clock: Clock, length: int | None) -> pl.DataFrame:
    """The frame with each time moved to the start of its bucket, if there are buckets."""
    return frame.with_columns(bucket_starts(frame["time"], clock, length)) if length else frame


def bucket_starts(times: pl.Series, clock: Clock, length: int) -> pl.Series:
    if (origin := clock.origin_of_buckets(times, length)) is None:
        return times.to_frame().select(time=clock.bucket_start(pl.col("time"), length))["time"]
    return (times - origin) // length * length + origin if origin else times // length * length


def bucket_totals(
    frames: Iterable[pl.DataFrame],
    keys: Sequence[str],
    terms: Terms | Callable[[], Summing],
    clock: Clock,
    length: int | None,
    picks: Picks | None = None,
) -> Frames:
    """Partial totals, handed on whenever there are many. `keys` has "time" if there are buckets."""
    totals = BucketTotals(keys, terms, clock, length, picks)
    for frame in frames:
        yield from totals.add(frame)
    yield from totals.rest()


class BucketTotals:
    """`bucket_totals`, for a pass that hands each batch to several of them."""

    def __init__(
        self,
        keys: Sequence[str],
        terms: Terms | Callable[[], Summing],
        clock: Clock,
        length: int | None,
        picks: Picks | None = None,
    ) -> None:
        groups = [key for key in keys if key != "time"]
        new_sums = terms if callable(terms) else partial(Sums, terms)
        self._fresh: Callable[[], _Buckets] = lambda: _Buckets(groups, new_sums(), clock, length)
        self._picks = picks
        self._open: _Buckets | None = None

    def add(self, frame: pl.DataFrame) -> Frames:
        # Rows in order of time leave their buckets for good, so few need stay open.
        if self._open and (done := self._open.rows_that_close_many(frame)):
            self._open.add(frame.head(done))
            yield from self.rest()
            frame = frame.slice(done)
        self._open = self._open or self._fresh()
        numbers = self._open.add(frame)
        if self._picks:  # Polars picks from one batch at a time
            yield from (part.hstack(picked(frame, numbers, self._picks)) for part in self.rest())
        elif self._open.count >= sizes.OPEN_BUCKETS:
            yield from self.rest()

    def rest(self) -> Frames:
        if self._open:
            totals, self._open = self._open.totals(), None
            yield totals


def last_in_buckets(
    frame: pl.DataFrame, keys: Sequence[str], clock: Clock, length: int | None
) -> pl.DataFrame:
    """The last row of each group in each of its buckets."""
    buckets = _Buckets(list(keys), Sums({}), clock, length)
    numbers = buckets.numbers_of(frame)
    return frame[last_places(numbers, buckets.count)]


class _Buckets:
    """A number for each group, or for each of its buckets of `length`, and their sums."""

    def __init__(self, keys: list[str], sums: Summing, clock: Clock, length: int | None) -> None:
        self._clock, self._length, self._sums = clock, length, sums
        self._groups, self._places, self._numbers = Numbering(keys), Places(keys), Pairs()
        self._latest, self._grid = buffers.zeros(0, "q"), (0, 1)

    @property
    def count(self) -> int:
        return self._numbers.count if self._length else self._groups.count

    def numbers_of(self, frame: pl.DataFrame) -> Array:
        length = self._length
        return self._by_time(frame, length) if length else self._groups.of(frame).of_rows

    def add(self, frame: pl.DataFrame) -> Array:
        """Gives the number of each row's bucket."""
        numbers = self.numbers_of(frame)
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
