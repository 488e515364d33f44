"""Exact sums by group. A sum is a 128-bit integer, held as a low and a high word.

Floats come as their bits. A band is 40 binary orders of magnitude, and a float of that band is a
whole number of the band's units. A call adds the floats of one band, and gives the set of other
bands that it passed over, as bits. They span 2**-810 to 2**990; all else, NaN included, adds 0.
"""

import cython

from fincli.kernels.types import (
    ALL_BITS,
    Bytes,
    Int,
    OutInts,
    OutWords,
    Rows,
    Word,
    Words,
)


@cython.cfunc
@cython.inline
@cython.nogil
def _add_shifted(sums: OutWords, at: Word, digits: Word, shift: Word, negative: Word) -> Int:
    """Add digits * 2**shift, or take it off if it is `negative`."""
    low: Word = (digits << shift) & ALL_BITS
    high: Word = digits >> 1 >> (63 - shift)
    if negative:
        low, high = -low & ALL_BITS, (-high - (low != 0)) & ALL_BITS
    total: Word = (sums[at] + low) & ALL_BITS
    high = (sums[at + 1] + high + (total < low)) & ALL_BITS
    sums[at], sums[at + 1] = total, high
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def _add_value(sums: OutWords, at: Word, bits: Word, band: Int) -> Word:
    """Add a float of `band`, or an integer if that is -1. Gives any other band as a bit."""
    one: Word = 1
    negative: Word = bits >> 63
    if band < 0:
        _add_shifted(sums, at, -bits & ALL_BITS if negative else bits, 0, negative)
        return 0
    exponent: Word = (bits >> 52) & 2047
    # Zeros go the way of the band's floats, or a mix of both would cost mispredicted branches.
    unless_zero: Word = (0 - ((exponent + 2047) >> 11)) & ALL_BITS
    shift: Word = (exponent - 213 - 40 * band) & unless_zero
    if shift < 40:
        digits: Word = (bits & (ALL_BITS >> 12) | (one << 52)) & unless_zero
        _add_shifted(sums, at, digits, shift, negative)
        return 0
    return one << ((exponent - 213) // 40) if 213 <= exponent < 2013 else 0


def add_by_group(values: Words, groups: Rows, band: Int, sums: OutWords) -> Word:
    other_bands: Word = 0
    with cython.nogil:
        for row in range(len(values)):
            group: Word = groups[row]  # widened, or doubling it could wrap
            other_bands |= _add_value(sums, 2 * group, values[row], band)
    return other_bands


def run_by_group(
    values: Words,
    groups: Rows,
    restarts: Bytes,
    band: Int,
    sums: OutWords,
    before: OutWords,
    after: OutWords,
) -> Word:
    """Like `add_by_group`, and note each row's sum `before` and `after` it, if there is room.

    A sum starts again from 0 at each row that `restarts`, if any are given.
    """
    other_bands: Word = 0
    with cython.nogil:
        for row in range(len(values)):
            group: Word = groups[row]
            at: Word = 2 * group
            if len(restarts) and restarts[row]:
                sums[at], sums[at + 1] = 0, 0
            if len(before):
                before[2 * row], before[2 * row + 1] = sums[at], sums[at + 1]
            other_bands |= _add_value(sums, at, values[row], band)
            after[2 * row], after[2 * row + 1] = sums[at], sums[at + 1]
    return other_bands


def subtract_rows(sums: Words, earlier: Words, own: Words, rows: Rows, rest: OutWords) -> None:
    """Take from each sum the one in its row of `earlier`, or past that of `own`. -1 leaves 0."""
    with cython.nogil:
        for nth in range(len(rows)):
            row: Int = rows[nth]
            if row < 0:
                continue
            at: Int = 2 * row - len(earlier)
            low: Word = own[at] if at >= 0 else earlier[2 * row]
            high: Word = own[at + 1] if at >= 0 else earlier[2 * row + 1]
            rest[2 * nth] = (sums[2 * nth] - low) & ALL_BITS
            rest[2 * nth + 1] = (sums[2 * nth + 1] - high - (sums[2 * nth] < low)) & ALL_BITS


def count_by_group(groups: Rows, counts: OutInts) -> None:
    with cython.nogil:
        for row in range(len(groups)):
            counts[groups[row]] += 1
