"""Numbering the distinct keys of rows, so that a group's state can be an array by number."""

import cython

from fincli.kernels.types import ALL_BITS, GOLDEN, Int, OutInts, OutWords, Word, Words


def number_pairs(
    left: Words,
    right: Words,
    stride: Int,
    first_row: Int,
    numbers: OutInts,
    slots: OutInts,
    keys: OutWords,
    count: Int,
) -> tuple[Int, Int]:
    """Number the pairs (left[stride * row], right[stride * row]) in order of first appearance.

    `keys` holds each of the `count` pairs known so far, and after it the row where it appeared.
    `slots` is their hash table, whose length is a power of 2. Gives the rows done, which are
    fewer than all if `keys` is full, and the new count.
    """
    mask: Word = len(slots) - 1
    done: Int = len(numbers)
    with cython.nogil:
        for row in range(len(numbers)):
            a: Word = left[stride * row]
            b: Word = right[stride * row]
            mixed: Word = ((a ^ (a >> 32)) * GOLDEN + b) & ALL_BITS
            slot: Word = (((mixed ^ (mixed >> 32)) * GOLDEN & ALL_BITS) >> 32) & mask
            nth: Int = slots[slot]  # from 1, since 0 is a free slot
            while nth and (keys[3 * nth - 3] != a or keys[3 * nth - 2] != b):
                slot = (slot + 1) & mask
                nth = slots[slot]
            if not nth:
                if 3 * count == len(keys):
                    done = row
                    break
                keys[3 * count], keys[3 * count + 1], keys[3 * count + 2] = a, b, first_row + row
                count += 1
                slots[slot] = nth = count
            numbers[row] = nth - 1
    return done, count
