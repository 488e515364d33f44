"""The contract between reading and computing: what a measure asks for, and what it gets.

A batch holds `ROW`, `POOL` and a column for each role that was asked for and found. Prices and
sizes are finite Float64 or null, times are as in `clock`, `side` is +1 or -1, and keys are `KEY`s
that are never null. A book has `price_at` and `size_at` columns from level 1: both are null where
the level is absent, and one alone is null where a size is missing, or a price that was not needed.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Literal

import polars as pl
from msgspec import Struct, field

from fincli.contract.clock import Clock, Start

# Keys are numbers of one dictionary, which Polars keeps while any column uses it. Nothing may rest
# on the numbers themselves, which come in the order in which threads happen to meet the names.
KEY = pl.Categorical(pl.Categories("keys", "fincli"))
ROW = "~row"  # grows with the input's order, across files
ROWS_OF_A_FILE = 2**40  # each file has so many numbers of ROW to itself
PLACE_OF_THE_ROW = "the row's place"  # the source of order ids where a file has none
POOL = "~pool"  # a constant: the key of rows that are not grouped
IS_FIRM = "~is firm"  # among quotes for --nbbo, where the layout tells
IS_TRADE = "~is a trade"  # among quotes, where `Needs.marks_trades` and the layout tells
IS_UNKNOWN = "~is unknown"  # among rebuilt books: empty only because of a gap in the feed
TAKES_BACK = "~takes back"  # a trade that an earlier run counted, with its size negated
EXTRA = "@"  # marks the file's own columns, so that no name of theirs collides with ours
SIDES = ("bid", "ask")
BID, ASK = pl.col("bid"), pl.col("ask")

# What an order's `state` may be.
ARRIVES, CONTINUES, REPLACED, ENDS = "arrives", "continues", "replaced", "ends"
FILLS, COMPLETES, BUSTS, CORRECTS = "fills", "completes", "busts", "corrects"
# FIX rows that are never fills, whatever their LastQty. ASIDE is a request or its refusal.
NOTICE, RESTATED, ASIDE = "notice", "restated", "aside"
UNKNOWN = "unknown"  # only where a log is read as trades, and else a bad row
NEVER_FILLS = (NOTICE, RESTATED, ASIDE)
TWO_OWN_SIDES = "trade captures with two sides of the owner"  # a tally of the remarks

Frames = Iterator[pl.DataFrame]
Step = Callable[[pl.DataFrame], pl.DataFrame]
Need = Literal["required", "optional", "unused"]


@cache
def price_at(side: str, level: int) -> str:
    return side if level == 1 else f"{side}_{level}"


@cache
def size_at(side: str, level: int) -> str:
    return f"{side}_size" if level == 1 else f"{side}_size_{level}"


def rank_at(side: str, level: int) -> str:
    """Where levels are folded, the column that tells a level's true number."""
    return f"{side}_rank_{level}"


def levels_in(frame: pl.DataFrame, side: str) -> range:
    """The levels that a batch holds of one side. Array books may differ from batch to batch."""
    columns, depth = set(frame.columns), 0
    while price_at(side, depth + 1) in columns:
        depth += 1
    return range(1, depth + 1)


def unique(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))


class BookNeeds(Struct, frozen=True):
    """Which part of a book to read. A side that the file lacks comes as nulls."""

    sides: tuple[str, ...] = SIDES
    required_sides: tuple[str, ...] = ()
    levels: int | None = 1
    prices: Need = "required"
    sizes: Need = "required"
    shows_sizes: bool = True  # or else the result is the same in any unit of size
    unpriced_sizes: bool = False  # keep the size of a level that has lost its price
    # These let a rebuilt book be cut or folded, where all its levels would cost too much.
    reach: tuple[float, float] | None = None  # from the best price: a distance plus a share of it
    sums_only: bool = False  # levels behind the best may come as one, at their mean price
    amounts: tuple[float, ...] = ()  # of orders; levels that they take whole may come as one
    in_money: bool = False  # the amounts or the sums are of price x size


