"""A sheet's cells as the text that a CSV would hold, whatever their display formats."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Literal

import fastexcel
import polars as pl

from fincli.read.formats.dialect import too_wide
from fincli.read.formats.table import Content
from fincli.read.vocabulary import limits

_ERRORS = {
    "Div0": "#DIV/0!",
    "NA": "#N/A",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
}
_DAY_ZERO = r"^(?:1899-12-3[01]|1904-01-01) (\d\d:\d\d:[\d.]+)$"  # how a time of day is stored
_OPEN_DOCUMENT_TIME = r"PT(\d+)H(\d\d)M([\d.]+)S"
_DATED_TIME = r"^\d{4}-\d\d-\d\d \d\d:"
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"
_NUMBER_WITH_COMMA = r"^\W{0,3}\d[\d.' ]*,\d+\W{0,3}$"
_EXACT_INTEGERS = 2**53


def cells_as_text(
    book: fastexcel.ExcelReader, name: str, content: Content
) -> tuple[pl.DataFrame, dict[int, str]]:
    """From the sheet's first row, so that line numbers are row numbers.

    Also gives, by a column's place, its first number that is too long for a cell.
    """

    def load(kind: Literal["string", "float", "boolean"]) -> fastexcel.ExcelSheet:
        return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)

    texts = _with_errors(load("string"), content)
    if texts.is_empty():
        return texts, {}
    numbers = load("float").to_polars()
    truths = cache(lambda: load("boolean").to_polars())

    def is_number(column: str) -> pl.Series:
        """The library reads text as floats too, but only true numbers as truth values."""
        return truths()[column].is_not_null()

    has_commas = any(column.str.contains(_NUMBER_WITH_COMMA).any() for column in texts)
    columns, long_numbers = [], {}
    for place, column in enumerate(texts):
        exact, in_number_cell = numbers[column.name], partial(is_number, column.name)
        if example := _first_long_number(exact, in_number_cell):
            long_numbers[place] = example
        text = _with_all_digits(column, exact)
        if content.settings.decimal_comma:
            text = text.str.replace(".", ",", literal=True).zip_with(in_number_cell(), text)
        elif has_commas:  # or, beside the text 1,5, the number 1.234 would pass for 1234
            text = text.str.replace(r"\.\d{3}$", "${0}0").zip_with(in_number_cell(), text)
        columns.append(_with_plain_times(text).str.replace_all(r"[\r\n]+", " "))
    return pl.DataFrame(columns), long_numbers


def _with_errors(sheet: fastexcel.ExcelSheet, content: Content) -> pl.DataFrame:
    """An error cell keeps its name, where the library would leave it blank."""
    if not sheet.height:
        return pl.DataFrame()
    if sheet.width > limits.COLUMNS:
        raise too_wide(content.file.name)
    batch, errors = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    missed: dict[int, dict[int, str]] = {}
    spoilt = []
    for error in errors.errors if errors else []:
        row, column = error.position
        if time := re.search(
            _OPEN_DOCUMENT_TIME, error.detail
        ):  # the library has no text for these
            text = ":".join(time.groups())
        else:
            kind = re.search(r"Error\((\w+)\)", error.detail)
            text = _ERRORS.get(kind[1] if kind else "", "#VALUE!")
            spoilt.append((row, text))
        missed.setdefault(column, {})[row] = text
    for column, cells in missed.items():
        columns[column].scatter(list(cells), list(cells.values()))
    if spoilt:
        row, example = min(spoilt)
        content.remarks.note(
            f"{content.file.name} has error cells, from {example} in row {row + 1}"
        )
    return pl.DataFrame(columns)


def _with_all_digits(text: pl.Series, exact: pl.Series) -> pl.Series:
    """The library rounds a number to nine decimals when it makes text of it."""
    rounded = text.cast(pl.Float64, strict=False) != exact
    return exact.cast(pl.String).zip_with(rounded.fill_null(False), text)


def _first_long_number(exact: pl.Series, is_number: Callable[[], pl.Series]) -> str | None:
    is_long = (exact.abs() > _EXACT_INTEGERS).fill_null(False)
    if is_long.any() and (rows := (is_long & is_number()).arg_true()).len():
        return f"{exact[rows[0]]:.0f} in row {rows[0] + 1}"
    return None


def _with_plain_times(text: pl.Series) -> pl.Series:
    """Times of day without a date, and a column of dates without a time."""
    text = text.str.replace(_DAY_ZERO, "$1")
    if text.filter(text.str.contains(_DATED_TIME)).str.contains(_MIDNIGHT).all():
        return text.str.replace(_MIDNIGHT, "$1")
    return text
