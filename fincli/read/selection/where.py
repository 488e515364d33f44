"""--where: an SQL condition on a file's own columns."""

import itertools
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import polars as pl
from msgspec import Struct

from fincli.contract.clock import Clock
from fincli.contract.stream import ROW
from fincli.engine.sorter import stack
from fincli.errors import UsageError, first_line
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import spare_time
from fincli.read.columns.time_sniffer import TimeSniffer, kinds_of_time
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled
from fincli.read.values.numbers import parse_numbers, uses_decimal_comma
from fincli.read.values.times.rule import Column, TimeRule
from fincli.read.values.times.spellings import Kind, parse_stamp

# How a column is shown to the condition. Text has no types, so the condition's use decides.
# A Column shows dates.
View = Literal["as stored", "number", "decimal", "bits", "text", "time"] | Column

_ACROSS_ROWS = (
    r"(?i)\bselect\b|"
    r"\b(avg|sum|min|max|count|median|first|last|std\w*|var\w*|quantile\w*|over)\s*\("
)
_QUOTED_BOUND = r"(?i)((?:<=|>=|<|(?<!<)>|\bbetween|\band)\s*)'(-?\d+\.?\d*)'"
_QUOTED_DATE = r"'(\w+[-/.]\w+[-/.]\d+(?:[ TD][\d:.]+)?)'"
_ON_TEXT = r"(?i)\b(i?like|substr\w*|left|right|starts_with)\b"
_BEYOND_FLOATS = r"\d{16,}"
_ARITHMETIC = rf'[\w")]\s*[-+*%]\s*[\w"(]|{_BEYOND_FLOATS}'
_COMPARED_WITH_NUMBER = r'(?i)(?<!\w){}"?\s*([<>=!]+|(not\s+)?(between|in\s*\())\s*-?\d'
_BESIDE_A_BIT_OPERATOR = r'(?<!\w){0}"?\s*(&|\|(?!\|))|(&|(?<!\|)\||bit_\w+\()\s*"?{0}(?!\w)'
# Polars panics at these, and Rust's own lines would print before our error.
_NULL_IN_ARITHMETIC = r"(?i)[-+*/%&^]\s*\(*\s*null\b|(?<!is )(?<!not )\bnull\s*[-+*/%&^]"
_PLACES_IN_TEXT = (
    r"(?i)\b(?:substr\w*|left|right)\s*\((?:[^(),]|\([^()]*\))*?"
    r"(?:,|\bfrom\b|\bfor\b)((?:[^()]|\([^()]*\))*)\)"
)
_MOST_TRIES = 256


def columns_in(condition: str) -> list[str]:
    if not isinstance(condition, str):
        raise UsageError("where must be SQL text. To use an expression, filter the frame first.")
    if re.search(_NULL_IN_ARITHMETIC, _without_texts(condition)):
        raise _unusable(condition, "arithmetic on null is always null; test for it with is null")
    try:
        names = pl.sql_expr(_in_polars_sql(condition)).meta.root_names()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise _unusable(condition, first_line(error)) from None
    if re.search(_ACROSS_ROWS, _without_texts(condition)):
        raise _unusable(condition, "it must judge each row by itself")
    if date := re.search(r"\b\d{4}[-/]\d\d[-/]\d\d\b", _without_texts(condition)):
        raise _unusable(condition, f"a date needs single quotes, as in '{date[0]}'")
    return list(dict.fromkeys(names))


def condition_on(column: str, test: str, value: str | float) -> str:
    """SQL that compares a column with a value, quoted only where it must be."""
    name = column if column.isidentifier() else ""
    with suppress(pl.exceptions.PolarsError):  # as for a word of SQL's own, such as Group
        if pl.sql_expr(f"({name} = 1)").meta.root_names() == [column]:
            _evaluate(f"{name} = 1", pl.DataFrame({column: [1]}))
            return f"{name} {test} {_literal(value)}"
    return '"' + column.replace('"', '""') + f'" {test} {_literal(value)}'


