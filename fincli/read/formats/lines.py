"""What delimited text and JSON Lines share: a piece is a block of lines."""

import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from fincli.engine import sizes
from fincli.read.formats.converted import ConvertedText
from fincli.read.formats.table import BadRows, Piece, Table, Wanted
from fincli.read.sources.text import Text
from fincli.report import Report


class LineTable(Table):
    def __init__(self, text: Text, names: Sequence[str], data_start: int) -> None:
        super().__init__(text.file, dict.fromkeys(names, pl.String()))
        self.text, self._data_start = text, data_start

    def _pieces(self, wanted: Wanted, bad_rows: BadRows) -> Iterator[Piece]:
        length, size = max(1, os.path.getsize(self.file.path)), sizes.BLOCK_BYTES
        for offset, block in self.text.blocks(self._data_start, size):
            end = offset + len(block)
            yield Piece(
                partial(self._load, offset, block, wanted, bad_rows),
                first_row=offset,  # a block has fewer rows than bytes, so row numbers still grow
                weight=len(block) / size,
                progress=end / length if end <= length else 1.0,
                locate=partial(self._locate, offset, block),
            )

    def _place(self, offset: int, line: int) -> str:
        unit = self.text.unit if isinstance(self.text, ConvertedText) else "line"
        return f"{self.file.name}, {unit} {self.text.lines_before(offset) + line}"

    def _locate(self, offset: int, block: bytes, row: int) -> str:
        lines = [line for line, _ in self._good_rows(offset, block, BadRows(True, Report()))]
        return self._place(offset, lines[min(row, len(lines) - 1)])

    @abstractmethod
    def _load(self, offset: int, block: bytes, wanted: Wanted, bad_rows: BadRows) -> pl.DataFrame:
        """The wanted columns of a block: by Polars if it is regular, else by `_good_rows`."""

    @abstractmethod
    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        """The slow, forgiving reading of an irregular block: line numbers and cells."""
