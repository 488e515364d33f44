"""What a vendor says of its messages, for `messages.py` to make rows of them."""

import datetime as dt
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeVar, cast

import polars as pl
from msgspec import Struct

from fincli.engine import sizes
from fincli.read.sources.text import Text

T = TypeVar("T")

TRADE, UPDATE = "trade", "update"
SNAPSHOT = "snapshot"  # a whole book, in its place among the updates
SEED = "seed"  # a whole book that was fetched apart from them, and belongs where its id says
LOST = "lost"  # a gap in a connection: once with no symbol, and once for each book that it ends
EVERY_LEVEL = 10**6  # the depth of a channel that has no limit
LARGEST_NUMBER = 2**61  # of times and ids
MILLISECONDS_END = 10**14  # later times are microseconds


class Message(NamedTuple):
    """A level is a price and a size, as text. A trade is a level on its aggressor's side."""

    kind: str
    symbol: str | None
    time: str | None  # since the epoch
    bids: Sequence[Sequence[str]]
    asks: Sequence[Sequence[str]]
    last_id: str | int | None = None
    previous_id: str | int | None = None
    first_id: str | None = None
    depth: int = EVERY_LEVEL  # 0 for that of its book's snapshot
    condition: str = ""  # of a trade


def microseconds(time: str) -> str:
    """Since the epoch, from seconds or from ISO 8601."""
    if "T" not in time:
        return str(int(Decimal(time) * 10**6))
    since = dt.datetime.fromisoformat(time) - dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
    return str(since // dt.timedelta(microseconds=1))


def trade(
    symbol: str,
    time: str,
    price: str,
    size: str,
    *,
    is_purchase: bool,
    trade_id: str | int | None = None,
) -> Message:
    level = [(price, size)]
    bids, asks = (level, []) if is_purchase else ([], level)
    return Message(TRADE, symbol, time, bids, asks, trade_id)


def oldest_first(trades: Iterable[Message]) -> list[Message]:
    """The trades of one message, by their times and then their ids."""
    return sorted(trades, key=lambda each: (int(each.time or 0), int(each.last_id or 0)))


class Capture:
    """All the files of an input, for what a message leaves open and only others can settle."""

    def __init__(self, texts: Sequence[Text]) -> None:
        self._texts, self._lock = texts, threading.Lock()
        self._surveys: dict[object, object] = {}

    def blocks(self) -> Iterator[bytes]:
        for text in self._texts:
            yield from (block for _, block in text.blocks(0, max(sizes.BLOCK_BYTES, 2**16)))

    def surveyed(self, survey: Callable[[Iterator[bytes]], T]) -> T:
        """It costs a pass over the files, and so is made once, when first needed."""
        with self._lock:
            if survey not in self._surveys:
                self._surveys[survey] = survey(self.blocks())
            return cast(T, self._surveys[survey])

    def holds(self, pattern: bytes) -> bool:
        return any(re.search(pattern, block) for block in self.blocks())


def symbols_in(pattern: bytes) -> Callable[[Iterator[bytes]], set[str]]:
    """A survey of the pattern's one group."""
    return lambda blocks: {
        name.decode(errors="replace") for b in blocks for name in set(re.findall(pattern, b))
    }


class Levels(Struct, frozen=True):
    """Where a form has levels: in `each` item of a list, or one in the message itself."""

    each: str
    price: pl.Expr
    size: pl.Expr
    is_bid: pl.Expr
    time: pl.Expr | None = None  # the latest is their message's


NOTHING = pl.lit(None, pl.String)
IS_ARRAY = pl.col("#0*").is_not_null()
IS_BARE = ~IS_ARRAY & pl.col("stream").is_null()  # an object that no stream's name wraps


class Form(Struct, frozen=True, kw_only=True):
    """A usual `Message`, as its feed's `read` makes it. Columns are paths of `json_fields.py`."""

    when: pl.Expr  # a line is of this form
    each: str = ""  # the list of its messages, if it may hold several
    requires: pl.Expr = pl.lit(True)  # or the line is left to `read`
    kind: pl.Expr
    symbol: pl.Expr
    time: pl.Expr = NOTHING
    levels: Sequence[Levels]
    last_id: pl.Expr = NOTHING
    previous_id: pl.Expr = NOTHING
    first_id: pl.Expr = NOTHING
    depth: pl.Expr = pl.lit(EVERY_LEVEL)
    condition: pl.Expr = pl.lit("")
    is_unsorted: bool = False  # so that a line's messages are to be put `oldest_first`
    # A survey of the symbols for which such lines only repeat what others say.
    repeats: Callable[[Iterator[bytes]], set[str]] | None = None


class Forms(Struct, frozen=True):
    usual: Sequence[Form]
    others: pl.Expr  # a line is of a channel that gives no message


def both_sides(bids: str, asks: str, price: str = "#0", size: str = "#1") -> list[Levels]:
    """The levels in two lists."""
    return [
        Levels(f"{path}[]", pl.col(f"{path}[].{price}"), pl.col(f"{path}[].{size}"), pl.lit(is_bid))
        for path, is_bid in ((bids, True), (asks, False))
    ]


def are_lists(*paths: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(f"{path}*") == "[" for path in paths)


def is_none_of(path: str, *words: str) -> pl.Expr:
    return ~pl.col(path).is_in(words).fill_null(False)


def meaning(words: pl.Expr, meanings: Mapping[str, object]) -> pl.Expr:
    """Null for any other word."""
    return pl.coalesce(
        pl.when(words == word).then(pl.lit(meant)) for word, meant in meanings.items()
    )


def iso_microseconds(path: str) -> pl.Expr:
    """As `microseconds`, of times in UTC. Null for others."""
    is_usual = pl.col(path).str.contains(r"^2\d{3}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d{1,9})?Z$")
    times = pl.col(path).str.to_datetime("%Y-%m-%dT%H:%M:%S%.fZ", time_unit="us", strict=False)
    return pl.when(is_usual).then(times.cast(pl.Int64))


def decimal_microseconds(path: str) -> pl.Expr:
    """As `microseconds`, of seconds that have six decimals. Null for others."""
    digits = pl.col(path).str.replace(".", "", literal=True).cast(pl.Int64, strict=False)
    return pl.when(pl.col(path).str.contains(r"^\d{10}\.\d{6}$")).then(digits)


class Feed(Struct, frozen=True):
    name: str  # of its layout
    books: bytes  # patterns for such messages
    trades: bytes
    # Gets a message, and the prefix or stream name that came with it. Gives none for other kinds.
    read: Callable[[Any, str, Capture], Iterable[Message]]
    forms: Callable[[], Forms]  # by which most lines are read in bulk, to the same effect
    has_trade_records: bool = False  # that a layout reads as they are, with all their columns
    wrapped_trades: bytes | None = None  # those of its trades that are never plain records


class UnsupportedFeed(Struct, frozen=True):
    title: str
    books: bytes
    plain: Literal["updates", "order-events"]
    quotes: bytes | None = None  # messages that its vendor's layout takes as quotes
