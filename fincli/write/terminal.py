"""Tables for people. Columns that don't fit go to a further table, and none is cut short."""

import io
import math
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import median

import polars as pl
from msgspec import Struct
from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from fincli.contract.stream import Frames
from fincli.errors import printable, wrapped
from fincli.write.cells import as_plain_cells, with_iso_times

_MOST_ROWS, _ROWS_AT_EACH_END = 60, 10
_EXACT_DIGITS = 10
_RELATIVE = re.compile(
    r"(^|_)(bps|ratio|rate|share|otr|imbalance|participation|rank|over|num_spreads)(_|$)"
)
_GAP, _WIDTH_OF_IDS = 2, 30
_PADDING = "\U000f0000"  # a private character, one cell wide
_GAP_ROW = "\u2026"


class _Column(Struct, frozen=True):
    name: str
    cells: list[str]
    is_number: bool

    @property
    def width(self) -> int:
        return max(cell_len(line) for cell in [self.name, *self.cells] for line in cell.split("\n"))


def _exact_decimals(value: float) -> int:
    return max(0, -int(Decimal(repr(value)).normalize().as_tuple().exponent))


def _decimals_for(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value)))


def _decimals(values: list[float]) -> int:
    """The decimals to show: all of short numbers, else 7 digits of the largest and 4 of each."""
    values = [abs(value) for value in values if value]
    exact = max(map(_exact_decimals, values), default=0)
    if all(_exact_decimals(value) <= _decimals_for(value, _EXACT_DIGITS) for value in values):
        return exact
    return min(exact, max(2, _decimals_for(max(values), 7), _decimals_for(min(values), 4)))


def _decimals_that_matter(values: list[float]) -> int:
    """Of basis points and ratios: two, or enough for two digits of a typical value."""
    sizes = [abs(value) for value in values if value]
    return min(_decimals(values), max(2, _decimals_for(median(sizes), 2))) if sizes else 0


def _aligned(values: list[float | None], *, is_relative: bool) -> list[str]:
    """Numbers with their decimal points in line."""
    known = [value for value in values if value is not None]
    places = _decimals_that_matter(known) if is_relative else _decimals(known)

    def cell(value: float) -> str:
        # Zeros pad numbers of a kind, but would lend 65,000.5 the precision of 0.00001234.
        fits = not value or places <= _decimals_for(value, _EXACT_DIGITS + 2)
        shown = places if fits else min(places, _decimals([value]))
        return f"{value:,.{shown}f}" + " " * (places - shown + (places > 0 and shown == 0))

    return ["" if value is None else cell(value) for value in values]


def _times(column: pl.Series) -> tuple[str, list[str]]:
    """Times with like digits. A date or offset that all share moves to the heading."""
    parts = (
        with_iso_times(column.to_frame())
        .to_series()
        .str.extract_groups(r"^(?:(?<day>.*)T)?(?<clock>[\d:]+)\.?(?<fraction>\d*)(?<zone>.*)$")
        .struct.unnest()
    )
    digits = parts["fraction"].str.len_bytes().max()
    cell, heading = pl.col("clock"), []
    if isinstance(digits, int) and digits:
        cell += "." + pl.col("fraction").str.pad_end(digits, "0")
    days, zones = (parts[name].drop_nulls().unique() for name in ("day", "zone"))
    if days.len() > 1:
        cell = pl.col("day") + " " + cell
    if zones.len() > 1:
        cell += pl.col("zone")
    heading += days.to_list() if days.len() == 1 else []
    heading += ["UTC" + zone.strip("Z") for zone in zones if zone and zones.len() == 1]
    return " ".join(heading), parts.select(cell.fill_null("")).to_series().to_list()


def _columns(frame: pl.DataFrame, captions: list[str]) -> Iterator[_Column]:
    sharing: dict[str, list[str]] = {}
    for column in as_plain_cells(frame):
        name = printable(column.name)
        if column.dtype == pl.Time or isinstance(column.dtype, pl.Datetime):
            shared, cells = _times(column)
            if shared:
                sharing.setdefault(shared, []).append(name)
            yield _Column(name, cells, False)
        elif column.dtype.is_float():
            finite = column.set(~column.is_finite().fill_null(True), None)
            is_bound = name in ("low", "high") and "adjusted_bps" in frame.columns
            is_relative = is_bound or bool(_RELATIVE.search(name))
            yield _Column(name, _aligned(finite.to_list(), is_relative=is_relative), True)
        else:
            cells = ["" if value is None else printable(str(value)) for value in column]
            if name == "order_ids":
                cells = [wrapped(cell, _WIDTH_OF_IDS) for cell in cells]
            yield _Column(name, cells, column.dtype.is_numeric())
    captions += [f"{', '.join(names)}: {shared}" for shared, names in sharing.items()]


