"""Parquet, Arrow and Polars frames."""

import base64
import io
import os
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import IO, Any

import nanoarrow
import polars as pl

from fincli.contract.answers import ZONE, answer
from fincli.contract.findings import Finding, finding
from fincli.contract.stream import ROW, Frames
from fincli.engine import sizes
from fincli.engine.spill import SpillFile
from fincli.read.formats import parquet_times
from fincli.read.formats.dialect import too_wide
from fincli.read.formats.table import BadRows, Bundle, Content, Dtypes, Piece, Table, is_pattern
from fincli.read.sources import remote
from fincli.read.sources.compression import reading
from fincli.read.sources.files import File
from fincli.read.vocabulary import limits
from fincli.read.vocabulary.settings import Settings

_WRITTEN_BY_POLARS = b"ARROW1\0\0\x04\0\0\0"  # others put a length before the schema
_SAMPLE_ROWS, _FIRST_ROWS, _LATER_ROWS = 200, 20_000, 2_000
_FEW_COLUMNS, _FEW_COLUMNS_FIT = 100, 2_000_000  # the latter in rows
_FOOTER_BYTES_PER_CHUNK = 130  # for one column of one row group; writers take 60 to 130


def open_table(content: Content) -> Table:
    file, path = content.file, content.uncompressed_path()
    is_parquet = content.head.startswith(b"PAR1")
    with reading(file.name):
        if is_parquet and (frame := _scan_parquet(file.name, path)) is not None:
            return Columnar(file, frame, path)
        is_arrow_file = content.head.startswith(b"ARROW1")
        if content.head.startswith(_WRITTEN_BY_POLARS) or (
            is_arrow_file and _has_everyday_types(path)
        ):
            return Columnar(file, _scan_arrow(path))
        from fincli.read.formats import by_pyarrow

        if is_arrow_file and by_pyarrow.arrow_suits_polars(file.name, path):
            return Columnar(file, _scan_arrow(path))
        if not (is_parquet or is_arrow_file) and by_pyarrow.is_stream_of_polars(path):
            return Columnar(file, pl.read_ipc_stream(path).lazy())
        copy = by_pyarrow.plain_copy(file.name, path, content.scratch)
        return Columnar(file, _scan_arrow(copy), copy_of=path if is_parquet else None)


def open_in_place(file: File) -> Table | None:
    """An object in a store, if Polars can read it there."""
    with reading(file.name):
        if (frame := remote.parquet(file.path)) is not None:
            suits = not _has_fixed_lengths(frame) or _suits_polars(file, is_parquet=True)
            return Columnar(file, frame) if suits else None
        if remote.is_arrow(file.path) and _suits_polars(file, is_parquet=False):
            return Columnar(file, _scan_arrow(file.path))
    return None


def _suits_polars(file: File, *, is_parquet: bool) -> bool:
    from fincli.read.formats import by_pyarrow

    suits = by_pyarrow.parquet_suits_polars if is_parquet else by_pyarrow.arrow_suits_polars
    with remote.open_object(file.path) as stream:
        return suits(file.name, stream)


def _scan_arrow(path: str) -> pl.LazyFrame:
    return pl.scan_ipc(path, glob=False, hive_partitioning=False)


def _scan_parquet(name: str, path: str) -> pl.LazyFrame | None:
    """None if Polars can't read it. Only pyarrow's failure shows that it is damaged."""
    frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    try:
        if _has_list_views(path):
            return None
        if not _has_fixed_lengths(frame):
            return frame
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    from fincli.read.formats import by_pyarrow

    return frame if by_pyarrow.parquet_suits_polars(name, path) else None


def _arrow_schema(stream: IO[bytes]) -> Any:
    return nanoarrow.c_schema(nanoarrow.ArrayStream.from_readable(stream).schema)


def _has_list_views(parquet: str) -> bool:
    """Polars panics at them in the Arrow schema that a writer may store. nanoarrow names them."""
    try:
        if stored := pl.read_parquet_metadata(parquet).get("ARROW:schema"):
            _arrow_schema(io.BytesIO(base64.b64decode(stored)))
    except (RuntimeError, ValueError) as error:
        return "ListView" in str(error)
    return False


def _has_everyday_types(arrow_file: str) -> bool:
    """A quick look, which spares most runs the import of pyarrow."""

    def is_everyday(field: Any) -> bool:
        is_rare = field.dictionary is not None or field.format.startswith(("+r", "+u", "+v", "d:"))
        return not is_rare and all(map(is_everyday, field.children))

    with open(arrow_file, "rb") as stream:
        stream.seek(8)  # past the magic, where the file is a stream
        try:
            return is_everyday(_arrow_schema(stream))
        except RuntimeError:
            return False


