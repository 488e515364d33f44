"""What delimited text and JSON Lines share: a piece is a block of lines."""

import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.engine import sizes
from fincli.engine.parallel import ahead
from fincli.errors import DataError
from fincli.read.formats.converted import ConvertedText
from fincli.read.formats.table import BadRows, Dtypes, Piece, Table
from fincli.read.sources.compression import compression_of
from fincli.read.sources.text import Text

_FIRST_BYTES, _LATER_BYTES, _LATER_PLACES = 2**20, 2**15, 8


class LineTable(Table):
    def __init__(self, text: Text, names: Sequence[str], data_start: int) -> None:
        super().__init__(text.file, dict.fromkeys(names, pl.String()))
        self.text, self._data_start = text, data_start

    def _pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]:
        length, size = max(1, os.path.getsize(self.file.path)), sizes.BLOCK_BYTES
        blocks = self.text.blocks(self._data_start, size)
        # A long file is read and inflated on a thread of its own.
        for offset, block in ahead(blocks) if length > size else blocks:
            end = offset + len(block)
            yield Piece(
                partial(self._load, offset, block, dtypes, bad_rows),
                first_row=offset,  # a block has fewer rows than bytes, so row numbers still grow
                weight=len(block) / size,
                progress=end / length if end <= length else 1.0,
                locate=partial(self._locate, offset, block),
            )

    def _stretches(self, dtypes: Dtypes) -> Iterator[pl.DataFrame]:
        unheard = BadRows(True, Remarks())
        with suppress(DataError):  # the run tells of it, if it is more than a cut in a quoted cell
            for offset, block in islice(self.text.blocks(self._data_start, _FIRST_BYTES), 1):
                yield self._load(offset, block, dtypes, unheard)
                if later := self._later_lines(offset + len(block)):
                    yield self._load(offset, later, dtypes, unheard)

    def _later_lines(self, start: int) -> bytes:
        """Stretches of lines from places spread evenly between `start` and the file's end."""
        file = self.file
        if file.beside or file.heading or not self.text.is_utf8 or compression_of(file.path):
            return b""
        end, parts = file.span[1] if file.span else os.path.getsize(file.path), []
        step = -((start - end) // _LATER_PLACES)
        with open(file.path, "rb") as stream:
            for stop in range(end, start, -step) if step > 0 else ():
                first = stream.seek(max(start, stop - min(step, _LATER_BYTES)))
                lines = stream.read(stop - first).partition(b"\n")[2]
                parts.append(lines[: lines.rfind(b"\n") + 1])
        return b"".join(reversed(parts))

    def _place(self, offset: int, line: int) -> str:
        unit = self.text.unit if isinstance(self.text, ConvertedText) else "line"
        return f"{self.file.name}, {unit} {self.text.lines_before(offset) + line}"

    def _locate(self, offset: int, block: bytes, row: int) -> str:
        lines = [line for line, _ in self._good_rows(offset, block, BadRows(True, Remarks()))]
        return self._place(offset, lines[min(row, len(lines) - 1)])

    @abstractmethod
    def _load(self, offset: int, block: bytes, dtypes: Dtypes, bad_rows: BadRows) -> pl.DataFrame:
        """The wanted columns of a block: by Polars if it is regular, else by `_good_rows`."""

    @abstractmethod
    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        """The slow, forgiving reading of an irregular block: line numbers and cells."""