class Needs(Struct, frozen=True):
    kind: Literal["trades", "quotes", "orders", "fills", "events"]
    time: Need = "optional"
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    book: BookNeeds | None = None
    fills: bool = False  # whichever columns tell an order's fills
    actions: bool = False  # whichever tell what each row does to its order, as its `action`
    by: tuple[str, ...] | None = None
    match: tuple[str, ...] = ()  # another input's groups: those that this one has are its own too
    marks_trades: bool = False
    takes_bars: bool = False  # in place of trades: each at one price, beside its own four
    sums_money: bool = False  # so that a factor which the file's own money shows bears on it
    takes_back: bool = False  # the result is plain sums, so rows with TAKES_BACK may come
    keep: tuple[str, ...] = ()
    ordered: bool = False  # the result depends on order, so a row without its time is no use
    unselected: bool = False  # every row that can be read, whatever the selection, and in silence
    in_hours: bool = False  # --hours holds for it, though it is not the main input
    before_start: bool = False  # also give the rows from before --from
    bucket: int = 0  # its length, where the result uses a time only to find its bucket

    @property
    def idle_roles(self) -> set[str]:
        """Signed sizes bring a side along, which bears only on a run that asks for one."""
        return {"side"}.difference(self.required, self.optional)

    @property
    def shows_money(self) -> bool:
        return self.sums_money or "multiplier" in self.optional

    @property
    def shows_sizes(self) -> bool:
        """Whether the result depends on their unit."""
        return (
            self.book.shows_sizes if self.book and self.kind == "quotes" else self.kind == "trades"
        )


class Shape(Struct, frozen=True):
    """What an input turned out to hold."""

    roles: tuple[str, ...]
    clock: Clock
    groups: tuple[str, ...]
    kept: tuple[str, ...] = ()
    traits: tuple[str, ...] = ()  # the groups that describe a row, and name no instrument
    depth: Mapping[str, int | None] = field(default_factory=dict)  # None: told only by the rows
    start: Start | None = None  # --from, where the rows before it are given too
    layout: str | None = None
    sources: Mapping[str, str] = field(default_factory=dict)  # the first file's column for a role
    time_columns: Mapping[str, str] = field(default_factory=dict)  # the time's, and the date's
    book_before_trade: str | None = None  # as in its layout
    is_sequential: bool = False  # a row depends on earlier ones, so the files can't be read apart
    is_log: bool = False  # of orders, whose fills are the trades
    is_feed: bool = False  # of actions on orders, made a log; no row of it takes another back
    lists_orders: bool = False  # each as it ended, with no row for its arrival
    removes_fills: bool = False  # a feed follows each fill with a cancel of as much
    is_sampled: bool = False  # by --every, and so in order of time and symbol
    input_zone: str | None = None  # assumed of its times; "" for none, and None if they state one
    is_stamped_at_end: bool = False  # bars, whose times here are 1 ns before their stamps
    repeats_by_design: bool = False
    may_repeat: bool = False  # its rows have ids, so each symbol's must be seen together
    inverse_symbols: str | None = None  # a pattern for those whose sizes are money already
    empty: bool = False  # no file has a row, so the clock is a guess

    @property
    def is_unpriced(self) -> bool:
        """Whether it holds only the sizes of a book."""
        return bool(self.depth) and self.sources.keys().isdisjoint(self.depth)

    @property
    def is_selected(self) -> pl.Expr:
        """Whether a row counts itself, and is not only there to prevail after --from."""
        return pl.col("time") >= self.start.for_rows(self.clock) if self.start else pl.lit(True)

    def has(self, role: str) -> bool:
        return role in self.roles

    @property
    def has_fill_sizes(self) -> bool:
        """As a log of orders has, and a feed of actions has not."""
        return self.has("fill_size") or self.has("cum_size")

    @property
    def are_bars(self) -> bool:
        return self.has("close")

    @property
    def keys(self) -> list[str]:
        return list(self.groups) or [POOL]

    @property
    def series(self) -> list[str]:
        """The keys within which one row follows another: never across symbols."""
        return unique(["sym"] if self.has("sym") else [], self.groups) or [POOL]

    @property
    def instrument(self) -> list[str]:
        """The keys within which a price or a running total follows another."""
        return [key for key in self.series if key not in self.traits] or [POOL]

    def row_columns(self, measures: Iterable[str]) -> list[str]:
        """The columns of a per-row result."""
        return unique(filter(self.has, ["time", "sym"]), self.groups, measures, self.kept)


class Result(Struct, frozen=True):
    """Rows as users get them. `groups` are the columns that tell one instrument from another."""

    frames: Frames
    groups: list[str]
    is_per_row: bool
    keys: Sequence[str] = ()  # the columns that tell one row from another
    reading: str = ""  # how the main input was read, unless that is plain from its names


class Period(Struct, frozen=True):
    """The times that are chosen of an input, so that another's rows can be held to them."""

    start: Start | None = None  # --from, which `mask` leaves aside
    mask: Callable[[pl.DataFrame], pl.Series | None] = lambda _: None  # None stands for all rows


class Stream(Struct, frozen=True, eq=False):
    """An input. `read(step)` starts from its first row and applies `step` to batches in parallel.

    It yields at least one batch, so that an empty input still has columns.
    """

    name: str
    shape: Shape
    read: Callable[[Step], Frames]
    period: Callable[[], Period] = Period
