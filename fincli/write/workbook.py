"""Results as an Excel workbook of one sheet, with real dates and numbers."""

import datetime as dt
import os
import tempfile
from functools import partial
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from fincli.contract.stream import Frames
from fincli.errors import DataError, first_line
from fincli.write.cells import Write, as_plain_cells, with_iso_times

MOST_ROWS = 1_048_575  # under the header
_MOST_CHARACTERS = 32_767
_EXACT_INTEGERS = 10**15  # Excel keeps 15 digits
_DAY_MS = 86_400_000
_SERIAL_OF_1970 = 25_569
_SERIALS = (61, 2_958_466)  # from March 1900, before which Excel's calendar is wrong, to 9999
_DISPLAY = {
    pl.Datetime: "yyyy-mm-dd hh:mm:ss.000",
    pl.Date: "yyyy-mm-dd",
    pl.Time: "hh:mm:ss.000",
}
_ELSEWHERE = "Write .csv or .parquet instead"


class _AllDigits(float):
    """XlsxWriter would print 16 digits, and a float may need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).removesuffix(".0").upper()


def write_workbook(frames: Frames, write: Write) -> None:
    try:
        with tempfile.TemporaryDirectory(prefix="fincli-") as folder:
            path = os.path.join(folder, "result.xlsx")
            _fill(path, _spooled(frames, folder))
            with open(path, "rb") as finished:
                for data in iter(partial(finished.read, 2**20), b""):
                    write(data)
    except FileCreateError as error:
        raise DataError(
            f"the workbook can't be written: {first_line(error)}. Free some space in TMPDIR."
        ) from None


def _spooled(frames: Frames, folder: str) -> list[str]:
    """Cells are slow to write, so the rows are counted first and wait on disk."""
    paths: list[str] = []
    rows = 0
    for frame in frames:
        if (rows := rows + frame.height) > MOST_ROWS:
            raise DataError(
                f"the result has more than the {MOST_ROWS:,} rows that an Excel sheet holds under "
                f"its header. {_ELSEWHERE}, or select fewer rows."
            )
        plain = as_plain_cells(frame)
        for column in plain.select(pl.selectors.string()):
            if (column.str.len_chars() > _MOST_CHARACTERS).any():
                raise DataError(
                    f"{column.name} has text longer than the {_MOST_CHARACTERS:,} characters that "
                    f"an Excel cell holds. {_ELSEWHERE}."
                )
        paths.append(os.path.join(folder, f"{len(paths)}.arrow"))
        plain.write_ipc(paths[-1])
    return paths


def _fill(path: str, batches: list[str]) -> None:
    options = {"constant_memory": True, "tmpdir": os.path.dirname(path), "use_zip64": True}
    with xlsxwriter.Workbook(path, options) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})  # the same rows, the same bytes
        sheet = book.add_worksheet("result")
        sheet.freeze_panes(1, 0)
        schema, styles = pl.read_ipc_schema(batches[0]), []
        for at, (name, dtype) in enumerate(schema.items()):
            display = "0" if dtype.is_integer() else _DISPLAY.get(dtype.base_type())
            styles.append(display and book.add_format({"num_format": display}))
            sheet.set_column(at, at, max(len(name), len(display or ""), 15) + 2)
            _write_text(sheet, 0, at, name)
        row = 0
        for batch in batches:
            with open(batch, "rb") as file:
                frame = pl.read_ipc(file)
            for part in frame.iter_slices(2_000):
                for cells in zip(*map(_cells, part), strict=True):
                    row += 1
                    for at, cell in enumerate(cells):
                        if isinstance(cell, bool):
                            sheet.write_boolean(row, at, cell)
                        elif isinstance(cell, float):
                            sheet.write_number(row, at, _AllDigits(cell), styles[at])
                        elif cell:
                            _write_text(sheet, row, at, cell)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _cells(column: pl.Series) -> list[float | bool | str | None]:
    """Numbers where a cell holds the value, and text where it does not."""
    if column.dtype == pl.Boolean:
        return column.to_list()
    if column.dtype.is_temporal():
        numbers = _serials(column)
        fits = numbers.is_between(*((0, 1) if column.dtype == pl.Time else _SERIALS), "left")
    elif column.dtype.is_numeric():
        numbers = column.cast(pl.Float64)
        fits = numbers.is_finite() if column.dtype.is_float() else numbers.abs() < _EXACT_INTEGERS
    else:
        return column.cast(pl.String).to_list()
    if fits.all():
        return numbers.to_list()
    texts = with_iso_times(column.to_frame()).to_series().cast(pl.String)
    return [n if fit else text for n, fit, text in zip(numbers, fits, texts, strict=True)]


def _serials(column: pl.Series) -> pl.Series:
    """Days on the wall clock, cut to the millisecond."""
    if column.dtype == pl.Time:
        return column.to_physical() // 1_000_000 / _DAY_MS
    if isinstance(column.dtype, pl.Datetime):
        column = column.dt.replace_time_zone(None)
    return column.dt.epoch("ms") / _DAY_MS + _SERIAL_OF_1970
