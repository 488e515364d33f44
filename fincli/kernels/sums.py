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
    bits_of,
    float_of,
)

BANDS, INTEGERS = range(45, 47)  # how many there are, and what may stand in place of one


@cython.cfunc
@cython.inline
@cython.nogil
def add_shifted(sums: OutWords, at: Word, digits: Word, shift: Word, negative: Word) -> Int:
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
@cython.exceptval(check=False)
def band_of(bits: Word) -> Word:
    """A float's band as a bit, or 0 if it has none."""
    one: Word = 1
    band: Word = (((bits >> 52) & 2047) - 213 & ALL_BITS) // 40
    return one << band if band < BANDS else 0


@cython.cfunc
@cython.inline
@cython.nogil
def add_value(sums: OutWords, at: Word, bits: Word, band: Int) -> Word:
    """Add a float of `band`, or an integer if that is INTEGERS. Gives any other band as a bit."""
    one: Word = 1
    negative: Word = bits >> 63
    # Zeros go the way of the band's floats, or a mix of both would cost mispredicted branches.
    unless_zero: Word = (0 - cython.cast(Word, bits & (ALL_BITS >> 1) != 0)) & ALL_BITS
    shift: Word = (((bits >> 52) & 2047) - 213 - 40 * band) & unless_zero
    if band == INTEGERS:
        add_shifted(sums, at, -bits & ALL_BITS if negative else bits, 0, negative)
    elif shift < 40:
        add_shifted(sums, at, (bits & (ALL_BITS >> 12) | one << 52) & unless_zero, shift, negative)
    else:
        return band_of(bits)
    return 0


def add_integers(groups: Rows, values: Words, sums: OutWords) -> None:
    with cython.nogil:
        for row in range(len(groups)):
            add_value(sums, 2 * cython.cast(Word, groups[row]), values[row], INTEGERS)


def run_by_group(
    values: Words,
    factors: Words,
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
    """Add one term by group, and note the sum `so_far` at each row, unless its value `is_left_out`.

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
            bits: Word = values[row]
            if len(factors):
                bits = bits_of(float_of(bits) * float_of(factors[row]))
            other_bands |= add_value(sums, at, bits, band)
            if not is_left_out:
                low, high = sums[at], sums[at + 1]
            if len(entered):
                slot: Word = entered[row]
                opener: Word = openers[row]
                held[2 * slot], held[2 * slot + 1] = low, high
                low = high = 0
                if opener:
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
