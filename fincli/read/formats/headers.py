"""Telling the header, a row of units and row names from the data in a file's first rows."""

import re
from collections import Counter
from collections.abc import Callable

LOOKS_LIKE_DATA = re.compile(r"[-+$€£(]?\.?\d|\[+[-\d\]\"']")
_UNIT = r".*[^\W\d].*|[$€£¥%#]|[(\[]?-+[)\]]?"
_NO_VALUE = r"(?i)n/?a|#n/a|nan|nat|null|none"
HEADER_WITHIN = 50


def header_row(rows: list[list[str]], width: int, known: Callable[[str], bool]) -> int | None:
    """The row that names most known columns, or else the first full row if it is all words."""
    if rows and _is_fix_tags(rows[0]):
        return 0
    best, best_score = None, 0
    first_full = None
    for number, cells in enumerate(rows[:HEADER_WITHIN]):
        filled = [cell for cell in cells if cell]
        data = sum(bool(LOOKS_LIKE_DATA.match(cell)) for cell in filled)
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
    return None if any(map(LOOKS_LIKE_DATA.match, rows[first_full])) else first_full


class Footnotes:
    """Tells sentences below a blank line, such as a broker's disclaimer, from rows."""

    def __init__(self, width: int) -> None:
        self._width, self._is_below_gap, self._is_in_prose = width, False, False

    def include(self, cells: list[str]) -> bool:
        """To be asked of each row in turn."""
        if not any(cells):
            self._is_below_gap = True
        elif self._is_below_gap and self._width > 2:
            filled = [cell for cell in cells if cell]
            self._is_in_prose = (
                (len(filled) == 1 or len(cells) < self._width)
                and (self._is_in_prose or len(filled[0].split()) > 2)
                and not any(map(LOOKS_LIKE_DATA.match, filled))
            )
            return self._is_in_prose
        return False


def _is_fix_tags(cells: list[str]) -> bool:
    """Distinct numbers, with those of ExecType or OrdStatus and of a fill's size and price."""
    tags = set(cells)
    has_fills = tags >= {"31", "32"} or tags >= {"6", "14"}
    is_numbers = len(tags) == len(cells) and all(map(str.isdigit, cells))
    return is_numbers and has_fills and not tags.isdisjoint({"150", "39"})


def is_units(rows: list[list[str]]) -> bool:
    """Whether the first row has words, and nothing else, above the numbers of the next."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or "".join(rows[0]).startswith("#"):
        return False
    above_numbers = [
        unit for unit, cell in zip(*rows[:2], strict=True) if LOOKS_LIKE_DATA.match(cell)
    ]
    has_words = any(
        re.fullmatch(_UNIT, unit) and not re.fullmatch(_NO_VALUE, unit) for unit in above_numbers
    )
    return has_words and not any(map(LOOKS_LIKE_DATA.match, rows[0]))


def has_row_names(
    heading: str, header: list[str], lines: list[str], data: list[list[str]], separator: str
) -> bool:
    """R gives row names no heading. It quotes them, or else they count from 1."""
    names = [cells[0] for cells in data]
    if {len(cells) for cells in data} != {len(header) + 1} or len(set(names)) < len(names):
        return False
    lines = [line.strip() for line in lines if line.strip()]
    counted = names == [str(number + 1) for number in range(len(names))]
    quoted = all(line.lstrip("\ufeff").startswith('"') for line in [heading, *lines])
    if all(line.endswith(separator) for line in lines):  # as likely a separator too many
        return quoted and counted and lines[0].count('"') < 2 * len(header)
    return quoted or (counted and len(names) > 1)


def width_under(header: list[str], data: list[list[str]]) -> int:
    """Cells in a row: the header's, give or take a separator that ends every line."""
    widths = Counter(map(len, data)).most_common(1)
    usual = widths[0][0] if widths else len(header)
    if usual < len(header) and not any(header[usual:]):
        return usual
    ends_empty = all(not any(cells[len(header) :]) for cells in data if len(cells) == usual)
    return usual if usual > len(header) and ends_empty else len(header)
