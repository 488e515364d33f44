"""Numbering the buckets of time that each group's rows fall in, in any order."""

import cython

from fincli.kernels.groups import find_pair
from fincli.kernels.types import ALL_BITS, Int, Ints, OutInts, OutRows, OutWords, Rows, Word

BUCKET_START, BUCKET_END, BUCKET_NUMBER, BUCKET_FIELDS = range(4)


def number_buckets(
    groups: Rows,
    times: Ints,
    origin: Int,
    length: Int,
    latest: OutInts,
    first_row: Int,
    numbers: OutRows,
    slots: OutRows,
    pairs: OutWords,
    count: Int,
) -> tuple[Int, Int]:
    """`number_pairs` of each row's group and its bucket's start, `origin` plus some `length`s.

    `latest` has the bucket of each group's last row, and starts as zeros. Rows in order of time
    mostly fall in it again, and need neither a division nor the hash table.
    """
    spare_bits: Word = 65 - int.bit_length(len(slots))
    done: Int = len(times)
    with cython.nogil:
        for row in range(len(times)):
            group: Word = groups[row]
            at: Word = BUCKET_FIELDS * group
            time: Int = times[row]
            if time < latest[at + BUCKET_START] or time >= latest[at + BUCKET_END]:
                start: Int = time - (time - origin) % length
                number: Int = find_pair(slots, pairs, spare_bits, group, start & ALL_BITS)
                if number < 0:
                    if 3 * count == len(pairs):
                        done = row
                        break
                    pairs[3 * count], pairs[3 * count + 1] = group, start & ALL_BITS
                    pairs[3 * count + 2] = first_row + row
                    slots[-1 - number], number = count + 1, count
                    count += 1
                latest[at + BUCKET_START], latest[at + BUCKET_END] = start, start + length
                latest[at + BUCKET_NUMBER] = number
            numbers[row] = latest[at + BUCKET_NUMBER]
    return done, count
