"""Binary records that lie end to end, each led by its length in 4-byte words and its type."""

import cython

from fincli.kernels.types import Bytes, Int, OutInts, OutRows, Rows, Word


def find_records(data: Bytes, least: Bytes, most: Bytes, starts: OutRows, counts: OutInts) -> Int:
    """Note where each record starts, count those of each type, and return where the last ends.

    It stops at a record that is not whole, or whose length is not within `least` and `most` for
    its type. No `least` may be 0.
    """
    at: Int = 0
    records: Int = 0
    with cython.nogil:
        while at + 2 <= len(data):
            words: Int = data[at]
            kind: Int = data[at + 1]
            if words < least[kind] or words > most[kind] or at + 4 * words > len(data):
                break
            starts[records] = at
            counts[kind] += 1
            records += 1
            at += 4 * words
    return at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=True)
def _little_endian(data: Bytes, first: Word, width: Int, has_sign: Int) -> Int:
    value: Int = data[first + width - 1]
    if has_sign and value > 127:
        value -= 256
    for lower in range(1, width):
        value = value * 256 + data[first + width - 1 - lower]
    return value


def read_field(
    data: Bytes, starts: Rows, offset: Int, width: Int, has_sign: Int, out: OutInts
) -> None:
    """A little-endian integer of each record. One of 8 bytes always `has_sign`."""
    with cython.nogil:
        for row in range(len(starts)):
            first: Word = starts[row] + offset
            if width == 8:  # a constant lets the compiler unroll the loop
                out[row] = _little_endian(data, first, 8, has_sign)
            else:
                out[row] = _little_endian(data, first, width, has_sign)
