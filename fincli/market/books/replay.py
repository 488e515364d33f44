"""Events in, snapshots out: a book for each symbol and venue, whose events apply whole."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import IS_UNKNOWN, ROW, Frames
from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array, Format
from fincli.engine.carry import Carry
from fincli.engine.groups import Numbering, groups_of
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.kernels import replay_levels as kernel
from fincli.kernels.events import ENDS_EVENT, UNFINISHED, mark_ends, mark_snapshots
from fincli.market.books import events as ev
from fincli.market.books.events import ACTION, IN_SNAPSHOT, IS_LAST, STAMP, TERMS
from fincli.market.books.ladders import NO_TIME, Levels, Shown
from fincli.market.books.resting_orders import MOST_ORDERS, RestingOrders

_KEPT_FIELDS = {"~last time": kernel.LAST_TIME, "~is known": kernel.IS_KNOWN}
_KEPT_FIELDS |= {"~last stamped": kernel.LAST_STAMP}
_LAST_ROW = ("~last kind", "~last stamp", "~last mark")  # as `mark_snapshots` keeps them
_BEFORE_ALL_ROWS = 2**62


class InterleavedError(Exception):
    """A book's event went on after rows of another stamp, where it was taken to have ended."""


def _are_after_a_gap(actions: pl.Series, books: Array, clears: Array) -> pl.Series:
    """For each row, whether a gap was the last thing in this batch to empty its book."""
    is_gap = actions == ev.LOSE_BOOK
    if not is_gap.any():
        return is_gap
    empties = actions.is_between(ev.CLEAR_BOOK, ev.LOSE_BOOK) | (buffers.column(clears) != 0)
    rows = pl.DataFrame({"book": buffers.column(books), "gap": is_gap.set(~empties, None)})
    return rows.select(pl.col("gap").forward_fill().over("book")).to_series()


