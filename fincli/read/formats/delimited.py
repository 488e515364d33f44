"""CSV and its kin. A regular block is parsed by Polars; only an irregular one goes row by row."""

import codecs
import csv
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import IO

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import NAME, answer
from fincli.contract.remarks import Remarks
from fincli.engine import sizes
from fincli.engine.buffers import without
from fincli.errors import DataError, listing
from fincli.read.formats.converted import ConvertedText
from fincli.read.formats.dialect import Dialect, records, sniff, split_lines
from fincli.read.formats.headers import Footnotes
from fincli.read.formats.lines import LineTable
from fincli.read.formats.statement import chosen_section, known_names
from fincli.read.formats.table import BadRows, Bundle, Content, Dtypes, is_pattern
from fincli.read.formats.total_rows import is_total
from fincli.read.sources.compression import open_bytes, reading, unpacked_size
from fincli.read.sources.files import File
from fincli.read.sources.text import Text, refuse_deep_nesting, tell_of_legacy_bytes, too_long
from fincli.read.vocabulary.roles import candidates, plain
from fincli.read.vocabulary.settings import Settings

_TRAILER = (
    r"END|(?i:(grand |transactions |account )?totals?|sum|summe|gesamt):?|\(\d+ rows?( affected)?\)"
)
_EXACT_ROLES = ("order_id", "replaces", "trade_id", "time", "order_time", "sym")
_FEW_COLUMNS = 3  # to parse so many for nothing is quicker than to count the cells of each row
_LARGEST_BUNDLE = 2  # in blocks, since a packed file may hold more than it seemed to
_LONGEST_TOTAL = 2**14  # in bytes


def open_table(content: Content) -> "Delimited":
    """With no header, the columns are numbered until they are `named`."""
    settings, known = content.settings, known_names(content.settings)

    def dialect_of(text: Content) -> Dialect:
        separator = text.settings.separator
        return sniff(text.file.name, text.first_lines, separator, known, settings.sample_lines)

    dialect = dialect_of(content)
    if (section := chosen_section(content, dialect)) is not None:
        content, dialect = section, dialect_of(section)
    if dialect.units:
        units = listing(filter(None, dialect.units), 8)
        content.remarks.note(f"the row under the header was taken for units ({units})")
    return Delimited(content.text, dialect, dialect.header or [""] * dialect.width, settings)


