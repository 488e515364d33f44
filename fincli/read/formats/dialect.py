"""Finding a delimited file's separator and header among its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from fincli.errors import DataError
from fincli.read import limits
from fincli.records import record

_SEPARATORS = "\t;|,"  # of two that fit equally, the earlier is less likely to be chance
_LOOKS_LIKE_DATA = re.compile(r"[-+$€£(]?\.?\d|\[+[-\d\]\"']")
_HEADER_WITHIN = 50

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


@record
class Dialect:
    separator: str
    header: list[str] | None
    preamble: list[list[str]]  # the header, and any titles above it
    data_start: int  # in bytes
    width: int
    sample: list[list[str]]
    has_rows: bool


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
    lines = [line for line in lines[: _HEADER_WITHIN + 10] if line.strip()]
    if lines and (declared := re.fullmatch(r'\ufeff?"?sep=(.)"?\s*', lines[0])):
        return declared[1]

    text = "".join(lines)
    if len(marks := [mark for mark in _SEPARATORS if mark in text]) == 1 and marks[0] in lines[0]:
        return marks[0]

    def fit(separator: str) -> int:
        """How many lines it cuts into one same number of cells, of two or more."""
        if separator not in text:
            return 0
        widths = Counter(len(cells) for _, cells in records(lines, separator) if len(cells) > 1)
        return max(widths.values(), default=0)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    # A separator that cuts the first line and no other is that of a header over ragged rows.
    best = max(fits, key=lambda s: (fits[s], bool(lines) and s in lines[0]))
    if fits[best] * 2 < len(lines) and fit(" ") == len(lines):
        return " "
    return best if fits[best] else ","


def _header_row(rows: list[list[str]], width: int, known: Callable[[str], bool]) -> int | None:
    """The row that names most known columns, or else the first full row if it is all words."""
    best, best_score = None, 0
    first_full = None
    for number, cells in enumerate(rows[:_HEADER_WITHIN]):
        filled = [cell for cell in cells if cell]
        data = sum(bool(_LOOKS_LIKE_DATA.match(cell)) for cell in filled)
        if first_full is None and len(cells) >= width and len(filled) * 2 > width:
            first_full = number
        if data * 2 >= len(filled):
            if first_full is not None and best_score > 1:
                break
            continue
        score = sum(map(known, filled))
        if score > max(best_score, bool(data)):
            best, best_score = number, score
    if best is not None or first_full is None:
        return best
    return None if any(map(_LOOKS_LIKE_DATA.match, rows[first_full])) else first_full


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
    at = _header_row(rows, width, known)
    header, start = (None, 0) if at is None else (rows[at], at + 1)
    if start < len(rows) and rows[start] and all(re.fullmatch("-{3,}", c) for c in rows[start]):
        start += 1  # the rule that database consoles draw under a header
    data = [cells for cells in rows[start:] if any(cells)]
    if header is not None:
        width = _width_under(header, data)
        header = (header + [""] * width)[:width]
    if width > limits.COLUMNS:
        raise too_wide(name)
    header_lines = numbered[start - 1][0] if start else 0
    data_start = sum(len(line) + 1 for line in head.split(b"\n", header_lines)[:header_lines])
    sample = [cells for cells in data if len(cells) == width and cells not in rows[:start]]
    return Dialect(separator, header, rows[:start], data_start, width, sample, bool(data))


def _width_under(header: list[str], data: list[list[str]]) -> int:
    """Cells in a row: the header's, give or take a separator that ends every line."""
    widths = Counter(map(len, data)).most_common(1)
    usual = widths[0][0] if widths else len(header)
    if usual < len(header) and not any(header[usual:]):
        return usual
    ends_empty = all(not any(cells[len(header) :]) for cells in data if len(cells) == usual)
    return usual if usual > len(header) and ends_empty else len(header)


def too_wide(name: str) -> DataError:
    return DataError(
        f"{name} has more columns than the limit of {limits.COLUMNS:,}. "
        "Check its line ends, or keep fewer columns."
    )
