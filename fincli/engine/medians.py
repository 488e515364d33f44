"""Exact medians by group and bucket, of rows in time order. Many values wait on disk."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from fincli.engine import buffers, sizes
from fincli.engine.groups import Numbering, counting_order
from fincli.engine.sorter import stack
from fincli.engine.spill import Spilled, SpillFile

_PARTS = 64
_GROUP = "~group"


class Medians:
    """Takes frames of `keys` and one column of values. A key called time is a bucket's start.

    Any further column gives its first value.
    """

    def __init__(self, keys: Sequence[str], name: str) -> None:
        self._keys, self._name = list(keys), name
        self._open = _Values(self._keys, name)
        self._bucket: object = None

    def add(self, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """It gives the medians of the buckets that these rows close."""
        if "time" in self._keys and rows.height and (bucket := rows["time"].last()) != self._bucket:
            is_open = rows["time"] == bucket
            self._open.add(rows.filter(~is_open))
            yield from self._open.medians()
            self._open, self._bucket = _Values(self._keys, self._name), bucket
            rows = rows.filter(is_open)
        self._open.add(rows)

    def rest(self) -> Iterator[pl.DataFrame]:
        """The medians of the open bucket."""
        return self._open.medians()

    def open_rows(self) -> pl.DataFrame:
        """What `add` needs in order to go on."""
        return stack(map(self._open.labelled, self._open.parts()))


class _Values:
    """Each is held with the number of its group, which is far shorter than its keys."""

    def __init__(self, keys: list[str], name: str) -> None:
        self._numbering, self._name = Numbering(keys), name
        self._labels: list[pl.DataFrame] = []
        self._held: list[pl.DataFrame] = []
        self._spilled: dict[int, list[Spilled]] = {}
        self._file: SpillFile | None = None

    def add(self, rows: pl.DataFrame) -> None:
        groups = self._numbering.of(rows)
        self._labels.append(buffers.without(rows, self._name)[groups.first_rows])
        numbers = buffers.row_numbers(groups.of_rows).alias(_GROUP)
        self._held.append(buffers.frame_of(numbers, rows[self._name]))
        if sum(map(len, self._held)) > sizes.SORT_ROWS:
            self._file = self._file or SpillFile()
            for part, values in self._parted().items():
                self._spilled.setdefault(part, []).append(self._file.put(values, small=False))
            self._held = [self._held[0].clear()]

    def parts(self) -> Iterator[pl.DataFrame]:
        """All of a group's values are in one part."""
        if not self._spilled:
            yield from [stack(self._held)] if self._held else []
            return
        held = self._parted()
        for part in {*held, *self._spilled}:
            earlier = (fetch() for fetch in self._spilled.get(part, ()))
            yield stack([*earlier, held.get(part, self._held[0].clear())])

    def medians(self) -> Iterator[pl.DataFrame]:
        """Polars groups sorted rows without hashing them."""
        parts = (
            part.rechunk()[counting_order(part[_GROUP], self._numbering.count)[0]]
            for part in self.parts()
        )
        if medians := [part.set_sorted(_GROUP).group_by(_GROUP).median() for part in parts]:
            yield self.labelled(stack(medians))

    def labelled(self, values: pl.DataFrame) -> pl.DataFrame:
        self._labels = [stack(self._labels).rechunk()]
        return self._labels[0][values[_GROUP]].with_columns(values[self._name])

    def _parted(self) -> dict[int, pl.DataFrame]:
        rows = stack(self._held).rechunk()
        order, ends = counting_order(rows[_GROUP] % _PARTS, _PARTS)
        rows, spans = rows[order], pairwise([0, *ends])
        return {part: rows[start:end] for part, (start, end) in enumerate(spans) if start < end}
