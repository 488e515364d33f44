"""A statement's rows taken apart into its tables."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

from msgspec import Struct, field

from fincli.read.formats.headers import LOOKS_LIKE_DATA
from fincli.read.formats.table_choice import Outline

Row = tuple[int, list[str]]  # with the number of its line
Known = Callable[[str], bool]


class Section(Struct):
    name: str
    line: int  # of its header
    columns: list[str]
    rows: list[Row] = field(default_factory=list)

    @property
    def outline(self) -> Outline:
        return Outline(self.name, self.columns, bool(self.rows))


def sections_of(rows: list[Row], known: Known) -> list[Section]:
    """Each has a name of its own. An ordinary table is one section, or none if it has no header."""
    place = marker_place(cells for _, cells in rows)
    sections = _in_blocks(rows, known) if place is None else _by_marker(rows, place)
    seen: Counter[str] = Counter()
    for number, section in enumerate(sections, 1):
        name = section.name or f"table {number}"
        seen[name] += 1
        section.name = name if seen[name] == 1 else f"{name} {seen[name]}"
    return sections


def marker_place(rows: Iterable[list[str]]) -> int | None:
    """Which of the first two cells says Header or Data, where the other names the row's table."""
    headed = set()
    for cells in rows:
        for place, cell in enumerate(cells[:2] if len(cells) > 2 else ()):
            if cell.lower() == "header":
                headed.add((place, cells[1 - place]))
            elif cell.lower() == "data" and (place, cells[1 - place]) in headed:
                return place
    return None


def _by_marker(rows: list[Row], place: int) -> list[Section]:
    """A table whose header comes again with other columns has them all. Totals are no data."""
    marked = [(n, c[place].lower(), c[1 - place], c[2:]) for n, c in rows if len(c) > 2]
    sections: dict[str, Section] = {}
    for line, marker, name, cells in marked:
        if marker == "header":
            columns = sections.setdefault(name, Section(name, line, [])).columns
            columns += (Counter(filter(None, cells)) - Counter(columns)).elements()
    headers: dict[str, list[str]] = {}
    for line, marker, name, cells in marked:
        if marker == "header":
            headers[name] = cells
        elif marker == "data" and name in headers:
            sections[name].rows.append((line, _under(sections[name].columns, headers[name], cells)))
    return list(sections.values())


def _under(columns: list[str], header: list[str], cells: list[str]) -> list[str]:
    """A row that doesn't fit its own header is made not to fit the columns either."""
    if any(cells[len(header) :]):
        return cells + [""] * (len(columns) + 1 - len(cells))
    if any(header[len(cells) :]):
        return cells[: len(columns) - 1]
    by_name = dict(zip(header, cells, strict=False))
    return [by_name.get(column, "") for column in columns]


def is_heading(cells: list[str], known: Known) -> bool:
    """Whether a row names columns beyond doubt."""
    return _is_words(cells) and len({cell for cell in cells if cell and known(cell)}) > 1


def _is_words(cells: list[str]) -> bool:
    return not any(LOOKS_LIKE_DATA.match(cell) or cell.endswith(":") for cell in cells)


def _is_title(filled: list[str]) -> bool:
    return len(filled) == 1 and not LOOKS_LIKE_DATA.match(filled[0])


def _is_particular(filled: list[str], *, is_titled: bool) -> bool:
    """A label and its value, as in a summary of the account."""
    is_pair = len(filled) == 2 and len(filled[0].split()) > 1 and _is_words(filled[:1])
    return filled[0].endswith(":") or (is_titled and is_pair)


def _in_blocks(rows: list[Row], known: Known) -> list[Section]:
    """A table begins at a header under a title or a blank line, and runs to the next."""
    sections: list[Section] = []
    current: Section | None = None
    titles: list[Row] = []
    is_parted = True
    for line, cells in rows:
        filled = [cell for cell in cells if cell]
        if not filled or _is_title(filled):
            titles += [(line, cells)] if filled else []
            is_parted = True
            continue
        title = "".join(titles[-1][1]).strip("#[]=-*: ") if titles else ""
        is_apart = current is not None and (bool(title) or len(cells) != len(current.columns))
        # Unknown words could be a row with no numbers, so they need more than a blank line.
        may_be_header = is_apart and len(set(filled)) == len(filled) > 2 and _is_words(cells)
        if (is_parted or current is None) and (is_heading(cells, known) or may_be_header):
            current = _continued(sections, current, title, cells)
            if current is None:
                sections.append(current := Section(title, line, cells))
        elif _is_particular(filled, is_titled=bool(titles)):
            is_parted = True
            titles = titles and [(line, [""])]  # the title was theirs, and names no table
            continue
        elif current is not None:
            current.rows += [*titles, (line, cells)]
        titles, is_parted = [], False
    if current is not None:
        current.rows += [row for row in titles if len("".join(row[1]).split()) == 1]
    return sections


def _continued(
    sections: list[Section], last: Section | None, title: str, header: list[str]
) -> Section | None:
    """The table that goes on under a repeated header. Its title may have another date or page."""
    if not title:
        return last if last is not None and last.columns == header else None
    words = re.sub(r"\d", "", title)
    alike = (s for s in sections if s.columns == header and re.sub(r"\d", "", s.name) == words)
    return next(alike, None)
