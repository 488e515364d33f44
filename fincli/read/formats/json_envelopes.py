"""JSON Lines whose rows lie inside envelopes, as recorders and sockets wrap them."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

from fincli.errors import DataError
from fincli.read.formats import json_lines
from fincli.read.formats.converted import converted
from fincli.read.formats.dialect import split_lines
from fincli.read.formats.json_document import DECODER, ENCODER, without_records
from fincli.read.formats.json_parts import Part, arrays_in
from fincli.read.formats.json_shape import is_book_side, is_row
from fincli.read.formats.table import Content, Table
from fincli.read.formats.table_choice import Outline, choose
from fincli.read.sources.text import refuse_deep_nesting

_CHANNELS = ("channel", "topic", "stream", "table", "ch")
_CHANGES = re.compile(r"(?i)update|delta|diff|change|incr")
_BLOCK_BYTES = 2**20
_MOST_TABLES = 200


def out_of_envelopes(table: json_lines.JsonLines, content: Content) -> Table:
    """The table as it is, if its lines are rows themselves or hold none."""
    named = [name for role, name in content.settings.col.items() if role not in ("time", "sym")]
    keys = [key for key in table.schema if key != "levels"]
    if is_row(keys) or any(name in table.schema for name in named):
        return table
    if not any(any(_parts(line) or ()) for line in split_lines(table.text.head())):
        return table
    outlines: dict[str, Outline] = {}
    copies: dict[str, IO[bytes]] = {}
    broken: list[str] = []
    with ExitStack() as stack:
        for line in _lines(table):
            if (parts := _parts(line)) is None:
                broken.append(line)
            for part in parts or ():
                name, records = _name(part), list(map(_with_sides, part.with_envelope()))
                _refuse_changes(part, content)
                if name not in copies:
                    _refuse_too_many(len(copies), content)
                    copies[name] = stack.enter_context(content.scratch.new_file())
                    outlines[name] = Outline(name, list(records[0]))
                copies[name].write("\n".join(map(ENCODER.encode, records)).encode() + b"\n")
        if not copies:
            return without_records(content)
        copy = list(copies.values())[choose(list(outlines.values()), content)]
        copy.write("".join(broken).encode())  # to be bad rows, as in any other file
    return json_lines.open_table(converted(content, copy.name, "record"))


def _lines(table: json_lines.JsonLines) -> Iterator[str]:
    for _, block in table.text.blocks(0, _BLOCK_BYTES):
        refuse_deep_nesting(table.file.name, block)
        yield from filter(str.strip, split_lines(block))


def _parts(line: str) -> list[Part] | None:
    """Those that hold trades, orders or books. None for a line that is no JSON object."""
    try:
        message = DECODER.decode(line.lstrip("\ufeff"))
    except ValueError:
        return None
    if not isinstance(message, dict):
        return None
    parts = arrays_in(message, lone_rows=True)
    return [part for part in parts if part.records and is_row(part.records[0])]


def _name(part: Part) -> str:
    """A socket puts all its channels under one key."""
    return next((part.envelope[key] for key in _CHANNELS if key in part.envelope), part.path)


def _with_sides(record: Any) -> Any:
    """`levels` may be a pair of arrays: the bids, then the asks."""
    match record:
        case {"levels": [[dict(), *_] | [] as bids, [dict(), *_] | [] as asks], **rest}:
            return {**rest, "bids": bids, "asks": asks}
    return record


def _refuse_changes(part: Part, content: Content) -> None:
    """Changes to a book look like whole books, and would give a wrong spread."""
    record = part.records[0]
    if content.settings.name != "quotes" or not any(
        isinstance(value, list) and is_book_side(key) for key, value in record.items()
    ):
        return
    words = (value for value in (part.envelope | record).values() if isinstance(value, str))
    if word := next(filter(_CHANGES.search, words), None):
        raise DataError(
            f"{content.file.name} holds changes to a book ({word[:40]!r}), of a feed that fincli "
            "does not know. Save them with a row for each level: time, side, price and size."
        )


def _refuse_too_many(tables: int, content: Content) -> None:
    if tables >= _MOST_TABLES:
        raise DataError(
            f"{content.file.name} holds more than the limit of {_MOST_TABLES} tables. "
            "Save it as JSON Lines, with a record on each line."
        )
