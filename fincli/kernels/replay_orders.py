"""Replaying order events, each as what leaves one level and what joins another.

An order is 32 bytes of a hash table, seen as 4 `words` and as 4 `terms`. A book's orders are all
dropped at once by giving the book a new era.
"""

import cython

from fincli.kernels.events import (
    ADD_ORDER,
    CLEAR_BOOK,
    DO_NOTHING,
    JOIN_LEVEL,
    LOSE_BOOK,
    MODIFY_ORDER,
    REDUCE_ORDER,
    UNFINISHED,
)
from fincli.kernels.ladder import as_decimal, scramble
from fincli.kernels.types import (
    ALL_BITS,
    GOLDEN,
    Bytes,
    Floats,
    Int,
    Ints,
    OutBytes,
    OutFloats,
    OutInts,
    OutWords,
    Rows,
    Word,
    Words,
    prefetch,
)

# An owner is an era, a book and a side in 32, 31 and 1 bits. A size of 0 marks an order as gone.
ORDER_ID, OWNER, ORDER_PRICE, ORDER_SIZE = range(4)
SLOTS_USED, UNKNOWN_ORDERS, REPEATED_ORDERS = range(3)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _first_slot(words: OutWords, seed: Word, order: Word, owner: Word) -> Int:
    return scramble((order ^ seed) + (owner >> 1) * GOLDEN & ALL_BITS) & len(words) - 4


@cython.cfunc
@cython.inline
@cython.nogil
def _owner_of(book: Word, eras: OutInts) -> Word:
    """Without the side."""
    return cython.cast(Word, eras[book] + 1) << 32 | book << 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _find_order(words: OutWords, seed: Word, order: Word, owner: Word) -> Int:
    """Where the order is, or the free slot for it."""
    mask: Word = len(words) - 4
    at: Word = _first_slot(words, seed, order, owner)
    while words[at + OWNER] and (words[at + ORDER_ID] != order or (words[at + OWNER] ^ owner) > 1):
        at = at + 4 & mask
    return at


def replay_orders(
    book_of: Rows,
    marks: Bytes,
    clears: Bytes,
    ids: Words,
    actions: OutBytes,
    sides: OutBytes,
    prices: OutFloats,
    sizes: OutFloats,
    left_sides: OutBytes,
    left_prices: OutFloats,
    left_sizes: OutFloats,
    eras: OutInts,
    words: OutWords,
    terms: OutFloats,
    seed: Word,
    scales: Floats,
    counts: OutInts,
) -> None:
    """Rewrite each order event as what joins a level. A side above 1, or NaN, is as it was."""
    with cython.nogil:
        for row in range(len(book_of)):
            soon: Word = min(row + 16, len(book_of) - 1)
            prefetch(terms, _first_slot(words, seed, ids[soon], _owner_of(book_of[soon], eras)))
            book: Word = book_of[row]
            action: Int = actions[row]
            if marks[row] != UNFINISHED and (clears[row] or CLEAR_BOOK <= action <= LOSE_BOOK):
                eras[book] += 1
            if marks[row] == UNFINISHED or action < ADD_ORDER:
                continue
            owner: Word = _owner_of(book, eras)
            at: Int = _find_order(words, seed, ids[row], owner)
            if terms[at + ORDER_SIZE] > 0:
                counts[REPEATED_ORDERS] += action == ADD_ORDER
                left_sides[row] = words[at + OWNER] & 1
                left_prices[row], left_sizes[row] = terms[at + ORDER_PRICE], terms[at + ORDER_SIZE]
                if action == REDUCE_ORDER or sides[row] > 1:
                    sides[row] = left_sides[row]
                if action == REDUCE_ORDER or prices[row] != prices[row]:
                    prices[row] = left_prices[row]
                if sizes[row] != sizes[row]:
                    sizes[row] = left_sizes[row]
                if action == REDUCE_ORDER:
                    sizes[row] = as_decimal(left_sizes[row] - sizes[row], left_sizes[row], scales)
                terms[at + ORDER_SIZE] = 0.0
            elif action != ADD_ORDER:
                counts[UNKNOWN_ORDERS] += 1
                sizes[row] *= action == MODIFY_ORDER
            actions[row] = DO_NOTHING
            if sizes[row] > 0 and sides[row] < 2 and prices[row] == prices[row]:
                counts[SLOTS_USED] += words[at + OWNER] == 0
                words[at + ORDER_ID], words[at + OWNER] = ids[row], owner | sides[row]
                terms[at + ORDER_PRICE], terms[at + ORDER_SIZE] = prices[row], sizes[row]
                actions[row] = JOIN_LEVEL


def move_orders(old: Words, eras: Ints, seed: Word, new: OutWords) -> Int:
    """Count the orders that still rest, and enter them in the table `new` unless it is empty."""
    resting: Int = 0
    with cython.nogil:
        for slot in range(len(old) >> 2):
            owner: Word = old[4 * slot + OWNER]
            era: Word = owner >> 32
            if old[4 * slot + ORDER_SIZE] and era == cython.cast(
                Word, eras[owner >> 1 & 0x7FFFFFFF] + 1
            ):
                resting += 1
                if len(new):
                    at: Int = _find_order(new, seed, old[4 * slot + ORDER_ID], owner)
                    for field in range(4):
                        new[at + field] = old[4 * slot + field]
    return resting


def fingerprint(text: Bytes, lengths: Ints, prints: OutWords) -> None:
    """64 bits for each of the texts that lie end to end, the same on every machine."""
    at: Int = 0
    with cython.nogil:
        for row in range(len(lengths)):
            mixed: Word = lengths[row]
            for byte in range(at, at + lengths[row]):
                mixed = scramble(mixed + text[byte] + 1 & ALL_BITS)
            prints[row], at = mixed, at + lengths[row]
