"""Some rows of a file as a run would take them, beside the columns that the run does not use."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, unique
from fincli.market.orders.fills import MAY_BE_FILL
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import spare_time
from fincli.read.conversion import IS_SELECTED, convert
from fincli.read.formats.table import BadRows
from fincli.read.reading import Reading
from fincli.read.selection.rows import Selection
from fincli.read.values.cells import as_text
from fincli.read.values.numbers import numbers_either_way
from fincli.read.vocabulary import roles

FEW = 12
_MOST_COLUMNS, _MOST_ROWS, _FEWEST_TO_JUDGE = 60, 400, 30
_TIMES = (pl.Datetime, pl.Time, pl.Duration)


class Profile:
    """Plain lists, since on so few rows a call to Polars costs more than a loop."""

    def __init__(
        self,
        binder: Binder,
        reading: Reading,
        selection: Callable[[], Selection],
        raw: pl.DataFrame | None = None,
    ) -> None:
        """Of the first rows, unless others are given. They are read when a check asks for them."""
        self.binder, self.reading, self._selection, self._given = binder, reading, selection, raw
        self.table, self.settings, self.layout = binder.table, binder.settings, reading.layout
        self.is_first = raw is None

    @cached_property
    def clock(self) -> Clock:
        return self.reading.time.clock(self.settings, 0) if self.reading.time else Clock()

    @cached_property
    def _unused(self) -> list[str]:
        """With those that only --where names, so that a true condition hides nothing."""
        reading = self.reading
        used = {*reading.roles.values(), *reading.groups.values()}
        used |= {
            name for rule in (reading.time, reading.order_time) if rule for name in rule.columns
        }
        used |= {name for side in reading.sides for name in side.columns}
        plain = (name for name, dtype in self.table.schema.items() if not dtype.is_nested())
        names = (n for n in plain if n not in used and n[:1] != "~" and not roles.book_place(n))
        return list(names)[:_MOST_COLUMNS]

    @cached_property
    def columns(self) -> list[str]:
        return unique(self.reading.dtypes, self._unused)

    @cached_property
    def _raw(self) -> pl.DataFrame:
        return self.table.first_rows(self.columns) if self._given is None else self._given

    @property
    def rows_read(self) -> int:
        return self._raw.height

    @cached_property
    def rows(self) -> pl.DataFrame:
        """As a batch would have them, with --where but before any other selection."""
        rows = convert(self.reading, self._raw, self.clock, BadRows(True, Remarks()), str)
        rows = rows.filter(MAY_BE_FILL) if self.reading.is_log and "state" in rows.columns else rows
        return rows.filter(IS_SELECTED) if IS_SELECTED in rows.columns else rows

    def of(self, raw: pl.DataFrame) -> "Profile":
        """The like of other rows of the same `columns`."""
        numbered = raw.with_columns(pl.int_range(raw.height, eager=True).alias(ROW))
        return Profile(self.binder, self.reading, self._selection, numbered)

    def _without_rows(self, left_out: pl.Series) -> "Profile":
        return self.of(self._raw[self.rows[ROW].filter(~left_out)]) if left_out.any() else self

    def without(self, symbols: list[str]) -> "Profile":
        is_needed = symbols and "sym" in self.rows.columns
        return self._without_rows(self.rows["sym"].is_in(symbols)) if is_needed else self

    @cached_property
    def chosen(self) -> "Profile":
        """Those of its rows that --sym, --from, --to and --hours choose."""
        return self._without_rows(self._selection().left_out(self.rows))

    @cached_property
    def enough_chosen(self) -> "Profile":
        """If too few of its own are chosen, the file's first that are. It may take a pass."""
        if self.chosen.rows.height >= _FEWEST_TO_JUDGE:
            return self.chosen
        parts: list[pl.DataFrame] = []
        for raw in self.table.read_through(dict.fromkeys(self.columns, pl.String)):
            chosen = self.of(raw).chosen
            parts.append(chosen._raw[chosen.rows[ROW].head(_MOST_ROWS)])
            if sum(map(len, parts)) >= _MOST_ROWS:
                break
        return self.of(pl.concat(parts, how="vertical_relaxed")) if parts else self.chosen

    def values(self, role: str) -> list[Any]:
        """Of a column of the batch; None throughout if there is no such column."""
        present = role in self.rows.columns
        return self.rows[role].to_list() if present else [None] * self.rows.height

    @property
    def is_pooled_on_purpose(self) -> bool:
        return self.reading.needs.by == () or self.binder.settings.col.get("sym") == ""

    @property
    def are_trades_marked(self) -> bool:
        """Whether a layout or the user has said which rows are trades."""
        return (
            self.reading.is_log
            or bool(self.binder.layout.rows)
            or self.binder.settings.layout == "none"
        )

    def symbol_at(self, row: int) -> str:
        return str(self.rows["sym"][row]) if "sym" in self.rows.columns else ""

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
        numbers = numbers_either_way(as_text(self._raw[column]), self.reading.decimal_comma)
        cells = numbers.to_list()
        return [cells[row] for row in self.places]

    @cached_property
    def codes(self) -> dict[str, list[str]]:
        """The unused columns of a few values, which may mark kinds of row."""
        return {name: texts for name, texts in self.unused.items() if 1 < len(set(texts)) <= FEW}

    def has(self, column: str) -> bool:
        return column in self._raw.columns

    def texts(self, column: str) -> list[str]:
        """Of a column of the file, for the same rows."""
        values = self._raw[column]
        if values.dtype in _TIMES or values.dtype == pl.Binary:
            cells = values.to_physical().to_list()
        else:
            cells = as_text(values).to_list()
        return ["" if cells[row] is None else str(cells[row]).strip() for row in self.places]

    def cells(self, column: str) -> pl.Series:
        return self._raw[column][self.places]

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

    def keys(self, names: Iterable[str]) -> list[tuple[str, ...]]:
        """Each row's cells in some of the unused columns."""
        return list(zip(*(self.unused[name] for name in names), strict=True))

    @cached_property
    def instruments(self) -> list[list[int]]:
        """The places of each instrument's rows."""
        names = unique(["sym"], self.reading.groups)
        return rows_by(*map(self.values, names))


def rows_by(*columns: list[Any]) -> list[list[int]]:
    """The places of the rows that are alike in all these columns."""
    return grouped(range(len(columns[0])), list(zip(*columns, strict=True)))


def grouped(rows: Iterable[int], keys: list[Any]) -> list[list[int]]:
    groups: dict[Any, list[int]] = {}
    for row in rows:
        groups.setdefault(keys[row], []).append(row)
    return list(groups.values())
