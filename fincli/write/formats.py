"""Results as bytes for machines. The bytes depend on the rows alone, never on the batches."""

import io
import itertools
import os
import queue
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO, cast

import polars as pl
import polars.selectors as cs
from polars.io.plugins import register_io_source

from fincli.contract.stream import Frames
from fincli.declarations.options import FORMATS
from fincli.engine.parallel import in_parallel
from fincli.errors import UsageError, did_you_mean
from fincli.write.cells import Write, as_plain_cells, with_iso_times
from fincli.write.drafts import is_stream
from fincli.write.literal import for_markdown, for_spreadsheet

BINARY = ("parquet", "arrow", "xlsx")
_ENDINGS = {
    "pq": "parquet",
    "feather": "arrow",
    "ipc": "arrow",
    "ndjson": "jsonl",
    "md": "markdown",
}
_GROUP_ROWS = 131_072


def format_for(path: str) -> str:
    stem = path.lower().removesuffix(".gz")
    ending = os.path.splitext(stem)[1].removeprefix(".")
    if (name := _ENDINGS.get(ending, ending)) in FORMATS:
        return name
    if not ending or is_stream(path):
        return "csv"
    raise UsageError(
        f"-o {path}: the ending .{ending} names no format.{did_you_mean(ending, FORMATS)} "
        "End it in .csv, .tsv, .parquet, .arrow, .jsonl, .json or .xlsx, or give --format."
    )


def gzipped(encode: Callable[[Write], None], write: Write) -> None:
    packer = zlib.compressobj(wbits=31)
    encode(lambda data: write(packer.compress(data)))
    write(packer.flush())


def _delimited(frame: pl.DataFrame, separator: str, *, header: bool) -> bytes:
    frame = as_plain_cells(frame)
    texts = frame.select(cs.string(include_categorical=True) | cs.enum()).cast(pl.String)
    frame = with_iso_times(frame.with_columns(map(for_spreadsheet, texts)))
    frame.columns = for_spreadsheet(pl.Series(frame.columns)).to_list()
    buffer = io.BytesIO()
    frame.write_csv(buffer, separator=separator, include_header=header, float_scientific=False)
    return buffer.getvalue()


def _write_delimited(separator: str, frames: Frames, write: Write) -> None:
    def encoded(item: tuple[int, pl.DataFrame]) -> bytes:
        return _delimited(item[1], separator, header=item[0] == 0)

    for data in in_parallel(encoded, enumerate(frames)):
        write(data)


def _json_lines(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    with_iso_times(frame).with_columns(cs.binary().bin.encode("hex")).write_ndjson(buffer)
    return buffer.getvalue()


def _write_jsonl(frames: Frames, write: Write) -> None:
    for data in in_parallel(_json_lines, frames):
        write(data)


def _write_json(frames: Frames, write: Write) -> None:
    write(b"[")
    for number, data in enumerate(filter(None, in_parallel(_json_lines, frames))):
        write((b",\n" if number else b"\n") + data[:-1].replace(b"\n", b",\n"))
    write(b"\n]\n")


def _write_markdown(frames: Frames, write: Write) -> None:
    def line(cells: Iterable[str]) -> bytes:
        return f"| {' | '.join(cells)} |\n".encode()

    for number, frame in enumerate(frames):
        numeric = [dtype.is_numeric() for dtype in frame.dtypes]
        if number == 0:
            write(line(map(for_markdown, frame.columns)))
            write(line("--:" if right else "---" for right in numeric))
        cells = []
        for column, is_number in zip(with_iso_times(as_plain_cells(frame)), numeric, strict=True):
            text = column.cast(pl.String).fill_null("")
            if is_number:
                cells.append(text.str.strip_suffix(".0"))
            else:
                cells.append(text.replace({value: for_markdown(value) for value in text.unique()}))
        rows = pl.select(pl.concat_str(cells, separator=" | ")).to_series()
        write(("| " + rows + " |\n").str.join("").item().encode())


def _even_groups(frames: Frames) -> Frames:
    """The rows again in groups of one size, the last of which may be short or empty."""
    waiting = next(frames)
    for frame in itertools.chain([waiting.clear()], frames):
        waiting = waiting.vstack(frame)
        while waiting.height >= _GROUP_ROWS:
            yield waiting.head(_GROUP_ROWS).rechunk()
            waiting = waiting.slice(_GROUP_ROWS)
    yield waiting.rechunk()


class _Target(io.RawIOBase):
    """Where Polars writes. It would wrap our errors in its own, so they are kept here."""

    def __init__(self, write: Write) -> None:
        self._write = write
        self.error: BaseException | None = None

    def write(self, data: bytes) -> int:  # type: ignore[override]
        try:
            if self.error is None:
                self._write(data)
        except Exception as error:
            self.error = error
        return len(data)


def _write_columnar(
    sink: Callable[[pl.LazyFrame, IO[bytes]], object], frames: Frames, write: Write
) -> None:
    """Polars pulls from another thread, so that this one still hears signals and errors."""
    groups, target = _even_groups(frames), _Target(write)
    first = next(groups)
    handed: queue.Queue[pl.DataFrame | None] = queue.Queue(1)

    def pulled(*_: object) -> Iterator[pl.DataFrame]:
        while (group := handed.get()) is not None:
            yield group

    def drain() -> None:
        try:
            sink(register_io_source(pulled, schema=first.schema), cast(IO[bytes], target))
        except BaseException as error:  # also Ctrl-C, which Polars raises in any thread
            target.error = error

    def hand(group: pl.DataFrame | None) -> None:
        while writer.is_alive():
            with suppress(queue.Full):
                handed.put(group, timeout=0.1)
                break

    writer = threading.Thread(target=drain, daemon=True)
    writer.start()
    try:
        for group in itertools.chain([first], groups):
            if target.error:
                break
            hand(group)
    finally:
        hand(None)
        writer.join()
    if target.error:
        raise target.error


def _write_xlsx(frames: Frames, write: Write) -> None:
    from fincli.write.workbook import write_workbook  # XlsxWriter is slow to load

    write_workbook(frames, write)


ENCODERS: dict[str, Callable[[Frames, Write], None]] = {
    "csv": partial(_write_delimited, ","),
    "tsv": partial(_write_delimited, "\t"),
    "jsonl": _write_jsonl,
    "json": _write_json,
    "xlsx": _write_xlsx,
    "markdown": _write_markdown,
    "parquet": partial(
        _write_columnar,
        partial(
            pl.LazyFrame.sink_parquet,
            engine="streaming",
            compression_level=1,
            row_group_size=_GROUP_ROWS,
        ),
    ),
    "arrow": partial(
        _write_columnar,
        partial(pl.LazyFrame.sink_ipc, engine="streaming", compat_level=pl.CompatLevel.oldest()),
    ),
}
