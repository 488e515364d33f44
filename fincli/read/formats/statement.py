"""Delimited text that holds several tables. The chosen one is written out by itself."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl
from msgspec.structs import replace

from fincli.errors import DataError
from fincli.read.formats.converted import ConvertedText, converted
from fincli.read.formats.dialect import Dialect, records, split_lines
from fincli.read.formats.sections import Known, Section, is_heading, marker_place, sections_of
from fincli.read.formats.table import Content
from fincli.read.formats.table_choice import Outline, choose
from fincli.read.sources.text import too_long
from fincli.read.vocabulary import limits, roles
from fincli.read.vocabulary.settings import Settings

_LINE_OF_WORDS = re.compile(rb"\n((?:[^\n\d]++|(?<=[A-Za-z_])\d++)++)(?=\n)")
_SEARCHED_BYTES = 2**21  # for a second header, where the first has a title
_SEARCHED_LINES = 1_000


def known_names(settings: Settings) -> Known:
    given = {roles.plain(column) for column in settings.col.values()}
    return lambda name: roles.is_known(name) or roles.plain(name) in given


def chosen_section(content: Content, dialect: Dialect) -> Content | None:
    """None for a file of one table, which is read as it lies."""
    known = known_names(content.settings)
    try:
        if not _may_be_statement(content, dialect, known):
            return None
        rows = list(records(split_lines(_whole(content)), dialect.separator))
    except csv.Error:
        raise too_long(content.file.name) from None
    sections = sections_of(rows, known)
    if marker_place(cells for _, cells in rows) is None and _is_one_table(sections, dialect):
        return None
    section = sections[choose([section.outline for section in sections], content)]
    return _written_out(section, content, dialect.separator)


def _may_be_statement(content: Content, dialect: Dialect, known: Known) -> bool:
    """A quick look for a second header. A file that begins with its own gets only a glance."""
    if content.settings.names:
        return False
    if marker_place([*dialect.preamble, *dialect.sample[:3]]) is not None:
        return True
    if _is_titled_positions(dialect):
        return True
    text = content.first_lines
    if content.settings.sheet:
        text = _first_bytes(content, limits.STATEMENT_BYTES)
    elif len(dialect.preamble) > 1:
        text = _first_bytes(content, _SEARCHED_BYTES)
    lines = islice(_LINE_OF_WORDS.finditer(b"\n" + text), _SEARCHED_LINES)
    wordy = {line[1].decode("utf-8", "fincli-legacy") for line in lines}
    if len(wordy) < 2:
        return False
    rows = [next(records([line], dialect.separator))[1] for line in wordy]
    if not any(is_heading(cells, known) for cells in rows):
        return False
    if not any(any(cells) and cells not in dialect.preamble for cells in rows):
        text = text[: dialect.data_start]
    searched = list(records(split_lines(text), dialect.separator))
    has_markers = marker_place(cells for _, cells in searched) is not None
    return has_markers or not _is_one_table(sections_of(searched, known), dialect)


def _is_titled_positions(dialect: Dialect) -> bool:
    titles = [cells for cells in dialect.preamble[:-1] if any(cells)]
    return bool(titles) and Outline("".join(titles[-1]), ()).is_of_positions


def _is_one_table(sections: list[Section], dialect: Dialect) -> bool:
    """Particulars of the account above the header are no table, unless they have prices."""
    if len(sections) < 2:
        return not (sections and _is_titled_positions(dialect))
    *above, last = sections
    return last.columns in dialect.preamble[-2:] and not any(
        section.columns == last.columns
        or section.outline.has_heading("price|qty|quantity|bid")
        or roles.candidates("price", section.columns)
        for section in above
    )


def _first_bytes(content: Content, most: int) -> bytes:
    span = content.file.span
    with content.text.open() as stream:
        return stream.read(min(most, span[1]) if span else most)


def _whole(content: Content) -> bytes:
    if len(text := _first_bytes(content, limits.STATEMENT_BYTES + 1)) > limits.STATEMENT_BYTES:
        raise DataError(
            f"{content.file.name} holds several tables, and is longer than the limit of "
            f"{limits.STATEMENT_BYTES // 2**20} MB for such a file. Save the table by itself."
        )
    return text


def _written_out(section: Section, content: Content, separator: str) -> Content:
    """Blank lines stand for those of other tables, so that messages give the file's own lines."""
    text, span = content.text, content.file.span
    consumed = text.lines_before(span[0]) if span else 0  # by earlier runs with --state
    rows = [row for row in section.rows if row[0] > consumed]
    last = above = rows[0][0] - 1 if rows else section.line
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator="\n")
    writer.writerow(section.columns)
    for line, cells in rows:
        out.write("\n" * (line - last - 1))
        writer.writerow(cell.replace("\n", " ") for cell in cells)
        last = line
    with content.scratch.new_file() as copy:
        copy.write(out.getvalue().encode())
    unit, long_numbers = "line", {}
    if isinstance(text, ConvertedText):
        unit, long_numbers = text.unit, dict(text.long_numbers)
    return converted(content, copy.name, unit, separator, long_numbers, above - 1)


def tables_of_sheet(
    name: str, cells: pl.DataFrame, settings: Settings
) -> Iterator[tuple[str | None, Outline]]:
    """Each table of a workbook's sheet, with its name as a section if the sheet has several."""
    rows = [[(cell or "").strip() for cell in row] for row in cells.iter_rows()]
    sections = sections_of(list(enumerate(rows, 1)), known_names(settings))
    if len(sections) < 2:
        yield None, Outline(name, sections[0].columns if sections else rows[0])
        return
    for section in sections:
        yield section.name, replace(section.outline, name=f"{name} / {section.name}")
