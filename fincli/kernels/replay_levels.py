"""Replaying changes to the levels of many books, and showing a book after each of its events."""

import cython

from fincli.kernels.events import (
    CLEAR_BOOK,
    ENDS_EVENT,
    KEEP_BEST,
    LEAVE_LEVEL,
    LOSE_BOOK,
    REPLACE_SIDE,
    SEED_BOOK,
    SET_LEVEL,
    UNFINISHED,
)
from fincli.kernels.ladder import (
    FIRST_UNUSED,
    KEY,
    ORDERS,
    WITH_CHECKSUM,
    WITH_TOTALS,
    change_level,
    clear_side,
    new_node,
    next_level,
    place_in_recent,
)
from fincli.kernels.ladder_views import AMOUNTS, FOLDS_THE_REST, show_side
from fincli.kernels.types import (
    Bytes,
    Floats,
    Int,
    Ints,
    OutFloats,
    OutInts,
    OutRows,
    Rows,
    prefetch,
)

# What `books` holds of each. The heads, checksums and those last shown are two each, bids first.
HEADS, ASK_HEAD, CHECKSUMS, ASK_CHECKSUM, SHOWN, ASK_SHOWN = range(6)
LAST_TIME, LAST_ROW, IS_DUE, IS_KNOWN, IS_SEEDED, IS_LOST, LAST_STAMP, BOOK_FIELDS = range(6, 14)
SHOW_CHANGES, SHOW_SAMPLES, SHOW_EVENTS = range(3)
EVENTS_SEEN, SNAPSHOTS_SEEN, GAPS_SEEN, EVENTS_SKIPPED, EVENTS_LATE = range(5)
EVENTS_CROSSED, MOST_LEVELS, EVENTS_FAR_LATE, REPLAY_COUNTS = range(5, 9)


