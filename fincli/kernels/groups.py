"""Numbering the distinct keys of rows, so that a group's state can be an array by number."""

import cython

from fincli.kernels.types import (
    ALL_BITS,
    GOLDEN,
    SILVER,
    Int,
    Ints,
    OutInts,
    OutRows,
    OutWords,
    Rows,
    Word,
    Words,
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(0x7FFFFFFFFF)  # no number, so that -1 needs no look for an error
def find_pair(slots: OutRows, pairs: OutWords, spare_bits: Word, a: Word, b: Word) -> Int:
    """The pair's number; or, for a new one, -1 less the free slot of the hash table for it."""
    mixed: Word = (a + b * SILVER) & ALL_BITS
    # Folded, since short texts differ only in their high bits and would collide.
    slot: Word = ((mixed ^ mixed >> 32) * GOLDEN & ALL_BITS) >> spare_bits
    for _ in range(len(slots)):
        if not slots[slot]:
            return -1 - cython.cast(Int, slot)
        nth: Word = slots[slot] - 1
        if pairs[3 * nth] == a and pairs[3 * nth + 1] == b:
            return nth
        slot = (slot + 1) & (len(slots) - 1)
    raise IndexError("the hash table is full")


def number_pairs(
    left: Words,
    right: Words,
    stride: Int,
    first_row: Int,
    numbers: OutRows,
    slots: OutRows,
    pairs: OutWords,
    count: Int,
) -> tuple[Int, Int]:
    """Number the pairs (left[stride * row], right[stride * row]) in order of first appearance.

    `pairs` holds each of the `count` known so far, and after it the row where it appeared.
    `slots` is their hash table, whose length is a power of 2. Gives the rows done, which are
    fewer than all if `pairs` is full, and the new count.
    """
    spare_bits: Word = 65 - int.bit_length(len(slots))
    done: Int = len(numbers)
    with cython.nogil:
        for row in range(len(numbers)):
            a: Word = left[stride * row]
            b: Word = right[stride * row]
            number: Int = find_pair(slots, pairs, spare_bits, a, b)
            if number < 0:
                if 3 * count == len(pairs):
                    done = row
                    break
                pairs[3 * count], pairs[3 * count + 1], pairs[3 * count + 2] = a, b, first_row + row
                slots[-1 - number], number = count + 1, count
                count += 1
            numbers[row] = number
    return done, count


def number_codes(
    codes: Rows, first_row: Int, numbers: OutRows, known: OutRows, first_rows: OutRows, count: Int
) -> Int:
    """The same for keys that are small numbers already. `known` has each one's number, or -1.

    Gives the new count, and leaves under each new number the row where it appeared.
    """
    with cython.nogil:
        for row in range(len(codes)):
            code: Word = codes[row]
            number: Int = known[code]
            if number < 0:
                known[code] = number = count
                first_rows[count] = first_row + row
                count += 1
            numbers[row] = number
    return count


def widen_spans(groups: Rows, times: Ints, firsts: OutInts, lasts: OutInts) -> None:
    """Each group's least and greatest time."""
    with cython.nogil:
        for row in range(len(times)):
            group: Word = groups[row]
            time: Int = times[row]
            if time < firsts[group]:
                firsts[group] = time
            lasts[group] = max(time, lasts[group])


def order_by_rank(ranks: Rows, starts: OutInts, order: OutRows) -> None:
    """The rows in order of their ranks, by counting. `starts` is zeros: one more than there are."""
    with cython.nogil:
        for row in range(len(ranks)):
            starts[cython.cast(Int, ranks[row]) + 1] += 1
        for rank in range(1, len(starts)):
            starts[rank] += starts[rank - 1]
        for row in range(len(ranks)):
            order[starts[ranks[row]]] = row
            starts[ranks[row]] += 1
