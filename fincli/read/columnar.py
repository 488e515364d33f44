"""Parquet, Arrow and Polars frames."""

from collections.abc import Iterator
from functools import cached_property, partial

import polars as pl

from fincli.engine import sizes
from fincli.read import limits
from fincli.read.containers import reading
from fincli.read.dialect import too_wide
from fincli.read.files import File
from fincli.read.table import BadRows, Piece, Table, Wanted

_SAMPLE_ROWS = 200


class Columnar(Table):
    def __init__(self, file: File, frame: pl.LazyFrame) -> None:
        with reading(file.name):
            super().__init__(file, frame.collect_schema())
        if len(self.schema) > limits.COLUMNS:
            raise too_wide(file.name)
        self._frame = frame
        self._position = {name: number for number, name in enumerate(self.schema)}

    @cached_property
    def _height(self) -> int:
        with reading(self.file.name):
            return int(self._frame.select(pl.len()).collect(engine="in-memory").item())

    @property
    def is_empty(self) -> bool:
        return self._height == 0

    def head(self, name: str) -> pl.Series:
        return self._slice([name], 0, _SAMPLE_ROWS).to_series()

    def _sample(self, name: str) -> list[str | None]:
        values = self.head(name).to_list()
        return [None if value is None else str(value).strip() for value in values]

    def _slice(self, names: list[str], offset: int, rows: int) -> pl.DataFrame:
        # By position, since Polars takes some names for patterns.
        columns = pl.nth([self._position[name] for name in names])
        with reading(self.file.name):
            return self._frame.slice(offset, rows).select(columns).collect()

    def _cells(self, name: str) -> int:
        if not self.schema[name].is_nested():
            return 1
        return 1 + int(self.head(name).estimated_size()) // 8 // min(self._height, _SAMPLE_ROWS)

    def _pieces(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Piece]:
        if self.is_empty:
            return
        step = max(1, min(sizes.BATCH_ROWS, sizes.BATCH_CELLS // sum(map(self._cells, wanted))))
        for offset in range(0, self._height, step):
            rows = min(step, self._height - offset)
            load = partial(self._slice, list(wanted), offset, rows)
            locate = partial(self._locate, offset)
            yield Piece(load, offset, rows / step, (offset + rows) / self._height, locate)

    def _locate(self, offset: int, row: int) -> str:
        return f"{self.file.name}, row {offset + row + 1}"
