"""Numbering the distinct keys of rows, so that a group's state can be an array by number."""

import cython

from fincli.kernels.types import ALL_BITS, GOLDEN, SILVER, Int, Ints, OutRows, OutWords, Word, Words


def number_pairs(
    left: Words,
    right: Words,
    stride: Int,
    first_row: Int,
    numbers: OutRows,
    slots: OutRows,
    keys: OutWords,
    count: Int,
) -> tuple[Int, Int]:
    """Number the pairs (left[stride * row], right[stride * row]) in order of first appearance.

    `keys` holds each of the `count` pairs known so far, and after it the row where it appeared.
    `slots` is their hash table, whose length is a power of 2. Gives the rows done, which are
    fewer than all if `keys` is full, and the new count.
    """
    mask: Word = len(slots) - 1
    spare_bits: Word = 65 - int.bit_length(len(slots))
    done: Int = len(numbers)
    with cython.nogil:
        for row in range(len(numbers)):
            a: Word = left[stride * row]
            b: Word = right[stride * row]
            mixed: Word = (a + b * SILVER) & ALL_BITS
            # Folded, since short texts differ only in their high bits and would collide.
            slot: Word = ((mixed ^ mixed >> 32) * GOLDEN & ALL_BITS) >> spare_bits
            nth: Word = slots[slot]  # from 1, since 0 is a free slot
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


def cut_groups(numbers: OutRows, ends: Ints, latest: OutRows, first_rows: OutRows) -> Int:
    """Renumber groups so that each begins afresh after each of `ends`. Gives their count.

    `latest` comes as -1 for each group.
    """
    count: Int = 0
    start: Int = 0
    with cython.nogil:
        for run in range(len(ends)):
            earlier: Int = count
            for row in range(start, ends[run]):
                group: Word = numbers[row]
                if latest[group] < earlier:
                    latest[group], first_rows[count] = count, row
                    count += 1
                numbers[row] = latest[group]
            start = ends[run]
    return count
