"""The one form that every feed's events take.

Beside ROW, `time` and its keys, a row has an ACTION, a STAMP, a `side` (1 for bids, -1 for asks),
a `price` and a `size`. Order events have an `order_id`, as an integer or as text.
"""

from fincli.kernels.events import (
    ADD_ORDER,
    CLEAR_BOOK,
    DO_NOTHING,
    JOIN_LEVEL,
    KEEP_BEST,
    LOSE_BOOK,
    MODIFY_ORDER,
    REDUCE_ORDER,
    REPLACE_SIDE,
    SEED_BOOK,
    SET_LEVEL,
)

__all__ = [
    "ADD_ORDER",
    "CLEAR_BOOK",  # the book is known, and empty
    "DO_NOTHING",
    "JOIN_LEVEL",  # adds the size to its level's
    "KEEP_BEST",  # of each side, only as many levels as the size says
    "LOSE_BOOK",  # a gap: the book is unknown until it is cleared or seeded
    "MODIFY_ORDER",
    "REDUCE_ORDER",  # by the size, or wholly if that is null
    "REPLACE_SIDE",  # with this one level, or with none if the size is 0
    "SEED_BOOK",  # as CLEAR_BOOK, but its event gives no snapshot
    "SET_LEVEL",  # a size of 0 deletes it
]

ACTION = "~action"
STAMP = "~stamp"  # an integer: a book's rows that follow each other with one stamp are an event
IS_LAST = "~is last"  # optional: where a feed says which rows end events, in place of the stamps
IN_SNAPSHOT = "~in a snapshot"  # optional: a run of such rows with one stamp replaces the book
OWN_TIME = "~stamped"  # optional: where `time` is that of the sample that will show the event
TERMS = (ACTION, STAMP, OWN_TIME, IS_LAST, IN_SNAPSHOT, "side", "price", "size", "order_id")