def _literal(value: str | float) -> str:
    if isinstance(value, str):
        return value if value.isdecimal() else "'" + value.replace("'", "''") + "'"
    return f"{value:.15g}"


def _in_polars_sql(condition: str) -> str:
    """Hexadecimal numbers and shifts, which go with bit operators, and which Polars lacks."""

    def plain(code: str) -> str:
        code = re.sub(r"\b0x[0-9a-fA-F]{1,32}\b", lambda found: str(int(found[0], 16)), code)
        code = re.sub(r"\b(\d{1,39})\s*<<\s*(\d\d?)\b", lambda m: str(int(m[1]) << int(m[2])), code)
        return re.sub(
            r'(\w+|"[^"]+")\s*>>\s*(\d\d?)\b', lambda m: f"(({m[1]} | 0) // {2 ** int(m[2])})", code
        )

    parts = re.split("('[^']*')", condition)
    return "".join(part if number % 2 else plain(part) for number, part in enumerate(parts))


def _without_texts(condition: str) -> str:
    return re.sub("'[^']*'", "''", condition)


def _unusable(condition: str, why: str) -> UsageError:
    return UsageError(
        f"--where {condition!r} can't be used: {why}. Write SQL such as \"size >= 100 and "
        "cond <> 'Z'\", with double quotes around a column name that has spaces."
    )


class Where(Struct, frozen=True):
    condition: str
    views: tuple[tuple[str, str, View], ...]  # the name as typed, the column, how it is shown

    def keeps(
        self, raw: pl.DataFrame, number: Callable[[str], pl.Series], time: Callable[[], pl.Series]
    ) -> pl.Series:
        # SQL drops a null from `cond <> 'Z'`, but a blank condition is an ordinary trade.
        blank = None if re.search(r"(?i)\b(null|coalesce)\b", self.condition) else ""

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
                return _evaluate(self.condition, frame.with_columns(decimals)).fill_null(False)
        try:
            return _evaluate(self.condition, frame).fill_null(False)
        except pl.exceptions.PolarsError as error:
            raise _unusable(self.condition, first_line(error)) from None


def _as_decimal(numbers: pl.Series, raw: pl.Series) -> pl.Series:
    text, written = numbers.cast(pl.String), as_text(raw)
    is_long = written.str.contains(rf"^{_BEYOND_FLOATS}$").fill_null(False)
    decimals = text.zip_with(~is_long, written).cast(pl.Decimal(38, 12))
    loses_digits = (decimals.cast(pl.Float64) - numbers).abs() > numbers.abs() * 1e-12
    return numbers if loses_digits.any() else decimals


def _evaluate(condition: str, frame: pl.DataFrame) -> pl.Series:
    try:
        return frame.sql(f'SELECT *, ({condition}\n) AS "~verdict" FROM self')["~verdict"]
    except pl.exceptions.PanicException:  # how Polars meets some arguments of a wrong type
        raise _unusable(condition, "a function is given a value of the wrong type") from None


def _holds_numbers(table: Table, column: str) -> bool:
    sample = pl.Series(filled(table.sample(column)), dtype=pl.String)
    return any(not parse_numbers(sample, comma).has_nulls() for comma in (False, True))


def _date_columns(condition: str, binder: Binder, columns: list[str]) -> dict[str, Column]:
    """Those to compare with a date as dates. As text, 3/14/2024 would be before 3/2/2024."""
    if not re.search(_QUOTED_DATE, condition) or re.search(_ON_TEXT, condition):
        return {}
    sniffer = TimeSniffer(binder)
    return {
        name: sniffer.dates(name)
        for name in columns
        if kinds_of_time(binder.table, name) == {Kind.NAIVE}
    }


