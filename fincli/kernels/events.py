"""Finding where each book's events end, among the rows of many books."""

import cython

from fincli.kernels.types import Bytes, Int, Ints, OutBytes, OutInts, Rows, Word

# What a row does to a level, to its book, or to an order.
DO_NOTHING, SET_LEVEL, JOIN_LEVEL, LEAVE_LEVEL, REPLACE_SIDE = range(5)
CLEAR_BOOK, SEED_BOOK, LOSE_BOOK = range(5, 8)
ADD_ORDER, MODIFY_ORDER, REDUCE_ORDER, KEEP_BEST = range(8, 12)

WITHIN_EVENT, ENDS_EVENT, UNFINISHED = range(3)


def mark_ends(
    books: Rows,
    stamps: Ints,
    stated_ends: Bytes,
    open_from: Int,
    times: OutInts,
    marks: OutBytes,
    later: OutInts,
) -> None:
    """Mark each row, and give it the time of its event's last row.

    An event ends where `stated_ends` says. Without them, it ends before its book's next stamp, or
    at its book's last row if that lies before `open_from`. `later` is three zeros for each book.
    """
    with cython.nogil:
        for nth in range(len(books)):
            row: Int = len(books) - 1 - nth
            at: Word = 3 * cython.cast(Int, books[row])
            ends: Int = 0
            if len(stated_ends):
                ends = stated_ends[row]
            elif later[at]:
                ends = stamps[row] != later[at + 1]
            else:
                ends = row < open_from
            later[at + 1] = stamps[row]
            if ends:
                marks[row], later[at], later[at + 2] = ENDS_EVENT, 2, times[row]
            elif later[at] == 2:
                marks[row], times[row] = WITHIN_EVENT, later[at + 2]
            else:
                marks[row], later[at] = UNFINISHED, 1


def mark_snapshots(
    books: Rows, stamps: Ints, marks: Bytes, in_snapshot: Bytes, clears: OutBytes, earlier: OutInts
) -> Int:
    """Mark the first row of each snapshot. Gives how many events go on under a stamp that ended.

    `earlier` holds three numbers of each book's last row: 0 for none, 1 for an update or 2 for a
    snapshot; its stamp; and its mark.
    """
    reopened: Int = 0
    with cython.nogil:
        for row in range(len(books)):
            at: Word = 3 * cython.cast(Int, books[row])
            is_same: Int = earlier[at] != 0 and earlier[at + 1] == stamps[row]
            reopened += is_same != 0 and earlier[at + 2] == ENDS_EVENT
            if marks[row] != UNFINISHED:
                clears[row] = in_snapshot[row] != 0 and not (is_same != 0 and earlier[at] == 2)
                earlier[at], earlier[at + 1] = 1 + in_snapshot[row], stamps[row]
                earlier[at + 2] = marks[row]
    return reopened
