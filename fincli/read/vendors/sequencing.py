"""Putting numbered messages in sequence: which of them apply, and where a book is lost."""

from collections import Counter, defaultdict, deque
from typing import NamedTuple

from msgspec import Struct, field

from fincli.market.books import events as ev
from fincli.read.formats.feed import EVERY_LEVEL, LOST, SEED, SNAPSHOT

MOST_WAITING = 10_000  # of a symbol's updates, and of its seeds
_TIME_TO_FETCH = 10 * 10**9  # updates so shortly before a seed are part of an orderly start

UNSEEDED = "updates skipped for want of a snapshot that they follow"
REPEATED = "updates skipped for repeating or preceding earlier ones (are the files in order?)"
UNJOINED = "snapshots that the next update's ids don't join, so that updates may be missing"
COVERED = "updates that their snapshot already holds"
OTHER_DEPTH = "messages skipped for a deeper channel of their symbol"


class Span(NamedTuple):
    """A message, and where its rows are."""

    start: int
    rows: int
    sym: str | None
    kind: int
    time: int | None
    last_id: int | None
    previous_id: int | None
    first_id: int | None
    depth: int


KINDS = {"update": 0, "set": 0, SNAPSHOT: 1, SEED: 2, "snap": 2, LOST: 3}


class Step(NamedTuple):
    """Rows to give the replay, with the time and labels of the row `at`."""

    start: int
    rows: int
    at: int
    action: int
    stamp: int
    ends_event: bool
    size: int | None = None  # in place of its rows'


class Book(Struct):
    depth: int = 0  # of the channel that it follows
    last_id: int | None = None
    updates: deque[Span] = field(default_factory=deque)  # that wait for a seed
    seeds: deque[Span] = field(default_factory=deque)  # that wait for their updates


class Sequencer:
    """For feeds whose snapshots come in their place, and whose updates name the one before."""

    def __init__(self) -> None:
        self.books: defaultdict[str | None, Book] = defaultdict(Book)
        self.steps: list[Step] = []
        self.counts: Counter[str] = Counter()

    def take(self, span: Span) -> None:
        book, is_snapshot = self.books[span.sym], span.kind == KINDS[SNAPSHOT]
        if span.kind == KINDS[LOST]:
            self._lose(book, span)
            return
        if span.kind == KINDS[SEED]:  # a snapshot with no time takes that of the next update
            book.seeds = deque([span])
            return
        if book.seeds and span.last_id is None:
            seed = book.seeds.pop()
            book.depth = seed.depth
            self._replace(seed, span, ev.CLEAR_BOOK)
        span = span if span.depth else span._replace(depth=book.depth or EVERY_LEVEL)
        if span.depth < book.depth or (span.depth > book.depth > 0 and not is_snapshot):
            self.counts[OTHER_DEPTH] += 1
        elif is_snapshot:
            book.depth = span.depth
            self._replace(span, span, ev.CLEAR_BOOK)
            book.last_id = span.last_id
        elif book.last_id is None:  # the replay knows whether it has had a snapshot
            self._apply(span)
        elif span.previous_id in (None, book.last_id):
            self._apply(span)
            book.last_id = span.last_id
        elif span.last_id == book.last_id:
            self.counts[REPEATED] += 1
        else:
            self._lose(book, span)

    def finish(self, seeds: list[Span]) -> None:
        """A snapshot that no update came for is still a book."""
        for seed in {seed.sym: seed for seed in seeds}.values():
            self._replace(seed, seed, ev.CLEAR_BOOK)

    def _apply(self, span: Span) -> None:
        stamp = 3 * (span.last_id or 0) + 2
        self.steps.append(Step(span.start, span.rows, span.start, ev.SET_LEVEL, stamp, True))

    def _replace(self, span: Span, at: Span, action: int) -> None:
        stamp = 3 * (at.last_id or 0) + 1
        self.steps.append(Step(span.start, 1, at.start, action, stamp, False))
        self.steps.append(Step(span.start, span.rows, at.start, ev.SET_LEVEL, stamp, True))

    def _lose(self, book: Book, at: Span) -> None:
        self.steps.append(Step(at.start, 1, at.start, ev.LOSE_BOOK, 3 * (at.last_id or 0), True))
        book.last_id = None


class CuttingSequencer(Sequencer):
    """Kraken sends no deletion for a level that is pushed beyond the channel's depth."""

    def _apply(self, span: Span) -> None:
        self.steps.append(Step(span.start, span.rows, span.start, ev.SET_LEVEL, 2, False))
        self.steps.append(Step(span.start, 1, span.start, ev.KEEP_BEST, 2, True, span.depth))


class SeededSequencer(Sequencer):
    """Binance's rules: updates wait for a snapshot, which joins them where its id falls.

    Futures' updates name the one before. Spot's ids leave no holes. Those of a CSV file with no
    `pu` do neither, so that its gaps can't be seen.
    """

    def __init__(self, *, is_csv: bool) -> None:
        super().__init__()
        self._is_csv = is_csv

    def take(self, span: Span) -> None:
        book = self.books[span.sym]
        if span.kind == KINDS[SNAPSHOT]:
            super().take(span)
        elif span.last_id is None:
            self.counts["messages skipped for having no update id"] += 1
        elif span.kind == KINDS[SEED]:
            book.seeds.append(span)
            if len(book.seeds) > MOST_WAITING:
                book.seeds.popleft()
            if book.updates and _id(book.updates[-1]) >= span.last_id:
                waiting, book.updates = book.updates, deque()
                for update in waiting:
                    self._update(book, update)
        else:
            if book.depth < span.depth:
                book.depth, book.last_id = span.depth, None
            self._update(book, span)

    def _follows(self, span: Span, last_id: int) -> bool:
        if span.previous_id is not None:
            return span.previous_id == last_id
        return self._is_csv or (span.first_id or 0) <= last_id + 1

    def _update(self, book: Book, span: Span) -> None:
        if book.last_id is not None:
            goes_on = self._is_csv and span.last_id == book.last_id  # from the batch before
            if not goes_on and _id(span) <= book.last_id:
                self.counts[REPEATED] += 1
                return
            if not (goes_on or self._follows(span, book.last_id)):
                self._lose(book, span)
        if book.last_id is not None or self._seed(book, span):
            self._apply(span)
            book.last_id = _id(span)
            while book.seeds and _id(book.seeds[0]) < book.last_id:  # they tell nothing new
                book.seeds.popleft()
            return
        book.updates.append(span)
        if len(book.updates) > MOST_WAITING:
            book.updates.popleft()
            self.counts[UNSEEDED] += 1

    def _seed(self, book: Book, span: Span) -> bool:
        """Start the book from the latest snapshot that this update reaches, if it joins it."""
        is_spot = span.previous_id is None and not self._is_csv
        reached = [seed for seed in book.seeds if _id(seed) + is_spot <= _id(span)]
        if not reached:
            return False
        seed = max(reversed(reached), key=_id)
        book.seeds = deque(other for other in book.seeds if other not in reached)
        before = (span.first_id or 0) - 1 if span.previous_id is None else span.previous_id
        if before > _id(seed):
            if is_spot or span.previous_id is not None:
                return False
            self.counts[UNJOINED] += not book.updates
        for update in book.updates:
            is_recent = (span.time or 0) - (update.time or 0) <= _TIME_TO_FETCH
            self.counts[COVERED if is_recent else UNSEEDED] += 1
        book.updates.clear()
        self._replace(seed, span, ev.SEED_BOOK)
        return True


def _id(span: Span) -> int:
    return span.last_id or 0
