"""JSON arrays of records, bare or inside a reply. They are rewritten as JSON Lines."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

import polars as pl

from fincli.errors import DataError
from fincli.read.formats import json_lines
from fincli.read.formats.converted import converted
from fincli.read.formats.json_parts import arrays_in
from fincli.read.formats.json_shape import is_row
from fincli.read.formats.table import Content, Table
from fincli.read.formats.table_choice import Outline, choose
from fincli.read.vocabulary import limits

_SPACE = re.compile(r"[\s\ufeff]*")
_BLOCK_BYTES = 2**20
_USUAL_COLUMNS = ("time", "sym", "price", "size", "side", "bid", "bid_size", "ask", "ask_size")
# Numbers stay text, and so keep every digit.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def open_table(content: Content) -> Table:
    with content.scratch.new_file() as copy:
        if not _copied_by_line(content, copy):
            copy.seek(0)
            copy.truncate()
            _copy_parsed(content, copy)
        if not copy.tell():
            return without_records(content)
    return json_lines.open_table(converted(content, copy.name, "record"))


def without_records(content: Content) -> Table:
    """An empty array names no columns, so it serves as whichever input is needed."""
    from fincli.read.formats.columnar import Columnar

    content.remarks.note(f"{content.file.name} has no records, so the usual columns are assumed")
    named = [name for name in content.settings.col.values() if name]
    usual = [role for role in _USUAL_COLUMNS if role not in content.settings.col]
    return Columnar(content.file, pl.LazyFrame(schema=dict.fromkeys([*usual, *named], pl.String)))


def _copied_by_line(content: Content, copy: IO[bytes]) -> bool:
    """An array with a record on each line, as fincli writes it, is streamed and has no limit."""
    with content.text.open() as stream:
        if stream.readline(8) != b"[\n":
            return False
        while block := stream.read(_BLOCK_BYTES) + stream.readline(limits.LINE_BYTES):
            if not block.endswith(b",\n"):
                block += stream.read(8)
            if is_last := block.endswith(b"}\n]\n"):
                block = block.removesuffix(b"\n]\n") + b",\n"
            is_regular = block.count(b"\n") == block.count(b"},\n{") + 1
            if not (is_regular and block.startswith(b"{") and block.endswith(b"},\n")):
                return False
            copy.write(block.replace(b",\n", b"\n"))
            if is_last:
                return not stream.read(1)
    return False


def _copy_parsed(content: Content, copy: IO[bytes]) -> None:
    name = content.file.name
    with content.text.open() as stream:
        data = stream.read(limits.JSON_BYTES + 1)
    if len(data) > limits.JSON_BYTES:
        raise DataError(
            f"{name} is a JSON document longer than the limit of {limits.JSON_BYTES // 2**20} MB. "
            "Save it as JSON Lines, with a record on each line."
        )
    try:
        for document in _documents(data.decode("utf-8", "fincli-legacy")):
            if records := _records(document, content):
                copy.write("\n".join(map(ENCODER.encode, records)).encode() + b"\n")
    except json.JSONDecodeError as error:
        raise DataError(
            f"{name}, line {error.lineno}, column {error.colno}: the JSON is damaged or cut short "
            f"({error.msg}). Fetch or write it again."
        ) from None
    except RecursionError:
        raise DataError(
            f"{name} nests brackets deeper than the limit of {limits.NESTING}. Flatten it."
        ) from None


def _documents(text: str) -> Iterator[Any]:
    """Each JSON document in the file. There are several if pages of a reply were appended."""
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = DECODER.raw_decode(text, space.end())
        yield document


def _records(document: Any, content: Content) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict) or is_row(document):
        return [document]
    if not (arrays := list(arrays_in(document))):
        return [document]
    # That a reply has no trades matters; that it has no "items" doesn't.
    arrays = [one for one in arrays if one.records or one.path.endswith(("trades", "fills"))]
    if not any(array.records for array in arrays):
        return []
    outlines = [
        Outline(array.path, list(array.records[0]) if array.records else [], bool(array.records))
        for array in arrays
    ]
    return arrays[choose(outlines, content)].with_envelope(only_symbol=True)
