"""JSON Lines. Every value is read as text, and so by the same rules as a CSV cell."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import polars as pl

from fincli.read.formats.dialect import split_lines, too_wide
from fincli.read.formats.lines import LineTable
from fincli.read.formats.table import BadRows, Content, Dtypes
from fincli.read.sources.compression import foreign
from fincli.read.sources.text import Text, refuse_deep_nesting, without_half_characters
from fincli.read.vocabulary import limits

# An epoch with more digits than a float holds.
_LONG_NUMBER = rb'(":\s*)(\d{10,16}\.\d{3,})(?=\s*[,}])'


def open_table(content: Content) -> LineTable:
    return JsonLines(content.text, content.first_lines)


class JsonLines(LineTable):
    def __init__(self, text: Text, head: bytes) -> None:
        refuse_deep_nesting(text.file.name, head)
        lines = split_lines(head.removeprefix(b"\xef\xbb\xbf"))
        self._first_rows = list(filter(None, map(self._as_object, lines)))
        names = list(dict.fromkeys(key for row in self._first_rows for key in row))
        if not names:
            raise foreign(text.file.name, "a JSON document, without a whole object on each line")
        if len(names) > limits.COLUMNS:
            raise too_wide(text.file.name)
        super().__init__(text, names, 3 if head.startswith(b"\xef\xbb\xbf") else 0)
        self._names = names
        self._has_long_numbers = bool(re.search(_LONG_NUMBER, head))

    @property
    def is_empty(self) -> bool:
        return False

    def _sample(self, name: str) -> list[str | None]:
        return [row.get(name) for row in self._first_rows]

    def _flat(self, parsed: dict[str, Any]) -> dict[str, Any]:
        """An object's values by the names of their columns."""
        return parsed

    def _as_object(self, line: str) -> dict[str, str] | None:
        line = without_half_characters(line)
        try:
            parsed: Any = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)
        except ValueError:
            return None
        if not isinstance(parsed, dict):
            return None
        return {
            key: value if isinstance(value, str) else "" if value is None else json.dumps(value)
            for key, value in self._flat(parsed).items()
        }

    def _parse(self, block: bytes, dtypes: Dtypes) -> pl.DataFrame:
        exact = re.sub(_LONG_NUMBER, rb'\1"\2"', block) if self._has_long_numbers else block
        return pl.read_ndjson(exact, schema=dict.fromkeys(dtypes, pl.String))

    def _load(self, offset: int, block: bytes, dtypes: Dtypes, bad_rows: BadRows) -> pl.DataFrame:
        refuse_deep_nesting(self.file.name, block)
        with suppress(pl.exceptions.PolarsError):
            return self._parse(block, dtypes)
        schema = dict.fromkeys(dtypes, pl.String)
        rows = [cells for _, cells in self._good_rows(offset, block, bad_rows)]
        return pl.DataFrame(
            {n: [row[self._names.index(n)] for row in rows] for n in dtypes}, schema
        )

    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(split_lines(block), 1):
            if (row := self._as_object(line)) is not None:
                yield number, [row.get(name, "") for name in self._names]
            elif line.strip():
                bad_rows.report("not being JSON", 1, partial(self._broken, offset, number, line))

    def _broken(self, offset: int, number: int, line: str) -> str:
        return f"{self._place(offset, number)}: {line.strip()[:60]!r} is not a whole JSON object."