def replay_levels(
    start: Int,
    book_of: Rows,
    marks: Bytes,
    clears: Bytes,
    actions: Bytes,
    sides: Bytes,
    prices: Floats,
    sizes: Floats,
    times: Ints,
    stamped: Ints,
    left_sides: Bytes,
    left_prices: Floats,
    left_sizes: Floats,
    books: OutInts,
    links: OutRows,
    values: OutFloats,
    pool: OutInts,
    recent: OutRows,
    scales: Floats,
    counts: OutInts,
    jitter: Int,
    deepest: Int,
    showing: Int,
    view: Floats,
    out: OutFloats,
    out_rows: OutRows,
    out_times: OutInts,
) -> tuple[Int, Int]:
    """Apply the rows from `start`. Gives the first row not done, and the snapshots written.

    A side is 0 for bids and 1 for asks. Where there are `left_sizes`, that much first leaves its
    level. With SHOW_SAMPLES, a book is shown only before an event of a later time. It stops when
    `out` or the pool is full, or a side has grown to `deepest` levels. The `times` may be those
    of samples; by those that are `stamped`, an event may be late by `jitter`.
    """
    room: Int = len(out_rows)
    written: Int = 0
    row: Int = start
    fetched: Int = start
    tracked: Int = WITH_CHECKSUM if showing == SHOW_CHANGES else 0
    if view[FOLDS_THE_REST] != 0 or len(view) > AMOUNTS:
        tracked |= WITH_TOTALS
    with cython.nogil:
        while row < len(book_of) and written < room and 16 * (pool[FIRST_UNUSED] + 3) <= len(links):
            if counts[MOST_LEVELS] >= deepest:
                break
            if row == fetched:
                fetched = min(row + 32, len(book_of))
                _fetch(row, fetched, book_of, sides, prices, books, values, recent)
                if len(left_sizes):
                    _fetch(row, fetched, book_of, left_sides, left_prices, books, values, recent)
            book: Int = BOOK_FIELDS * cython.cast(Int, book_of[row])
            if not books[book + HEADS]:
                books[book + HEADS] = new_node(links, pool)
                books[book + ASK_HEAD] = new_node(links, pool)
            shows: Int = 0
            if marks[row] == UNFINISHED:
                row += 1
            elif books[book + IS_DUE] and times[row] > books[book + LAST_TIME]:
                books[book + IS_DUE], shows = 0, 1
            else:
                action: Int = actions[row]
                wipes: Int = clears[row] != 0 or CLEAR_BOOK <= action <= LOSE_BOOK
                for side in range(2):
                    if wipes or (action == REPLACE_SIDE and side == sides[row]):
                        clear_side(links, pool, books[book + HEADS + side])
                        books[book + CHECKSUMS + side] = 0
                if action == LOSE_BOOK:
                    books[book + IS_LOST] |= books[book + IS_KNOWN]
                    books[book + IS_KNOWN] = 0
                elif wipes:
                    counts[SNAPSHOTS_SEEN] += 1
                    books[book + IS_KNOWN], books[book + IS_SEEDED] = 1, action == SEED_BOOK
                for joins in range(2 * books[book + IS_KNOWN]):
                    if joins and SET_LEVEL <= action <= REPLACE_SIDE:
                        step: Int = action
                        level_side: Int = sides[row]
                        price: float = prices[row]
                        size: float = sizes[row]
                    elif not joins and len(left_sizes) and left_sizes[row] > 0:
                        step, level_side = LEAVE_LEVEL, left_sides[row]
                        price, size = left_prices[row], left_sizes[row]
                    else:
                        continue
                    head: Int = books[book + HEADS + level_side]
                    key: float = price + 0.0 if level_side else 0.0 - price
                    books[book + CHECKSUMS + level_side] ^= change_level(
                        links, values, pool, recent, scales, head, step, key, size, tracked
                    )
                    counts[MOST_LEVELS] = max(counts[MOST_LEVELS], links[16 * head + ORDERS])
                for side in range(2):
                    head = books[book + HEADS + side]
                    while action == KEEP_BEST and links[16 * head + ORDERS] > sizes[row]:
                        worst: Int = head
                        behind: Int = links[16 * head + ORDERS]
                        while behind:
                            behind -= 1
                            worst = next_level(links, values, pool, head, worst)
                        key = values[8 * worst + KEY]
                        books[book + CHECKSUMS + side] ^= change_level(
                            links,
                            values,
                            pool,
                            recent,
                            scales,
                            head,
                            SET_LEVEL,
                            key,
                            0,
                            tracked,
                        )
                if marks[row] == ENDS_EVENT:
                    bids: Int = books[book + HEADS]
                    asks: Int = books[book + ASK_HEAD]
                    bid: Int = next_level(links, values, pool, bids, bids)
                    ask: Int = next_level(links, values, pool, asks, asks)
                    if bid and ask:
                        counts[EVENTS_CROSSED] += -values[8 * bid + KEY] > values[8 * ask + KEY]
                    if books[book + IS_KNOWN] > books[book + IS_SEEDED]:
                        latest: Int = max(books[book + LAST_STAMP], stamped[row])
                        counts[EVENTS_FAR_LATE] += stamped[row] + jitter < latest
                        books[book + LAST_STAMP] = latest
                    shows = _end_event(books, book, row, times[row], showing, counts)
                row += 1
            if shows:
                out_rows[written] = books[book + LAST_ROW]
                out_times[written] = books[book + LAST_TIME]
                for side in range(2):
                    at: Int = side * (len(out) >> 1) + written
                    show_side(
                        links,
                        values,
                        pool,
                        books[book + HEADS + side],
                        2 * side - 1,
                        view,
                        out,
                        at,
                        room,
                    )
                written += 1
    return row, written


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _fetch(
    start: Int,
    end: Int,
    book_of: Rows,
    sides: Bytes,
    prices: Floats,
    books: OutInts,
    values: OutFloats,
    recent: OutRows,
) -> Int:
    """Ask for the coming rows' levels all at once, so that the waits for them overlap."""
    for row in range(start, end):
        side: Int = sides[row] & 1
        head: Int = books[BOOK_FIELDS * cython.cast(Int, book_of[row]) + HEADS + side]
        place: Int = place_in_recent(recent, head, prices[row] * (2 * side - 1))
        for slot in range(place, place + 2):
            prefetch(values, 8 * cython.cast(Int, recent[slot]))
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _end_event(
    books: OutInts, book: Int, row: Int, time: Int, showing: Int, counts: OutInts
) -> Int:
    """Whether to show the book now."""
    is_lost: Int = books[book + IS_LOST]
    is_news: Int = is_lost | (books[book + IS_KNOWN] > books[book + IS_SEEDED])
    counts[EVENTS_SEEN] += 1
    counts[GAPS_SEEN] += is_lost
    counts[EVENTS_SKIPPED] += not is_lost and not books[book + IS_KNOWN]
    books[book + IS_LOST] = books[book + IS_SEEDED] = 0
    has_changed: Int = is_lost
    for side in range(2):
        has_changed |= books[book + CHECKSUMS + side] != books[book + SHOWN + side]
        books[book + SHOWN + side] = books[book + CHECKSUMS + side]
    if not is_news:
        books[book + SHOWN] = (
            -1 if books[book + IS_KNOWN] else 0
        )  # a seed shows with the next event
        return 0
    counts[EVENTS_LATE] += time < books[book + LAST_TIME]
    books[book + LAST_TIME], books[book + LAST_ROW] = max(time, books[book + LAST_TIME]), row
    books[book + IS_DUE] = showing == SHOW_SAMPLES
    return has_changed if showing == SHOW_CHANGES else showing == SHOW_EVENTS
