"""--where: a condition bound to a file's own columns."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import polars as pl
from msgspec import Struct

from fincli.errors import UsageError, first_line
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_sniffer import TimeSniffer, kinds_of_time
from fincli.read.formats.table import Table
from fincli.read.selection.condition import BEYOND_FLOATS, Condition, parse_condition
from fincli.read.values.cells import as_text, filled
from fincli.read.values.numbers import parse_numbers
from fincli.read.values.times.rule import Column, TimeRule
from fincli.read.values.times.spellings import Kind

# How a column is shown to the condition. Text has no types, so the condition's use decides.
# A Column shows dates.
View = Literal["as stored", "number", "decimal", "bits", "text", "time"] | Column

_MOST_TRIES = 256


def columns_in(condition: str) -> list[str]:
    return list(parse_condition(condition).names)


def condition_on(column: str, test: str, value: str | float) -> str:
    """SQL that compares a column with a value, quoted only where it must be."""
    name = column if column.isidentifier() else ""
    with suppress(pl.exceptions.PolarsError, UsageError):  # as for SQL's own words, such as Group
        if (trial := parse_condition(f"({name} = 1)")).names == (column,):
            trial.evaluate(pl.DataFrame({column: [1]}))
            return f"{name} {test} {_literal(value)}"
    return '"' + column.replace('"', '""') + f'" {test} {_literal(value)}'


def _literal(value: str | float) -> str:
    if isinstance(value, str):
        return value if value.isdecimal() else "'" + value.replace("'", "''") + "'"
    return f"{value:.15g}"


class Where(Struct, frozen=True):
    condition: Condition
    views: tuple[tuple[str, str, View], ...]  # the name as typed, the column, how it is shown

    def keeps(
        self, raw: pl.DataFrame, number: Callable[[str], pl.Series], time: Callable[[], pl.Series]
    ) -> pl.Series:
        # SQL drops a null from `cond <> 'Z'`, but a blank condition is an ordinary trade.
        blank = None if self.condition.tests_for_null else ""

        def shown(column: str, view: View) -> pl.Series:
            values = raw[column]
            if isinstance(view, Column):
                return view.as_datetimes(values)
            if view == "text":
                text = as_text(values)
                return text.replace("", None) if blank is None else text.fill_null(blank)
            if view == "bits":
                return as_text(values).str.strip_suffix(".0").cast(pl.Int128, strict=False)
            if view == "as stored":
                return values.cast(pl.Int128) if values.dtype.is_integer() else values
            return time() if view == "time" else number(column)

        frame = pl.DataFrame({n: shown(c, view) for n, c, view in self.views} or raw.to_series())
        if exact := {name: raw[column] for name, column, view in self.views if view == "decimal"}:
            with suppress(pl.exceptions.PolarsError):  # too large for decimals: floats will do
                decimals = (_as_decimal(frame[name], values) for name, values in exact.items())
                return self.condition.evaluate(frame.with_columns(decimals)).fill_null(False)
        try:
            return self.condition.evaluate(frame).fill_null(False)
        except pl.exceptions.PolarsError as error:
            raise self.condition.unusable(first_line(error)) from None


def _as_decimal(numbers: pl.Series, raw: pl.Series) -> pl.Series:
    text, written = numbers.cast(pl.String), as_text(raw)
    is_long = written.str.contains(rf"^{BEYOND_FLOATS}$").fill_null(False)
    decimals = text.zip_with(~is_long, written).cast(pl.Decimal(38, 12))
    loses_digits = (decimals.cast(pl.Float64) - numbers).abs() > numbers.abs() * 1e-12
    return numbers if loses_digits.any() else decimals


def _holds_numbers(table: Table, column: str) -> bool:
    sample = pl.Series(filled(table.sample(column)), dtype=pl.String)
    return any(not parse_numbers(sample, comma).has_nulls() for comma in (False, True))


def _date_columns(condition: Condition, binder: Binder, columns: list[str]) -> dict[str, Column]:
    """Those to compare with a date as dates. As text, 3/14/2024 would be before 3/2/2024."""
    if not condition.compares_dates:
        return {}
    sniffer = TimeSniffer(binder)
    return {
        name: sniffer.dates(name)
        for name in columns
        if kinds_of_time(binder.table, name) == {Kind.NAIVE}
    }


def bind_where(typed: str, binder: Binder, time: TimeRule | None) -> Where:
    """Choose the first views of the columns under which the condition makes sense."""
    condition = parse_condition(typed)
    table, names = binder.table, condition.names
    columns = [binder.by_role_or_name(name, "--where") for name in names]
    dates = _date_columns(condition, binder, columns)
    if dates:
        condition = condition.with_iso_dates(next(iter(dates.values())).day_first)

    numeric: View = "decimal" if condition.needs_decimals else "number"

    def choices(name: str, column: str) -> list[tuple[View, pl.DataType]]:
        dtype = table.schema[column]
        number: tuple[View, pl.DataType] = (numeric, pl.Float64())
        text: tuple[View, pl.DataType] = ("text", pl.String())
        is_time = time and column == time.time.name
        if condition.takes_as_place_in_text(name):
            if is_time or not _holds_numbers(table, column):
                raise condition.unusable(f"a place in a text must be a number, and {name} is none")
            return [("bits", pl.Int128())]
        if condition.compares_with_number(name):
            if dtype.is_temporal() or (is_time and not _holds_numbers(table, column)):
                raise condition.unusable(f"{name} needs a date or time, such as '2024-03-25'")
            is_time = False
        if time and is_time:
            shown = pl.Datetime("ns") if time.is_dated else pl.Time()
            return [("time", shown), ("as stored", dtype) if dtype.is_numeric() else number]
        if column in dates and not dtype.is_temporal():
            return [(dates[column], pl.Datetime("ns"))]
        if condition.takes_bits_of(name):
            return [("bits", pl.Int128())]
        if dtype.is_numeric():
            return [("as stored", dtype) if dtype.is_integer() else number, text]
        if dtype.is_temporal() or dtype.is_nested() or dtype == pl.Boolean:
            return [("as stored", dtype), text]
        return [number, text] if _holds_numbers(table, column) else [text, number]

    why = None
    for choice in itertools.islice(itertools.product(*map(choices, names, columns)), _MOST_TRIES):
        schema = {name: dtype for name, (_, dtype) in zip(names, choice, strict=True)}
        try:
            if (
                condition.evaluate(pl.DataFrame(schema=schema or ["_"]).clear(1)).dtype
                == pl.Boolean
            ):
                views = (view for view, _ in choice)
                return Where(condition, tuple(zip(names, columns, views, strict=True)))
        except pl.exceptions.PolarsError as error:
            why = why or first_line(error)
    if time and time.time.name in columns:
        why = "a time must be written in full, or chosen with --from, --to or --hours"
    raise condition.unusable(why or "it is not true or false")
