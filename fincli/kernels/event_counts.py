"""Counting the events of orders by bucket, with the exact sums of sums.py for their sizes."""

import cython

from fincli.kernels.order_lives import ORDER_CANCEL, ORDER_REJECT, ORDER_REPLACE
from fincli.kernels.sums import add_value
from fincli.kernels.types import (
    Bytes,
    Int,
    OutInts,
    OutWords,
    Rows,
    Word,
    Words,
    float_of,
)

# A bucket has a count for each of the five actions, and then these.
TALLY_MESSAGES, TALLY_FAST, TALLY_FIELDS = range(5, 8)
# Its sums of sizes, which have the numbers of the actions that add to them.
AMOUNT_NEW, AMOUNT_REPLACING, AMOUNT_FILLED, AMOUNT_WITHDRAWN, AMOUNT_FIELDS = range(5)


def count_events(
    buckets: Rows,
    actions: Bytes,
    messages: Bytes,
    sizes: Words,
    is_fast: Bytes,
    tallies: OutInts,
) -> None:
    """The old half of a replace is counted with the rejects, which nothing reports."""
    with cython.nogil:
        for row in range(len(buckets)):
            record: Word = TALLY_FIELDS * cython.cast(Word, buckets[row])
            action: Int = actions[row]
            if action == ORDER_REPLACE and messages[row] == 1 and float_of(sizes[row]) == 0:
                action = ORDER_REJECT
            tallies[record + action] += 1
            tallies[record + TALLY_MESSAGES] += messages[row]
            tallies[record + TALLY_FAST] += is_fast[row]


def add_amounts(
    buckets: Rows, actions: Bytes, sizes: Words, withdrawals: Words, band: Int, sums: OutWords
) -> Word:
    """Add the amounts that lie in `band`. Gives the other bands, as bits."""
    others: Word = 0
    with cython.nogil:
        for row in range(len(buckets)):
            record: Word = 2 * AMOUNT_FIELDS * cython.cast(Word, buckets[row])
            action: Int = actions[row]
            if action <= ORDER_CANCEL:  # whose size is what it withdraws
                others |= add_value(sums, record + 2 * action, sizes[row], band)
            if action == ORDER_REPLACE:
                others |= add_value(sums, record + 2 * AMOUNT_WITHDRAWN, withdrawals[row], band)
    return others