def _pages(columns: list[_Column], keys: list[_Column], width: int) -> Iterator[list[_Column]]:
    """Runs of columns that fit the width, each led by the `keys` that came before it."""
    page: list[_Column] = []
    for number, column in enumerate(columns):
        has_values = any(shown not in keys for shown in page)
        if has_values and sum(c.width + _GAP for c in [*page, column]) - _GAP > width:
            yield page
            page = [key for key in columns[:number] if key in keys]
        page.append(column)
    yield page


def _table(page: list[_Column], gap_at: int | None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in page:
        table.add_column(
            Text(column.name), justify="right" if column.is_number else "left", no_wrap=True
        )
    for number, cells in enumerate(zip(*(column.cells for column in page), strict=True)):
        if number == gap_at:
            table.add_row(*[_GAP_ROW] * len(page), style="dim")
        # Rich strips spaces at the end of a cell, and they hold the decimal points in line.
        table.add_row(*(Text(cell.rstrip().ljust(len(cell), _PADDING)) for cell in cells))
    return table


def footnote(text: str) -> bytes:
    """A list, whose lines break only after its commas."""
    items = re.sub("(?<!,) ", _PADDING, printable(text))
    return (wrapped(items, screen_width(), "  ").replace(_PADDING, " ") + "\n").encode()


def screen_width() -> int:
    return shutil.get_terminal_size((200, 24)).columns


def rendered(parts: list[RenderableType], *, on_terminal: bool, width: int) -> bytes:
    buffer = io.StringIO()
    console = Console(file=buffer, force_terminal=on_terminal, width=width, height=25)
    if console.no_color:
        console = Console(file=buffer, color_system=None, width=width, height=25)
    for part in parts:
        console.print(part)
    lines = buffer.getvalue().replace(_PADDING, " ").splitlines()
    text = "".join(line.rstrip() + "\n" for line in lines)
    encoding = sys.stdout.encoding if on_terminal else "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("\u2500", "-").replace(_GAP_ROW, ":")
    return text.encode(encoding, "replace")


def table_of(frames: Frames, key_names: Sequence[str], *, on_terminal: bool) -> bytes:
    head = tail = next(frames)
    rows = head.height
    for frame in frames:
        rows += frame.height
        head, tail = (
            pl.concat([head, frame]).head(_MOST_ROWS),
            pl.concat([tail, frame]).tail(_MOST_ROWS),
        )
    is_long = rows > _MOST_ROWS
    if is_long:
        head = pl.concat([head.head(_ROWS_AT_EACH_END), tail.tail(_ROWS_AT_EACH_END)])
    captions = [f"{rows:,} rows (-o FILE or a pipe gets them all)"] if is_long else []
    columns = list(_columns(head, captions))
    keys = [column for column, name in zip(columns, head.columns, strict=True) if name in key_names]
    pages = list(_pages(columns, keys, screen_width()))
    parts: list[RenderableType] = []
    for page in pages:
        parts += [_table(page, _ROWS_AT_EACH_END if is_long else None), Text()]
    parts[-1:] = [Text("; ".join(captions), style="dim")] if captions else []
    widest = max(sum(column.width + _GAP for column in page) for page in pages)
    return rendered(parts, on_terminal=on_terminal, width=max(widest, screen_width()))


def show_listing(header: list[str] | None, rows: list[list[str]]) -> None:
    """A table of printable words, which may wrap."""
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=header is not None
    )
    for number, name in enumerate(header or rows[0]):
        table.add_column(Text(name), overflow="fold", style="" if number or header else "bold")
    for cells in rows:
        table.add_row(*map(Text, cells))
    sys.stdout.buffer.write(
        rendered([table], on_terminal=sys.stdout.isatty(), width=screen_width())
    )
    sys.stdout.buffer.flush()
