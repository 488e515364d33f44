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
    Ints,
    OutFloats,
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
    lowest: Word = 213 + 40 * band if band >= 0 else 4_096  # exponent; integers have none
    one: Word = 1
    with cython.nogil:
        for row in range(len(values)):
            group: Word = groups[row]  # widened, or doubling it could wrap
            bits: Word = values[row]
            # The usual value, 0 or a positive float of the band, takes no further branch.
            unless_zero: Word = (0 - cython.cast(Word, bits != 0)) & ALL_BITS
            shift: Word = ((bits >> 52) - lowest) & unless_zero
            if shift < 40:
                digits: Word = (bits & (ALL_BITS >> 12) | (one << 52)) & unless_zero
                _add_shifted(sums, 2 * group, digits, shift, 0)
            else:
                other_bands |= _add_value(sums, 2 * group, bits, band)
    return other_bands


def run_by_group(
    values: Words,
    groups: Rows,
    restarts: Bytes,
    band: Int,
    is_left_out: Int,
    entered: Rows,
    openers: Rows,
    sums: OutWords,
    held: OutWords,
    so_far: OutWords,
) -> Word:
    """Like `add_by_group`, and note the sum `so_far` at each row, unless its value `is_left_out`.

    A sum starts again from 0 at each row that `restarts`, if any are given. With the nodes of
    `slide_windows`, that sum is `held` by the node that the row `entered`, and what is noted is the
    whole sum less that of its window's opener.
    """
    other_bands: Word = 0
    with cython.nogil:
        for row in range(len(values)):
            group: Word = groups[row]
            at: Word = 2 * group
            if len(restarts) and restarts[row]:
                sums[at], sums[at + 1] = 0, 0
            low: Word = sums[at]
            high: Word = sums[at + 1]
            other_bands |= _add_value(sums, at, values[row], band)
            if not is_left_out:
                low, high = sums[at], sums[at + 1]
            if len(entered):
                own: Word = entered[row]
                opener: Word = openers[row]
                held[2 * own], held[2 * own + 1] = low, high
                if not opener:
                    continue
                low = (sums[at] - held[2 * opener]) & ALL_BITS
                high = (sums[at + 1] - held[2 * opener + 1] - (sums[at] < low)) & ALL_BITS
            so_far[2 * row], so_far[2 * row + 1] = low, high
    return other_bands


def wide_as_floats(sums: Words, highs: Ints, unit: float, totals: OutFloats) -> None:
    """Add to each total the float that is nearest to its sum, times `unit`.

    The sums come twice, as words and as signed integers for their `highs`.
    """
    with cython.nogil:
        for row in range(len(totals)):
            low: Word = sums[2 * row]
            high: Int = highs[2 * row + 1]
            # Two parts that floats hold exactly, so that only their sum is rounded. Bits that
            # lie too far down to fit can only break a tie.
            if -1 <= high >> 42 <= 0:
                top: Int = high * 2048 + cython.cast(Int, low >> 53)
                rest: Int = low & (ALL_BITS >> 11)
                totals[row] += (top * 9007199254740992.0 + rest) * unit
            else:
                rest = (high & 1023) << 43 | cython.cast(Int, low >> 21) | ((low & 2097151) != 0)
                totals[row] += ((high >> 10) * 9007199254740992.0 + rest) * 2097152.0 * unit


def count_by_group(groups: Rows, sums: OutWords) -> None:
    """Add 1 for each row. No count reaches a sum's high word."""
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            sums[2 * group] += 1
