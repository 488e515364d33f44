"""Events in, snapshots out: a book for each symbol and venue, whose events apply whole."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import IS_UNKNOWN, ROW, Frames
from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array
from fincli.engine.carry import Carry
from fincli.engine.groups import Numbering, groups_of
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.kernels import replay_levels as kernel
from fincli.kernels.events import ENDS_EVENT, UNFINISHED
from fincli.market.books import events as ev
from fincli.market.books.event_arrays import Leaving, MarkedRows, Terms, Times
from fincli.market.books.event_ends import LAST_ROW_COLUMNS, EventEnds
from fincli.market.books.events import ACTION, TERMS
from fincli.market.books.ladders import NO_TIME, Levels, Snapshots
from fincli.market.books.resting_orders import MOST_ORDERS, RestingOrders

_STORED_FIELDS = {
    "~last time": kernel.LAST_TIME,
    "~is known": kernel.IS_KNOWN,
    "~last stamped": kernel.LAST_STAMP,
}
_BEFORE_ALL_ROWS = 2**62
_AFTER_ALL_TIMES = 2**63 - 1


def _are_after_a_gap(actions: pl.Series, rows: MarkedRows) -> pl.Series:
    """For each row, whether a gap was the last thing in this batch to empty its book."""
    is_gap = actions == ev.LOSE_BOOK
    if not is_gap.any():
        return is_gap
    empties = actions.is_between(ev.CLEAR_BOOK, ev.LOSE_BOOK) | (buffers.column(rows.clears) != 0)
    gaps = pl.DataFrame({"book": buffers.column(rows.books), "gap": is_gap.set(~empties, None)})
    return gaps.select(pl.col("gap").forward_fill().over("book")).to_series()


def _with_gaps_marked(labels: pl.DataFrame, old_books: int, in_gap: pl.Series) -> pl.DataFrame:
    marks = labels.get_column(IS_UNKNOWN, default=pl.zeros(old_books, pl.Boolean, eager=True))
    marks = marks.head(old_books).append(in_gap)
    return labels.with_columns(marks.fill_null(False).alias(IS_UNKNOWN))


class Replay:
    """A snapshot has the labels of its event's last row: all columns that are not its terms."""

    def __init__(self, keys: Sequence[str], levels: Levels, *, wary: bool, may_go_on: bool) -> None:
        self._keys, self._levels, self._may_go_on = list(keys), levels, may_go_on
        self._ends = EventEnds(wary=wary, may_go_on=may_go_on)
        self._orders: RestingOrders | None = None
        self._last_labels = pl.DataFrame()  # for each book, those of its last event
        self._waiting: list[pl.DataFrame] = []  # the rows of unfinished events, then new ones
        self._rows_to_wait_for = 0

    def take(self, events: pl.DataFrame) -> Frames:
        self._waiting.append(events)
        if sum(rows.height for rows in self._waiting) >= self._rows_to_wait_for:
            yield from self._replay(is_end=False)

    def _replay(self, *, is_end: bool) -> Frames:
        events, old_books = stack(self._waiting), self._last_labels.height
        # The last labels come first, so that books keep their numbers. They are the rows below 0.
        labels = events.drop(*TERMS, strict=False)
        labels = stack([self._last_labels, labels]) if self._last_labels.width else labels
        groups = groups_of(labels[self._keys])
        self._levels.make_books(groups.count)
        self._levels.set_field(kernel.LAST_ROW, groups.first_rows.cast(pl.Int64) - old_books)

        books = groups.of_rows[old_books:]
        times = buffers.copied(events["time"].fill_null(NO_TIME), "q")
        rows = self._ends.marked(events, books, groups.count, times, is_end=is_end)
        marks = buffers.column(rows.marks)
        self._hold_back(events.filter(marks == UNFINISHED))
        labels = _with_gaps_marked(labels, old_books, _are_after_a_gap(events[ACTION], rows))

        ended = int((marks == ENDS_EVENT).sum())
        for shown in self._apply(events, rows, times, groups.count, ended):
            has_no_time = shown.times.min() == NO_TIME
            time = shown.times.replace(NO_TIME, None) if has_no_time else shown.times
            yield labels[shown.rows + old_books].with_columns(time=time).hstack(shown.levels)
        self._last_labels = labels[self._levels.field(kernel.LAST_ROW) + old_books]

    def _hold_back(self, unfinished: pl.DataFrame) -> None:
        if unfinished.height > MOST_ORDERS:
            raise DataError(
                f"an event has more rows than the limit of {MOST_ORDERS:,}. "
                "Check the feed's times and flags."
            )
        self._waiting = [unfinished]
        # A long event is looked through again only when the rows have doubled.
        self._rows_to_wait_for = min(2 * unfinished.height, MOST_ORDERS + 1)

    def _apply(
        self, events: pl.DataFrame, rows: MarkedRows, times: Array, book_count: int, ended: int
    ) -> Iterator[Snapshots]:
        are_orders = "order_id" in events.columns
        terms, leaving = Terms.of(events, writable=are_orders), Leaving.zeros(0)
        if are_orders:
            self._orders = self._orders or RestingOrders()
            leaving = self._orders.apply(rows, events["order_id"], terms, book_count)
        stamped = times
        if ev.OWN_TIME in events.columns:
            stamped = buffers.whole(events[ev.OWN_TIME].fill_null(events["time"]), "q")
        return self._levels.apply(rows, terms, Times(times, stamped), leaving, ended)

    def _apply_made_rows(self, made: pl.DataFrame, time: int) -> Iterator[Snapshots]:
        """Rows that are not the feed's, such as stored levels, name their `book` by its number."""
        rows = MarkedRows.ending_nothing(buffers.whole(made["book"].cast(pl.Int32), "i"))
        times = buffers.whole(pl.repeat(time, made.height, dtype=pl.Int64, eager=True), "q")
        return self._apply(made, rows, times, self._last_labels.height, made.height)

    def finish(self, remarks: Remarks) -> Frames:
        """Where a later run `may_go_on`, an event that may be unfinished waits for it."""
        yield from self._replay(is_end=not self._may_go_on)
        if not self._may_go_on:
            cut = "rows of an event that the file ends within, left out (is it cut short?)"
            remarks.count("feed-gap", cut, self._waiting[0].height)
        parted = "events shown in two parts, as they went on after an earlier run"
        remarks.count("late-events/later-run", parted, self._ends.parted)
        yield from self._last_samples()
        if self._orders:
            self._orders.tell(remarks)

    def _last_samples(self) -> Frames:
        """A sample is shown only before a later row of its book, so each book gets an idle one."""
        books = pl.int_range(self._last_labels.height, eager=True)
        self._levels.set_field(kernel.LAST_ROW, books)
        idle = books.to_frame("book").with_columns(
            pl.lit(ev.DO_NOTHING).alias(ACTION), side=1, price=0.0, size=0.0
        )
        for shown in self._apply_made_rows(idle, _AFTER_ALL_TIMES):
            yield self._last_labels[shown.rows].with_columns(time=shown.times).hstack(shown.levels)

    def save(self, carry: Carry) -> None:
        fields = {name: self._levels.field(field) for name, field in _STORED_FIELDS.items()}
        carry[Carried.BOOKS] = self._last_labels.with_columns(**fields, **self._ends.stored())
        carry[Carried.UNFINISHED_EVENTS] = self._waiting[0]
        levels = self._levels.as_frame()
        if self._orders:
            carry[Carried.RESTING_ORDERS] = self._orders.as_frame()
            levels = levels.filter(pl.col("orders") == 0)  # the orders rebuild the others
        carry[Carried.LEVELS] = levels.drop("orders")

    def restore(self, carry: Carry) -> None:
        books = carry[Carried.BOOKS]
        as_older = pl.col(ROW) % _BEFORE_ALL_ROWS - _BEFORE_ALL_ROWS
        self._last_labels = books.drop(*_STORED_FIELDS, *LAST_ROW_COLUMNS).with_columns(as_older)
        self._waiting = [carry[Carried.UNFINISHED_EVENTS].with_columns(as_older)]
        self._ends.restore(books)
        self._levels.make_books(books.height)
        for name, field in _STORED_FIELDS.items():
            self._levels.set_field(field, books[name])
        for key, action in ((Carried.LEVELS, ev.SET_LEVEL), (Carried.RESTING_ORDERS, ev.ADD_ORDER)):
            if key in carry:
                stored = carry[key].with_columns(pl.lit(action).alias(ACTION))
                deque(self._apply_made_rows(stored, NO_TIME), maxlen=0)
        # The earlier run has shown these books, so only a change shows them again.
        for side in range(2):
            self._levels.set_field(kernel.SHOWN + side, self._levels.field(kernel.CHECKSUMS + side))


def side_by_side(replays: list[Replay], keys: Sequence[str], events: Frames) -> Frames:
    """Deal the books out to the replays, which take each batch on a thread of their own."""
    if len(replays) == 1:
        yield from chain.from_iterable(map(replays[0].take, events))
        return
    books = Numbering(keys)

    def begun(share: int, batch: pl.DataFrame, shares: pl.Series) -> Frames:
        """Deep books may give too many snapshots to hold. The rest are made when asked for."""
        snapshots, made = replays[share].take(batch.filter(shares == share)), []
        for frame in snapshots:
            made.append(frame)
            if sum(part.height * part.width for part in made) > sizes.BATCH_CELLS:
                break
        return chain(made, snapshots)

    running: deque[Future[Frames]] = deque()
    with ThreadPoolExecutor(len(replays)) as pool:
        # Each replay gets as many rows at a time as one alone would.
        while batches := list(islice(events, len(replays))):
            batch = stack(batches)
            shares = buffers.column(books.of(batch).of_rows) % len(replays)
            for share in range(len(replays)):
                if len(running) == len(replays):  # a replay waits only for its own last batch
                    yield from running.popleft().result()
                running.append(pool.submit(begun, share, batch, shares))
        for last in running:
            yield from last.result()
