"""Exact medians by group and bucket, of rows in time order. Many values wait on disk."""

from collections.abc import Iterator, Sequence

import polars as pl

from fincli.engine import sizes
from fincli.engine.sorter import stack
from fincli.engine.spill import Spilled, SpillFile

_PARTS = 64
_PART = "~part"


class Medians:
    """Takes frames of `keys` and one column of values. A key called time is a bucket's start."""

    def __init__(self, keys: Sequence[str], name: str) -> None:
        self._keys, self._name = list(keys), name
        self._held: list[pl.DataFrame] = []
        self._spilled: dict[object, list[Spilled]] = {}
        self._file: SpillFile | None = None
        self._bucket: object = None

    def add(self, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """It gives the medians of the buckets that these rows close."""
        if "time" in self._keys and rows.height and (bucket := rows["time"].last()) != self._bucket:
            is_open = rows["time"] == bucket
            self._held.append(rows.filter(~is_open))
            yield from map(self.of, self.parts())
            self._held, self._spilled, self._file, self._bucket = [], {}, None, bucket
            rows = rows.filter(is_open)
        self._held.append(rows)
        if sum(map(len, self._held)) > sizes.SORT_ROWS // 4:
            self._file = self._file or SpillFile()
            for part, values in self._parted().items():
                self._spilled.setdefault(part, []).append(self._file.put(values, small=False))
            self._held = [rows.clear()]

    def parts(self) -> Iterator[pl.DataFrame]:
        """The values of the open bucket, with all of a group's in one part."""
        if not self._spilled:
            yield from [stack(self._held)] if self._held else []
            return
        held = self._parted()
        for part in {*held, *self._spilled}:
            earlier = (fetch() for fetch in self._spilled.get(part, ()))
            yield stack([*earlier, held.get(part, self._held[0].clear())])

    def of(self, values: pl.DataFrame) -> pl.DataFrame:
        """Any further column gives its first value."""
        others = pl.exclude(self._name).first()
        return values.group_by(self._keys).agg(pl.median(self._name), others)

    def _parted(self) -> dict[object, pl.DataFrame]:
        groups = (pl.col(key).to_physical() for key in self._keys if key != "time")
        rows = stack(self._held).with_columns((pl.struct(groups).hash() % _PARTS).alias(_PART))
        return dict(rows.partition_by(_PART, as_dict=True, include_key=False).items())