class Replay:
    """Unless it is `wary`, an event is taken to end when a batch ends on another stamp."""

    def __init__(self, keys: Sequence[str], levels: Levels, *, wary: bool, may_go_on: bool) -> None:
        self._keys, self._levels, self._wary = list(keys), levels, wary
        self._may_go_on = may_go_on
        self._orders: RestingOrders | None = None
        self._labels: list[pl.DataFrame] = []  # for each book, those of its last event
        self._unfinished: list[pl.DataFrame] = []
        self._enough = self._parted = 0
        self._earlier = buffers.zeros(0, "q")

    def take(self, events: pl.DataFrame) -> Frames:
        self._unfinished.append(events)
        # A long event is looked through again only when the rows have doubled.
        if sum(rows.height for rows in self._unfinished) >= self._enough:
            yield from self._replay(is_end=False)

    def _replay(self, *, is_end: bool) -> Frames:
        events = stack(self._unfinished)
        labels = events.drop(*TERMS, strict=False)
        labels = stack([*self._labels, labels])
        groups, known = groups_of(labels[self._keys]), labels.height - events.height
        books, times = (
            groups.of_rows[known:],
            buffers.copied(events["time"].fill_null(NO_TIME), "q"),
        )
        self._levels.make_books(groups.count)
        marks, clears = self._marks(events, books, groups.count, times, is_end)
        marked = buffers.column(marks)
        self._unfinished = [events.filter(marked == UNFINISHED)]
        self._enough = min(2 * self._unfinished[0].height, MOST_ORDERS + 1)
        if self._unfinished[0].height > MOST_ORDERS:
            raise DataError(
                f"an event has more rows than the limit of {MOST_ORDERS:,}. "
                "Check the feed's times and flags."
            )
        self._levels.set_field(kernel.LAST_ROW, groups.first_rows.cast(pl.Int64) - known)
        rows = [books, marks, clears]
        unknown = labels.get_column(IS_UNKNOWN, default=pl.zeros(known, pl.Boolean, eager=True))
        unknown = unknown.head(known).append(_are_after_a_gap(events[ACTION], books, clears))
        labels = labels.with_columns(unknown.fill_null(False).alias(IS_UNKNOWN))
        for places, time, levels in self._apply(
            events, rows, times, groups.count, int((marked == ENDS_EVENT).sum())
        ):
            time = time.replace(NO_TIME, None) if time.min() == NO_TIME else time
            yield labels[places + known].with_columns(time=time).hstack(levels)
        self._labels = [labels[self._levels.field(kernel.LAST_ROW) + known]]

    def _marks(
        self, events: pl.DataFrame, books: Array, count: int, times: Array, is_end: bool
    ) -> tuple[Array, Array]:
        stamps, none = events[STAMP], pl.zeros(events.height, pl.UInt8, eager=True)
        told = buffers.whole(events.get_column(IS_LAST, default=none.clear()), "B")
        open_from = events.height if is_end else 0
        if events.height and not (is_end or self._wary or told):
            if self._may_go_on and not stamps.is_sorted():  # a later stamp then ends nothing
                raise InterleavedError
            others = (stamps != stamps[-1]).arg_true()
            open_from = others[-1] + 1 if others.len() else 0
        marks, clears = (buffers.zeros(events.height, "B") for _ in range(2))
        numbers = buffers.whole(stamps, "q")
        mark_ends(books, numbers, told, open_from, times, marks, buffers.zeros(3 * count, "q"))
        self._earlier = buffers.grown(self._earlier, 3 * count)
        in_snapshot = buffers.whole(events.get_column(IN_SNAPSHOT, default=none), "B")
        reopened = mark_snapshots(books, numbers, marks, in_snapshot, clears, self._earlier)
        if reopened and not (told or self._wary):
            raise InterleavedError
        self._parted += 0 if told else reopened  # only an earlier run can have ended them
        return marks, clears

    def _apply(
        self, events: pl.DataFrame, rows: list[Array], times: Array, books: int, ends: int
    ) -> Iterator[Shown]:
        sides = (events["side"] < 0).cast(pl.UInt8).fill_null(2)
        terms = [
            (events[ACTION].cast(pl.UInt8), "B"),
            (sides, "B"),
            (events["price"], "d"),
            (events["size"], "d"),
        ]
        if "order_id" in events.columns:
            self._orders = self._orders or RestingOrders()
            arrays = [buffers.copied(values, cast(Format, form)) for values, form in terms]
            left = self._orders.apply(rows, events["order_id"], arrays, books)
        else:
            arrays = [buffers.whole(values, cast(Format, form)) for values, form in terms]
            left = [buffers.zeros(0, form) for form in ("B", "d", "d")]
        stamped = times
        if ev.OWN_TIME in events.columns:
            stamped = buffers.whole(events[ev.OWN_TIME].fill_null(events["time"]), "q")
        return self._levels.apply([*rows, *arrays, times, stamped, *left], ends)

    def _without_events(self, books: pl.Series, terms: pl.DataFrame, time: int) -> Iterator[Shown]:
        """Apply rows that fincli made, such as stored levels. They end no event."""
        rows = [
            buffers.whole(books.cast(pl.Int32), "i"),
            *(buffers.zeros(books.len(), "B") for _ in range(2)),
        ]
        times = buffers.whole(pl.repeat(time, books.len(), dtype=pl.Int64, eager=True), "q")
        return self._apply(terms, rows, times, self._labels[0].height, books.len())

    def finish(self, remarks: Remarks) -> Frames:
        """Where a later run `may_go_on`, an event that may be unfinished waits for it."""
        yield from self._replay(is_end=not self._may_go_on)
        if not self._may_go_on:
            cut = "rows of an event that the file ends within, left out (is it cut short?)"
            remarks.count("feed-gap", cut, self._unfinished[0].height)
        remarks.count(
            "late-events/later-run",
            "events shown in two parts, as they went on after an earlier run",
            self._parted,
        )
        [labels] = self._labels
        books = pl.int_range(labels.height, eager=True)
        self._levels.set_field(kernel.LAST_ROW, books)
        later = books.to_frame().with_columns(
            pl.lit(ev.DO_NOTHING).alias(ACTION), side=1, price=0.0, size=0.0
        )
        for places, time, levels in self._without_events(books, later, 2**63 - 1):
            yield labels[places].with_columns(time=time).hstack(levels)
        if self._orders:
            self._orders.tell(remarks)

    def save(self, carry: Carry) -> None:
        earlier = buffers.column(self._earlier)
        kept = {name: self._levels.field(field) for name, field in _KEPT_FIELDS.items()}
        kept |= {name: earlier.gather_every(3, n) for n, name in enumerate(_LAST_ROW)}
        levels = self._levels.as_frame()
        carry[Carried.BOOKS] = self._labels[0].with_columns(**kept)
        carry[Carried.UNFINISHED_EVENTS] = self._unfinished[0]
        if self._orders:
            carry[Carried.RESTING_ORDERS] = self._orders.as_frame()
            levels = levels.filter(pl.col("orders") == 0)
        carry[Carried.LEVELS] = levels.drop("orders")

    def restore(self, carry: Carry) -> None:
        books = carry[Carried.BOOKS]
        older = pl.col(ROW) % _BEFORE_ALL_ROWS - _BEFORE_ALL_ROWS
        self._labels = [books.drop(*_KEPT_FIELDS, *_LAST_ROW).with_columns(older)]
        self._unfinished = [carry[Carried.UNFINISHED_EVENTS].with_columns(older)]
        self._earlier = buffers.copied(
            books.select(pl.concat_list(_LAST_ROW).explode(empty_as_null=False)).to_series(), "q"
        )
        self._levels.make_books(books.height)
        for name, field in _KEPT_FIELDS.items():
            self._levels.set_field(field, books[name])
        for name, action in (
            (Carried.LEVELS, ev.SET_LEVEL),
            (Carried.RESTING_ORDERS, ev.ADD_ORDER),
        ):
            if name in carry:
                terms = carry[name].with_columns(pl.lit(action).alias(ACTION))
                deque(self._without_events(terms["book"], terms, NO_TIME), maxlen=0)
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
            if sum(own.height * own.width for own in made) > sizes.BATCH_CELLS:
                break
        return chain(made, snapshots)

    running: deque[Future[Frames]] = deque()
    with ThreadPoolExecutor(len(replays)) as pool:
        # Each replay gets as many rows at a time as one alone would.
        while some := list(islice(events, len(replays))):
            batch = stack(some)
            shares = buffers.column(books.of(batch).of_rows) % len(replays)
            for share in range(len(replays)):
                if len(running) == len(replays):  # a replay waits only for its own last batch
                    yield from running.popleft().result()
                running.append(pool.submit(begun, share, batch, shares))
        for last in running:
            yield from last.result()
