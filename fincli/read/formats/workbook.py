"""Excel and OpenDocument workbooks. One sheet is written out as CSV, and read by its rules."""

import io
import re
import zipfile
from functools import partial
from typing import IO

import fastexcel
from msgspec.structs import replace

from fincli.errors import DataError, first_line, listing, printable
from fincli.read.formats import delimited
from fincli.read.formats.converted import converted
from fincli.read.formats.merged_cells import column_number, filled_down, merges_in
from fincli.read.formats.sheet_cells import cells_as_text
from fincli.read.formats.statement import tables_of_sheet
from fincli.read.formats.table import Content, Table
from fincli.read.formats.table_choice import choose, matching, require_named
from fincli.read.sources.compression import open_bytes, reading
from fincli.read.vocabulary import limits

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_VALUE_PAST_COLUMN_Z = rb' r="([A-Z]{2,3})\d+"[^>/]*>'
_CELL_ROW = re.compile(rb' r="[A-Z]*(\d{1,12})"')


def open_table(content: Content) -> Table | None:
    name = content.file.name
    content.remarks.see("inputs of several tables", [content.settings.name])
    with open_bytes(name, content.file.path) as stream:
        data = stream.read(limits.WORKBOOK_BYTES + 1)
    _refuse_huge(name, data)
    try:
        with reading(name):
            book = fastexcel.read_excel(data)
            if (chosen := _chosen_sheet(book, content)) is None:
                return None
            sheet, section = chosen
            cells, long_numbers = cells_as_text(book, sheet, content)
            if cells.height and (merges := merges_in(data, sheet)):
                first = book.load_sheet(sheet, header_row=None, n_rows=0).available_columns()[0]
                cells = filled_down(name, cells, merges, first.absolute_index)
    except fastexcel.FastExcelError as error:
        raise _unreadable(name, data, error) from None
    if cells.is_empty():
        return None
    with content.scratch.new_file() as copy:
        cells.write_csv(copy, include_header=False)
    content = replace(content, settings=replace(content.settings, sheet=section))
    unit = f"sheet {printable(sheet)}, row"
    if table := delimited.open_table(converted(content, copy.name, unit, ",", long_numbers)):
        table.drops_points = True
    return table


def _chosen_sheet(book: fastexcel.ExcelReader, content: Content) -> tuple[str, str | None] | None:
    """The sheet, and the section of it if that is settled too."""
    given, names = content.settings.sheet, book.sheet_names
    if given is not None and (named := matching(given, names)):
        return named, None
    if given is None and len(names) == 1:
        return names[0], None
    sheets = (book.load_sheet(sheet, header_row=None, dtypes="string") for sheet in names)
    filled = [sheet for sheet in sheets if sheet.height]
    shown = [sheet for sheet in filled if sheet.visible == "visible"] or filled
    if hidden := [sheet.name for sheet in filled if sheet not in shown]:
        content.remarks.note(
            f"hidden sheets of {content.file.name} are not read: {listing(hidden)}"
        )
    if not shown or (given is None and len(shown) == 1):
        return (shown[0].name, None) if shown else None
    tables = [
        (sheet.name, section, outline)
        for sheet in shown
        for section, outline in tables_of_sheet(sheet.name, sheet.to_polars(), content.settings)
    ]
    outlines = [outline for _, _, outline in tables]
    if given is not None:
        require_named(outlines, content)
    return tables[choose(outlines, content)][:2]


def _refuse_huge(name: str, data: bytes) -> None:
    """The library holds a sheet whole, as a grid from its first cell to its last."""
    too_large = DataError(
        f"{name} unpacks to more than the limit of {limits.WORKBOOK_BYTES // 2**20:,} MB for a "
        "workbook. Save the sheet as CSV."
    )
    if len(data) > limits.WORKBOOK_BYTES:
        raise too_large
    if not data.startswith(b"PK"):
        return
    with reading(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise too_large
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise _protected(name)
            with archive.open(member) as part:  # reading it also checks the size that it claims
                cells = _grid_cells(part)
            if cells > limits.SHEET_CELLS and "worksheets/" in member.filename:
                raise DataError(
                    f"{name} has a sheet that spans more than the limit of {limits.SHEET_CELLS:,} "
                    "cells. Delete stray cells far from the table, or save the sheet as CSV."
                )


def _grid_cells(part: IO[bytes]) -> int:
    """About how many cells an xlsx sheet spans, up to its last values."""
    rows, columns, tail = 0, 26, b""
    for fresh in iter(partial(part.read, 2**20), b""):
        chunk, tail = tail + fresh, fresh[-200:]
        for letters in set(re.findall(_VALUE_PAST_COLUMN_Z, chunk)):
            columns = max(columns, column_number(letters))
        last_value = max(chunk.rfind(b"v>"), chunk.rfind(b"is>"), 0)
        if cell := _CELL_ROW.match(chunk, max(chunk.rfind(b' r="', 0, last_value), 0)):
            rows = max(rows, int(cell[1]))
    return rows * columns


def _protected(name: str) -> DataError:
    return DataError(f"{name} is a workbook protected by a password. Save a copy without one.")


def _unreadable(name: str, data: bytes, error: Exception) -> DataError:
    if _ENCRYPTED in data or "password" in str(error).lower():
        return _protected(name)
    return DataError(
        f"{name} is a damaged Excel or OpenDocument workbook, or another kind of document "
        f"({first_line(error)}). Fetch it again, or save the sheet as CSV."
    )