def _has_fixed_lengths(frame: pl.LazyFrame) -> bool:
    """Whether a column, or a part of one, may be stored as Parquet's arrays of so many bytes."""
    types = set(frame.collect_schema().values())
    return any(re.search("Decimal|Binary|Float16|Extension", str(dtype)) for dtype in types)


class Columnar(Table):
    decodes_ahead = True
    packing = 5

    def __init__(
        self,
        file: File,
        frame: pl.LazyFrame,
        parquet: str | None = None,
        copy_of: str | None = None,
    ) -> None:
        """`parquet` is the local file that the frame scans, `copy_of` one that it was made of."""
        with reading(file.name):
            self._stored_names = frame.collect_schema().names()
            if padded := {name: name + " " for name in self._stored_names if is_pattern(name)}:
                frame = frame.rename(padded)
            schema, path = frame.collect_schema(), parquet or copy_of or file.path
            self._odd_zones = parquet_times.odd_zones(schema)
            self._int96: list[str] = []
            if file.logged:
                frame = parquet_times.with_zones(frame, file.logged.zones)
            elif parquet or copy_of or remote.is_url(path):
                self._int96, is_utc = parquet_times.int96_columns(path, schema)
                if is_utc and self._int96:
                    frame = frame.with_columns(pl.col(self._int96).dt.replace_time_zone("UTC"))
                    self._int96 = []
            frame = parquet_times.with_named_zones(frame)
            super().__init__(file, frame.collect_schema())
        if len(self.schema) > limits.COLUMNS:
            raise too_wide(file.name)
        self._frame, self._parquet = frame, parquet
        self._heads: dict[str, pl.Series] = {}
        self._position = {name: number for number, name in enumerate(self.schema)}

    @cached_property
    def _height(self) -> int:
        with reading(self.file.name):
            return int(self._frame.select(pl.len()).collect(engine="in-memory").item())

    @property
    def is_empty(self) -> bool:
        return self._height == 0

    def zone_doubt(self, name: str, settings: Settings) -> Finding | None:
        if name in self._int96 and settings.tz not in (None, "UTC") and not settings.input_tz:
            return finding(
                "time-guess",
                f"{name} is stored as INT96, which states no zone",
                answer("converts it, as most writers mean it", input_tz="UTC"),
                answer("takes it as it stands", input_tz=str(settings.tz)),
            )
        zone = self._odd_zones.get(name)
        if zone and not settings.tz and not parquet_times.named_zone(zone):
            text = f"no zone stays at {zone}, so {name} is shown in UTC"
            return finding("time-guess/shown", text, answer("chooses another", tz=ZONE))
        return None

    def head(self, name: str) -> pl.Series:
        return self._sample_rows([name]).to_series()

    def _sample_rows(self, names: list[str]) -> pl.DataFrame:
        if missing := [name for name in names if name not in self._heads]:
            head = self._collect(self._columns(missing).head(_SAMPLE_ROWS))
            self._heads |= {values.name: values for values in head}
        return pl.DataFrame([self._heads[name] for name in names])

    def _stretches(self, dtypes: Dtypes) -> Frames:
        columns, rest = self._columns(dtypes), self._height - _FIRST_ROWS
        yield self._collect(columns.head(_FIRST_ROWS))
        if rest > 0 and self._rows_in_a_group() <= _FEW_COLUMNS_FIT:  # a group is decoded whole
            rows = min(rest // 2 + 1, _LATER_ROWS)
            for start in (_FIRST_ROWS + (rest - rows) // 2, self._height - rows):
                yield self._collect(columns.slice(start, rows))

    def _sample(self, name: str) -> list[str | None]:
        values = self.head(name).to_list()
        texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values)
        return [None if text is None else str(text).strip() for text in texts]

    def _columns(self, names: Iterable[str]) -> pl.LazyFrame:
        # By position, since Polars takes some names for patterns.
        return self._frame.select(pl.nth([self._position[name] for name in names]))

    def _collect(self, frame: pl.LazyFrame) -> pl.DataFrame:
        with reading(self.file.name):
            return frame.collect(engine="in-memory")

    def _cells(self, name: str) -> int:
        if not self.schema[name].is_nested():
            return 1
        return 1 + int(self.head(name).estimated_size()) // 8 // min(self._height, _SAMPLE_ROWS)

    def _pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]:
        columns, offset = self._columns(dtypes), 0
        if (
            self._parquet
            and (weight := os.path.getsize(self._parquet) * self.packing / sizes.BLOCK_BYTES) < 0.1
        ):
            # Loaded later and whole, so that many small files are read side by side.
            yield Piece(partial(self._collect, columns), 0, weight, 1, partial(self._locate, 0))
            return
        if self.is_empty:
            return
        cells = sum(map(self._cells, dtypes))
        step = sizes.rows_for(cells)
        with reading(self.file.name):
            for frame in self._frames(dtypes, cells, step):
                end, locate = offset + frame.height, partial(self._locate, offset)
                yield Piece(frame.clone, offset, frame.height / step, end / self._height, locate)
                offset = end

    def _bundle(self, files: list[File], dtypes: Dtypes) -> Bundle | None:
        zones = [file.logged and file.logged.zones for file in (self.file, *files)]
        if self._parquet is None or zones.count(zones[0]) < len(zones):
            return None
        paths = [file.path for file in files]
        scan = pl.scan_parquet(paths, glob=False, hive_partitioning=False, include_file_paths=ROW)
        try:  # Polars refuses files whose columns differ from those of the first
            scan = parquet_times.with_named_zones(scan)
            if scan.drop(ROW).collect_schema() != self._frame.collect_schema():
                return None
            columns = pl.nth([self._position[name] for name in dtypes])
            frame = scan.select(columns, ROW).collect(engine="streaming").rechunk()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            return None
        counts = frame.drop_in_place(ROW).rle().struct.field("len").cast(pl.Int64)
        return (frame, counts, 0) if counts.len() == len(files) else None

    def _frames(self, dtypes: Dtypes, cells: int, rows: int) -> Frames:
        group = self._rows_in_a_group()
        if group * cells <= 2 * sizes.BATCH_CELLS:
            # In the file's order, or Polars adds a step that queues ten more row groups.
            columns = self._columns(sorted(dtypes, key=self._position.__getitem__))
            # Left in the pieces that Polars decodes, which joining them would copy.
            for frame in columns.collect_batches(engine="streaming"):
                yield from sizes.cut(frame, rows)
        elif len(dtypes) > _FEW_COLUMNS and group <= _FEW_COLUMNS_FIT:
            yield from self._by_columns(list(dtypes), group, rows)
        else:
            yield from self._by_page(dtypes, rows)

    def _by_columns(self, names: list[str], group: int, rows: int) -> Frames:
        """A page of each of thousands of columns takes gigabytes, so a few at a time go to disk."""
        width = max(1, 2 * sizes.BATCH_CELLS // group)
        for start in range(0, self._height, group):
            spill_file, strips = SpillFile(), []
            for first in range(0, len(names), width):
                some = self._columns(names[first : first + width])
                strip = self._collect(some.slice(start, group))
                strips.append(
                    [spill_file.put(part, small=False) for part in strip.iter_slices(rows)]
                )
            for parts in zip(*strips, strict=True):
                yield pl.DataFrame([column for fetch in parts for column in fetch()])

    def _rows_in_a_group(self) -> int:
        """A guess from the length of a Parquet footer, so that few runs import pyarrow."""
        if self._parquet is None:
            return 0
        with open(self._parquet, "rb") as file:
            file.seek(-8, os.SEEK_END)
            footer = int.from_bytes(file.read(4), "little")
        return self._height // max(1, footer // (len(self.schema) * _FOOTER_BYTES_PER_CHUNK))

    def _by_page(self, dtypes: Dtypes, rows: int) -> Frames:
        """Half as fast as Polars, which however decodes whole row groups."""
        import pyarrow
        import pyarrow.parquet

        try:
            with pyarrow.parquet.ParquetFile(
                self._parquet, pre_buffer=False, buffer_size=2**14
            ) as file:
                names = {self._stored_names[self._position[name]]: name for name in dtypes}
                for batch in file.iter_batches(rows, columns=list(names)):
                    frame = pl.DataFrame(
                        batch.rename_columns([names[n] for n in batch.schema.names])
                    )
                    yield frame.cast({name: self.schema[name] for name in dtypes})
        except pyarrow.ArrowException as error:
            raise OSError(str(error)) from None

    def _locate(self, offset: int, row: int) -> str:
        return f"{self.file.name}, row {offset + row + 1}"
