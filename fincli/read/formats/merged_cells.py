"""Merged ranges, whose value a workbook stores in their top left cell alone."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

import polars as pl

from fincli.errors import DataError
from fincli.read.vocabulary import roles

_MERGE = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_HEADING_ROWS = 60


class Merge(NamedTuple):
    """The first column of a range. All count from 0."""

    column: int
    first_row: int
    last_row: int


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((code - 64) * 26**n for n, code in enumerate(reversed(letters)))


def merges_in(data: bytes, sheet: str) -> list[Merge]:
    """Those that span rows, in a sheet of an xlsx or ods workbook."""
    if not data.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            if "xl/workbook.xml" in archive.namelist():
                return [m for m in _of_xlsx(archive, sheet) if m.last_row > m.first_row]
            if "content.xml" in archive.namelist():
                return list(_of_ods(archive.read("content.xml"), sheet))
        except (KeyError, ValueError, ElementTree.ParseError) as error:
            raise OSError(f"its merged cells can't be read: {error}") from None
    return []


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Merge]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
    link_id = {key.rpartition("}")[2]: value for key, value in entry.items()}["id"]
    target = {link.get("Id"): link.attrib["Target"] for link in links}[link_id]
    path = target.lstrip("/") if "xl/" in target[:4] else posixpath.normpath(f"xl/{target}")
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    for letters, first, last in _MERGE.findall(archive.read(members[path.lower()])):
        yield Merge(column_number(letters) - 1, int(first) - 1, int(last) - 1)


def _of_ods(content: bytes, sheet: str) -> Iterator[Merge]:
    if b"number-rows-spanned" not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    table, row = {table.get(f"{_TABLE}name"): table for table in tables}[sheet], 0
    for cells in table.iter(f"{_TABLE}table-row"):
        column = 0
        for cell in cells:
            if (rows := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                yield Merge(column, row, row + rows - 1)
            column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        row += int(cells.get(f"{_TABLE}number-rows-repeated", 1))


def filled_down(name: str, cells: pl.DataFrame, merges: list[Merge], margin: int) -> pl.DataFrame:
    """Each row that has cells of its own gets the value of the ranges that it lies in.

    Sums of money stay in their first row, and so count once. `margin` columns precede the cells.
    """
    columns = cells.get_columns()
    is_used = cells.select(pl.any_horizontal(pl.all() != "")).to_series().to_list()
    by_column: dict[int, list[Merge]] = {}
    for merge in merges:
        if 0 <= merge.column - margin < cells.width and merge.first_row < cells.height:
            by_column.setdefault(merge.column - margin, []).append(merge)
    for place, ranges in by_column.items():
        values = columns[place].to_list()
        headings = [text for text in values[:_HEADING_ROWS] if text]
        is_size = any(roles.candidates(role, headings) for role in ("size", "fill_size"))
        is_money = any(roles.candidates(role, headings) for role in ("fee", "filled_value"))
        for _, first, last in ranges:
            rows = [n for n in range(first + 1, min(last + 1, cells.height)) if is_used[n]]
            is_number = bool(re.match(r"\W*\d", values[first] or ""))
            if rows and is_number and is_size:
                raise DataError(
                    f"{name} has one size in cells that are merged over rows {first + 1} to "
                    f"{last + 1}, which may be that of each row or of them all. Unmerge the cells, "
                    "and give each row its size."
                )
            for row in () if is_number and is_money else rows:
                values[row] = values[first]
        columns[place] = pl.Series(columns[place].name, values, pl.String)
    return pl.DataFrame(columns)
