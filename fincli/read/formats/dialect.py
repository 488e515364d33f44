"""Finding a delimited file's separator and header among its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct

from fincli.errors import DataError
from fincli.read.formats.comments import Comments
from fincli.read.formats.headers import (
    HEADER_WITHIN,
    LOOKS_LIKE_DATA,
    Footnotes,
    has_row_names,
    header_row,
    is_units,
    width_under,
)
from fincli.read.vocabulary import limits

_SEPARATORS = "\t;|,"  # of two that fit equally, the earlier is less likely to be chance

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


class Dialect(Struct, frozen=True):
    separator: str
    header: list[str] | None
    preamble: list[list[str]]  # the header, and any titles above it
    data_start: int  # in bytes
    width: int
    sample: list[list[str]]
    has_rows: bool
    comments: Comments
    units: list[str]  # a row of them under the header


def records(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's trimmed cells, with the number of the line that it ends on."""
    lines = (line.replace("\r", "").lstrip("\ufeff") for line in lines)
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def split_lines(block: bytes) -> list[str]:
    text = block.decode("utf-8", "fincli-legacy")
    return [line + "\n" for line in text.removesuffix("\n").split("\n")]


def _separator_of(lines: list[str]) -> str:
    lines = [line for line in lines[: HEADER_WITHIN + 10] if line.strip()]
    if lines and (declared := re.fullmatch(r'\ufeff?"?sep=(.)"?\s*', lines[0])):
        return declared[1]

    text = "".join(lines)
    if len(marks := [mark for mark in _SEPARATORS if mark in text]) == 1 and marks[0] in lines[0]:
        return marks[0]

    def fit(separator: str) -> int:
        """How many lines this dialect cuts into the same number of cells, at least two."""
        if separator not in text:
            return 0
        widths = Counter(len(cells) for _, cells in records(lines, separator) if len(cells) > 1)
        return max(widths.values(), default=0)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    # A separator that cuts the first line and no other is that of a header over ragged rows.
    best = max(fits, key=lambda s: (fits[s], bool(lines) and s in lines[0]))
    if fits[best] * 2 < len(lines):
        widths = [len(cells) for _, cells in records(lines, " ")]
        # Above R's row names, the header is a cell short.
        if min(widths) > 1 and set(widths[1:]) in (set(), {widths[0]}, {widths[0] + 1}):
            return " "
    return best if fits[best] else ","


def sniff(
    name: str, head: bytes, separator: str | None, known: Callable[[str], bool], most_lines: int
) -> Dialect:
    lines = split_lines(b"\n".join(head.split(b"\n", most_lines)[:most_lines]))
    if max(lines[0].count(mark) for mark in separator or _SEPARATORS) >= limits.COLUMNS:
        raise too_wide(name)
    separator = separator or _separator_of(lines)
    numbered = list(records(lines, separator))
    rows = [cells for _, cells in numbered]
    widths = Counter(len(cells) for cells in rows if any(cells))
    width = max(widths, key=lambda w: (widths[w], w), default=0)
    at = header_row(rows, width, known)
    header, start = (None, 0) if at is None else (rows[at], at + 1)
    if start < len(rows) and rows[start] and all(re.fullmatch("-{3,}", c) for c in rows[start]):
        start += 1  # the rule that database consoles draw under a header
    has_units = header is not None and is_units(rows[start : start + 2])
    units, start = rows[start] if has_units else [], start + has_units
    header_lines = numbered[start - 1][0] if start else 0
    body = lines[header_lines:]
    comments = _comments(rows[start:], rows[:start], separator, len(header or []) or width)
    uncommented, count = comments.blanked("".join(body).encode(), keep_lines=False)
    body = split_lines(uncommented) if count else body
    data = [cells for _, cells in records(body, separator)] if count else rows[start:]
    footnotes = Footnotes(len(header or []) or width)
    data = [cells for cells in data if not footnotes.include(cells) and any(cells)]
    if header is not None:
        if has_row_names(lines[numbered[at or 0][0] - 1], header, body, data, separator):
            header = ["", *header]
        width = width_under(header, data)
        header = (header + [""] * width)[:width]
    if width > limits.COLUMNS:
        raise too_wide(name)
    data_start = sum(len(line) + 1 for line in head.split(b"\n", header_lines)[:header_lines])
    sample = [cells for cells in data if len(cells) == width and cells not in rows[:start]]
    return Dialect(
        separator, header, rows[:start], data_start, width, sample, bool(data), comments, units
    )


def _comments(
    rows: list[list[str]], preamble: list[list[str]], separator: str, width: int
) -> Comments:
    firsts = [row[0] for row in rows if any(row) and row not in preamble]
    unmarked = [cell for cell in firsts if cell and not cell.startswith(("#", "//"))]
    data = sum(bool(LOOKS_LIKE_DATA.match(cell)) for cell in unmarked)
    return Comments(separator.encode(), width, data * 2 < max(1, len(unmarked)))


def too_wide(name: str) -> DataError:
    return DataError(
        f"{name} has more columns than the limit of {limits.COLUMNS:,}. "
        "Check its line ends, or keep fewer columns."
    )
