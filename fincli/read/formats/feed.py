"""What a vendor says of its messages, for `messages.py` to make rows of them."""

import datetime as dt
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeVar, cast

from msgspec import Struct

from fincli.engine import sizes
from fincli.read.sources.text import Text

T = TypeVar("T")

TRADE, UPDATE = "trade", "update"
SNAPSHOT = "snapshot"  # a whole book, in its place among the updates
SEED = "seed"  # a whole book that was fetched apart from them, and belongs where its id says
LOST = "lost"  # a gap in a connection: once with no symbol, and once for each book that it ends
EVERY_LEVEL = 10**6  # the depth of a channel that has no limit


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


class Feed(Struct, frozen=True):
    name: str  # of its layout
    books: bytes  # patterns for such messages
    trades: bytes
    # Gets a message, and the prefix or stream name that came with it. Gives none for other kinds.
    read: Callable[[Any, str, Capture], Iterable[Message]]
    has_trade_records: bool = False  # that a layout reads as they are, with all their columns
    wrapped_trades: bytes | None = None  # those of its trades that are never plain records


class UnsupportedFeed(Struct, frozen=True):
    title: str
    books: bytes
    plain: Literal["updates", "order-events"]
    quotes: bytes | None = None  # messages that its vendor's layout takes as quotes
