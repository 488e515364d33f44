"""Some rows of a file as a run would take them, beside the columns that the run does not use."""

import shlex
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, unique
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import spare_time
from fincli.read.formats.table import BadRows
from fincli.read.reading import IS_SELECTED, Reading
from fincli.read.selection.rows import Selection
from fincli.read.values.cells import as_text
from fincli.read.values.numbers import parse_numbers
from fincli.read.vocabulary import roles

FEW = 12
_MOST_COLUMNS, _FEWEST_TO_JUDGE = 60, 30
_TIMES = (pl.Datetime, pl.Time, pl.Duration)


class Profile:
    """Plain lists, since on so few rows a call to Polars costs more than a loop."""

    def __init__(
        self,
        binder: Binder,
        reading: Reading,
        selection: Selection,
        raw: pl.DataFrame | None = None,
    ) -> None:
        """Of the first rows, unless others are given."""
        self.binder, self.reading, self._selection = binder, reading, selection
        time, schema = reading.time, binder.table.schema
        self.clock = time.clock(binder.settings, 0) if time else Clock()
        tested = [column for _, column, _ in reading.where.views] if reading.where else []
        used = {*reading.roles.values(), *reading.groups.values(), *tested}
        used |= {*(time.columns if time else ()), *(c for s in reading.sides for c in s.columns)}
        used |= set(reading.order_time.columns if reading.order_time else ())
        plain = (name for name, dtype in schema.items() if not dtype.is_nested())
        self._unused = [name for name in plain if name not in used and not roles.book_place(name)][
            :_MOST_COLUMNS
        ]
        self.columns = unique(reading.wanted, self._unused)
        self._raw = binder.table.first_rows(self.columns) if raw is None else raw
        self.rows_read = self._raw.height
        rows = reading.convert(self._raw, self.clock, BadRows(True, Remarks()), str)
        self.rows = rows.filter(IS_SELECTED) if IS_SELECTED in rows.columns else rows
        # Where the selection lies further on, the other rows still tell what kind of file it is.
        chosen = self.rows.filter(~selection.left_out(self.rows))
        if chosen.height >= _FEWEST_TO_JUDGE or self.rows_read < binder.settings.sample_lines // 2:
            self.rows = chosen

    def of(self, raw: pl.DataFrame) -> "Profile":
        """The like of other rows of the same `columns`."""
        numbered = raw.with_columns(pl.int_range(raw.height, eager=True).alias(ROW))
        return Profile(self.binder, self.reading, self._selection, numbered)

    def values(self, role: str) -> list[Any]:
        """Of a column of the batch; None throughout if there is no such column."""
        present = role in self.rows.columns
        return self.rows[role].to_list() if present else [None] * self.rows.height

    @property
    def is_pooled_on_purpose(self) -> bool:
        return self.reading.needs.by == () or self.binder.settings.col.get("sym") == ""

    @property
    def is_told(self) -> bool:
        """Whether a layout or the user has said which rows are trades."""
        return bool(self.binder.layout.rows) or self.binder.settings.layout == "none"

    def where(self, column: str, condition: str) -> str:
        """The flag that selects by a column, as it is to be typed."""
        name = column if column.isidentifier() else f'"{column}"'
        text = f"{name} {condition}"
        is_plain = not set(text) & set('"$`\\!')
        quoted = f'"{text}"' if is_plain else shlex.quote(text)
        return f"{self.binder.settings.where_flag} {quoted}"

    @cached_property
    def times(self) -> list[int | None]:
        """Whether or not the run needs them."""
        if self.reading.time is not None:
            return self.values("time")
        rule = spare_time(self.binder)
        if rule is None or not all(map(self.has, rule.columns)):
            return [None] * self.rows.height
        times = rule.read_leniently(self._raw, self.binder.settings)
        return [times[row] for row in self.places]

    def numbers(self, column: str) -> list[float | None]:
        """Of a column of the file; None where a cell is no number."""
        found = parse_numbers(as_text(self._raw[column]), self.reading.decimal_comma).to_list()
        return [found[row] for row in self.places]

    @cached_property
    def codes(self) -> dict[str, list[str]]:
        """The unused columns of a few values, which may mark kinds of row."""
        return {name: own for name, own in self.unused.items() if 1 < len(set(own)) <= FEW}

    def has(self, column: str) -> bool:
        return column in self._raw.columns

    def texts(self, column: str) -> list[str]:
        """Of a column of the file, for the same rows."""
        values = self._raw[column]
        cells = (values.to_physical() if values.dtype in _TIMES else values).to_list()
        return ["" if cells[row] is None else str(cells[row]).strip() for row in self.places]

    def shown(self, column: str) -> list[str]:
        """Like `texts`, with typed times spelt out."""
        cells = as_text(self._raw[column]).to_list()
        return [cells[row] or "" for row in self.places]

    @cached_property
    def places(self) -> list[int]:
        """Of the rows that the run takes, among those that were read."""
        return self.rows[ROW].to_list()

    @cached_property
    def unused(self) -> dict[str, list[str]]:
        return {name: self.texts(name) for name in self._unused}

    @cached_property
    def instruments(self) -> list[list[int]]:
        """The places of each instrument's rows."""
        names = unique(["sym"], self.reading.groups)
        return grouped(range(self.rows.height), list(zip(*map(self.values, names), strict=True)))


def grouped(rows: Iterable[int], keys: list[Any]) -> list[list[int]]:
    groups: dict[Any, list[int]] = {}
    for row in rows:
        groups.setdefault(keys[row], []).append(row)
    return list(groups.values())


def sql(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