def _with_iso_dates(condition: str, day_first: bool | None) -> str:
    def iso(quoted: re.Match[str]) -> str:
        stamp = parse_stamp(quoted[1], day_first)
        return f"'{Clock().spell(stamp.ns).removesuffix('T00:00:00')}'" if stamp else quoted[0]

    return re.sub(_QUOTED_DATE, iso, condition)


def bind_where(condition: str, binder: Binder, time: TimeRule | None) -> Where:
    """Choose the first views of the columns under which the condition makes sense."""
    condition = _in_polars_sql(condition)
    condition = re.sub(_QUOTED_BOUND, r"\1\2", condition)  # as text, '9' would be more than '50'
    table, names = binder.table, columns_in(condition)
    columns = [binder.by_role_or_name(name, "--where") for name in names]
    dates = _date_columns(condition, binder, columns)
    if dates:
        condition = _with_iso_dates(condition, next(iter(dates.values())).day_first)

    # So that `ask - bid = 0.01` holds. Decimals are slower, and would round a quotient.
    code = _without_texts(condition)
    is_exact = re.search(_ARITHMETIC, code) and "/" not in code
    places = " ".join(re.findall(_PLACES_IN_TEXT, code))

    def choices(name: str, column: str) -> list[tuple[View, pl.DataType]]:
        dtype = table.schema[column]
        number: tuple[View, pl.DataType] = ("decimal" if is_exact else "number", pl.Float64())
        text: tuple[View, pl.DataType] = ("text", pl.String())
        is_time = time and column == time.time.name
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", places) and "length" not in places.lower():
            if is_time or not _holds_numbers(table, column):
                raise _unusable(
                    condition, f"a place in a text must be a number, and {name} is none"
                )
            return [("bits", pl.Int128())]
        if re.search(_COMPARED_WITH_NUMBER.format(re.escape(name)), code):
            if dtype.is_temporal() or (is_time and not _holds_numbers(table, column)):
                raise _unusable(condition, f"{name} needs a date or time, such as '2024-03-25'")
            is_time = False
        if time and is_time:
            shown = pl.Datetime("ns") if time.is_dated else pl.Time()
            return [("time", shown), ("as stored", dtype) if dtype.is_numeric() else number]
        if column in dates and not dtype.is_temporal():
            return [(dates[column], pl.Datetime("ns"))]
        if re.search(_BESIDE_A_BIT_OPERATOR.format(re.escape(name)), code):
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
                _evaluate(condition, pl.DataFrame(schema=schema or ["_"]).clear(1)).dtype
                == pl.Boolean
            ):
                views = (view for view, _ in choice)
                return Where(condition, tuple(zip(names, columns, views, strict=True)))
        except pl.exceptions.PolarsError as error:
            why = why or first_line(error)
    if time and time.time.name in columns:
        why = "a time must be written in full, or chosen with --from, --to or --hours"
    raise _unusable(condition, why or "it is not true or false")


def kept_among(binder: Binder, rows: pl.Series) -> pl.Series:
    """Those of a file's `ROW`s that --where keeps, for a doubt that comes before its reading."""
    settings = binder.settings
    if settings.where is None or rows.is_empty():
        return rows
    rule = spare_time(binder)
    where = bind_where(settings.where, binder, rule)
    names = [*(column for _, column, _ in where.views), *(rule.columns if rule else ())]
    parts = binder.table.read_through(dict.fromkeys(names, pl.String))
    raw = stack(part.filter(pl.col(ROW).is_in(rows.implode())) for part in parts)

    def number(column: str) -> pl.Series:
        if (comma := settings.decimal_comma) is None:
            comma = uses_decimal_comma(binder.table, [column], binder.remarks.muted())
        return parse_numbers(raw[column], comma)

    def time() -> pl.Series:
        assert rule
        return rule.clock(settings, 0).on_the_wall(rule.read_leniently(raw, settings))

    return raw[ROW].filter(where.keeps(raw, number, time))