class Delimited(LineTable):
    small_share = 0.25

    def __init__(self, text: Text, dialect: Dialect, names: list[str], settings: Settings) -> None:
        super().__init__(text, _distinct(names), dialect.data_start)
        self.separator, self.dialect = dialect.separator, dialect
        self._settings = settings
        self._position = {name: number for number, name in enumerate(self.schema)}
        self._mark = dialect.separator.encode()
        self._row_shape = self._mark * (dialect.width - 1) + b"\n"
        self._other_bytes = bytes(set(range(256)) - set(self._mark + b'"\n'))

    def named(self, names: list[str]) -> "Delimited":
        return Delimited(self.text, self.dialect, names, self._settings)

    def misheaded(self, names: list[str]) -> "Delimited":
        """Under these names, if its rows have that many cells and its header has not."""
        lines = split_lines(self.text.head())[1:250]
        rows = [cells for _, cells in records(lines, self.separator or ",") if any(cells)]
        if not rows or len(rows[0]) != len(names):
            return self
        sample = [cells for cells in rows if len(cells) == len(names)]
        dialect = replace(self.dialect, header=names, width=len(names), sample=sample)
        return Delimited(self.text, dialect, names, self._settings)

    @property
    def is_empty(self) -> bool:
        return not self.dialect.has_rows

    def _sample(self, name: str) -> list[str | None]:
        at = self._position[name]
        return [cells[at] for cells in self._sampled_rows]

    @cached_property
    def _sampled_rows(self) -> list[list[str]]:
        rows = self.dialect.sample
        ends_in_trailer = rows and (self._is_trailer(rows[-1]) or is_total(rows[-1], rows))
        return rows[:-1] if ends_in_trailer and not self._is_kept(rows[-1]) else rows

    def _could_be_data(self, closing_row: list[str]) -> bool:
        return closing_row[0] != "END" and len(closing_row) == self.dialect.width

    def _is_kept(self, closing_row: list[str]) -> bool:
        return self._settings.all_rows and self._could_be_data(closing_row)

    def _load(self, offset: int, block: bytes, dtypes: Dtypes, bad_rows: BadRows) -> pl.DataFrame:
        if isinstance(self.text, ConvertedText):
            self._doubt_lost_digits(self.text.long_numbers, dtypes, bad_rows.remarks)
        data, comments = self.dialect.comments.blanked(block, keep_lines=False)
        if comments:
            bad_rows.remarks.count_in_note("comment lines among the rows, left out", comments)
        if b"[" in data:
            refuse_deep_nesting(self.file.name, data)
        if data and (frame := self._parse_regular(data, dtypes)) is not None:
            return frame
        rows = [cells for _, cells in self._good_rows(offset, block, bad_rows)]
        columns = {name: [cells[self._position[name]] for cells in rows] for name in dtypes}
        return pl.DataFrame(columns, schema=dict.fromkeys(dtypes, pl.String))

    def _doubt_lost_digits(
        self, places: Mapping[int, str], dtypes: Dtypes, remarks: Remarks
    ) -> None:
        """An amount is near enough without its last digits, but an id or a time is another."""
        for name in (name for name in dtypes if self._position[name] in places):
            text = (
                f"{name} in {self.file.name} has numbers too long for a cell, such as "
                f"{places[self._position[name]]}, whose last digits are lost"
            )
            named = {
                role for role, given in self._settings.col.items() if plain(given) == plain(name)
            }
            exact = (role for role in _EXACT_ROLES if role in named or candidates(role, [name]))
            if (role := next(exact, None)) is None:
                remarks.report("odd-file", text)
                continue
            other = answer("names another column", col={role: NAME})
            if role == "trade_id":
                other = answer("does without the ids", col={role: ""})
            remarks.report("odd-file/lost-digits", text, answer("store them as text"), other)

    def _bundle(self, files: list[File], dtypes: Dtypes) -> Bundle | None:
        if not self.text.is_utf8 or isinstance(self.text, ConvertedText):
            return None
        start, bodies, room = self.dialect.data_start, [], _LARGEST_BUNDLE * sizes.BLOCK_BYTES
        for file in files:
            with open_bytes(file.name, file.path) as stream:
                if stream.read(start) != self._heading:
                    return None
                length = min(room, file.span[1] - start) if file.span else room
                body = _at_most(length, stream)
            if (room := room - len(body)) <= 0:
                return None
            if not body.endswith(b"\n") or body.endswith((b"\n\n", b"\n\r\n")):
                body = body.rstrip(b"\r\n") + b"\n"
            if body.startswith(codecs.BOM_UTF8) or self._ends_in_trailer(body):
                return None
            bodies.append(body)
        text = b"".join(bodies)
        # `count` looks at one byte at a time, and takes twice as long.
        counts = pl.Series([len(body) - len(body.replace(b"\n", b"")) for body in bodies])
        del bodies
        if self.dialect.comments.blanked(text, keep_lines=False)[1]:
            return None
        frame = self._parse_regular(text, dtypes)
        if frame is None or dict(frame.schema) != dtypes or frame.height != counts.sum():
            return None
        return frame, counts, start

    def first_line_of(self, file: File) -> bytes:
        with open_bytes(file.name, file.path) as stream:
            stream.read(self.dialect.data_start)
            return stream.readline(_LONGEST_TOTAL)

    def text_bytes_of(self, file: File) -> int:
        with reading(file.name):
            return unpacked_size(file.path)

    @cached_property
    def _heading(self) -> bytes:
        return self.text.head()[: self.dialect.data_start]

    def _ends_in_trailer(self, block: bytes) -> bool:
        cells = block[block.rfind(b"\n", 0, -1) + 1 :].split(self._mark)
        texts = [cell.strip(b' "\r\n').decode("latin-1") for cell in cells]
        return self._is_trailer(texts) or self._closing_total(block) is not None

    def _closing_total(self, block: bytes) -> list[str] | None:
        tail = block[-_LONGEST_TOTAL:].rstrip(b"\r\n" + self._mark)
        line = split_lines(tail[tail.rfind(b"\n") + 1 :])
        cells = next(records(line, self.dialect.separator))[1]
        return cells if is_total(cells, self.dialect.sample) else None

    def _parse_regular(self, block: bytes, dtypes: Dtypes) -> pl.DataFrame | None:
        if block.endswith((b"\n\n", b"\n\r\n")):
            block = block.rstrip(b"\r\n")
        # Polars takes a block that starts with "x^" for zlib data.
        if self._ends_in_trailer(block) or block.startswith(b"x^") or self._mark == b" ":
            return None
        if b'"' in block and self._mark + b' "' in block:  # Polars would keep these quotes
            return None
        unused = {name: pl.String for name in self._position if name not in dtypes}
        if len(unused) > _FEW_COLUMNS or b'"' in block:
            unused = {}
        for types in (dtypes, dict.fromkeys(dtypes, pl.String)):
            with suppress(pl.exceptions.PolarsError):
                frame = self._parse(block, {**types, **unused})
                break
        else:
            return None
        if not self._has_whole_rows(block, frame):
            return None
        if self._repeats_header(frame := without(frame, *unused)):
            return None
        if b" " in block or b"\xa0" in block:
            frame = frame.with_columns(pl.col(pl.String).str.strip_chars())
        return frame

    def _parse(self, block: bytes, types: Dtypes) -> pl.DataFrame:
        names = sorted(types, key=self._position.__getitem__)
        schema = {str(at): types.get(name, pl.String) for name, at in self._position.items()}
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=self.dialect.separator,
            schema=schema,
            columns=[self._position[name] for name in names] if len(names) < len(schema) else None,
        )
        frame.columns = names
        return frame

    def _has_whole_rows(self, block: bytes, frame: pl.DataFrame) -> bool:
        """Polars pads short rows with nulls, and sees long ones only if it reads every column."""
        has_nulls = frame.to_series(-1).has_nulls()
        if has_nulls and frame.select(pl.all_horizontal(pl.all().is_null()).any()).item():
            blank = b"\n" + self._row_shape[:-1]
            if any(blank + end in b"\n" + block + b"\n" for end in (b"\n", b"\r")):
                return False
        if frame.width == self.dialect.width and not has_nulls:
            return True
        shape = block.translate(None, self._other_bytes)
        if b'"' in shape:
            shape = b"".join(shape.replace(b'""', b"").split(b'"')[::2])
        ending = b"" if block.endswith(b"\n") else b"\n"
        return shape + ending == self._row_shape * frame.height

    def _repeats_header(self, frame: pl.DataFrame) -> bool:
        """A header among the rows spoils the parse of a number; this finds it where all is text."""
        column = frame.to_series(-1)
        if not self.dialect.header or any(kind != pl.String for kind in frame.dtypes):
            return False
        return column.str.strip_chars().is_in([*filter(None, self.dialect.header)]).any()

    def _is_trailer(self, cells: list[str]) -> bool:
        """A row of totals, or a vendor's END row, as against a trade in the symbol SUM."""
        if cells[:1] == [""]:
            return next(filter(None, cells), "").lower().rstrip(":") in ("total", "grand total")
        if not cells or not re.fullmatch(_TRAILER, cells[0]):
            return False
        first_row = next(iter(self.dialect.sample), [""])
        may_be_symbol = first_row[0][:1].isalpha() or candidates("sym", list(self.schema)[:1])
        has_gaps = len(cells[0]) > 3 and "" in cells
        return len(cells) != self.dialect.width or has_gaps or not may_be_symbol

    def _good_rows(
        self, offset: int, block: bytes, bad_rows: BadRows
    ) -> Iterator[tuple[int, list[str]]]:
        dialect, name = self.dialect, self.file.name
        block = dialect.comments.blanked(block, keep_lines=True)[0]
        try:
            block.decode()
        except UnicodeDecodeError:
            tell_of_legacy_bytes(name, bad_rows.remarks)
        headings, total = sorted(dialect.header or []), self._closing_total(block)
        footnotes = Footnotes(dialect.width)
        try:
            for line, cells in records(split_lines(block), dialect.separator):
                is_prose = footnotes.include(cells)
                if not any(cells) or cells in dialect.preamble:
                    continue
                if is_prose:
                    bad_rows.remarks.count_in_note("lines of prose below the rows, left out", 1)
                elif (cells == total or self._is_trailer(cells)) and not self._is_kept(cells):
                    self._tell_of_closing_row(cells, bad_rows.remarks)
                elif len(cells) != dialect.width or _swallows_rows(cells, dialect):
                    describe = partial(self._misshapen, offset, line, cells)
                    are_most = partial(self._are_mostly_misshapen, block)
                    bad_rows.report("having too few or too many cells", 1, describe, are_most)
                elif cells[0] in headings and sorted(cells) == headings:
                    raise DataError(
                        f"{self._place(offset, line)}: a second header puts the columns in "
                        "another order. Give the files that were joined here one by one."
                    )
                else:
                    yield line, cells
        except csv.Error:
            raise too_long(name) from None

    def _tell_of_closing_row(self, cells: list[str], remarks: Remarks) -> None:
        if (label := next(filter(None, cells))) != "END":
            undoing = [answer("keeps it", all_rows=True)] if self._could_be_data(cells) else []
            text = f"a closing row of {self.file.name} ({label!r}) is no data, and was left out"
            remarks.report("odd-file/totals", text, *undoing)

    def _are_mostly_misshapen(self, block: bytes) -> bool:
        rows = records(split_lines(block), self.dialect.separator)
        widths = [len(cells) for _, cells in rows if any(cells)]
        return 2 * widths.count(self.dialect.width) < len(widths)

    def _misshapen(self, offset: int, line: int, cells: list[str]) -> str:
        width, text = self.dialect.width, self.dialect.separator.join(cells)
        place = self._place(offset, line - text.count("\n"))
        if "\n" in text:
            return f"{place}: a quote is opened and not closed: {text[:60]!r}."
        how = "is cut short" if len(cells) < width else "is too long"
        return (
            f"{place}: the row {how}, with {len(cells)} cells for {width} columns: {text[:60]!r}."
        )


def _at_most(length: int, stream: IO[bytes]) -> bytes:
    """`read` would first set aside all of the length."""
    parts = []
    while length > 0 and (part := stream.read(min(length, 2**20))):
        parts.append(part)
        length -= len(part)
    return b"".join(parts)


def _swallows_rows(cells: list[str], dialect: Dialect) -> bool:
    """Whether a quoted cell runs over what looks like whole further rows."""
    return any(
        line.count(dialect.separator) == dialect.width - 1 > 0
        for cell in cells
        if "\n" in cell
        for line in cell.split("\n")[1:]
    )


def _distinct(names: list[str]) -> list[str]:
    """Pad a repeated name, so that it still matches the same role and the clash is reported."""
    seen: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name or f"column_{number}"
        while name in seen or is_pattern(name):
            name += " "
        seen[name] = None
    return list(seen)
