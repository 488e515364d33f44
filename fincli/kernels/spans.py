"""Exact sums of values that each held for some time, as the 128-bit integers of sums.py.

A small value that held briefly falls in the band below that of the others, so one loop serves two.
"""

import cython

from fincli.kernels.sums import add_shifted, band_of
from fincli.kernels.types import (
    ALL_BITS,
    Bytes,
    Columns,
    Int,
    Ints,
    OutWords,
    Rows,
    Word,
    bits_of,
    float_of,
)

# The sums in a bucket's record. Each value has two areas, of which the lower band's comes first.
SPAN_COUNT, SPAN_LENGTH, SPAN_AREAS = range(3)


def add_spans(
    buckets: Rows, lengths: Ints, counts: Bytes, values: Columns, band: Word, sums: OutWords
) -> Word:
    """Add up `counts`, `lengths` in nanoseconds, and each value times its length in seconds.

    Of those areas it adds the ones in `band` and the next. Gives the other bands, as bits.
    """
    others: Word = 0
    one: Word = 1
    width: Int = len(values)
    with cython.nogil:
        for row in range(len(buckets)):
            bucket: Word = buckets[row]
            record: Word = 2 * (SPAN_AREAS + 2 * width) * bucket & ALL_BITS
            length: Int = lengths[row]
            sums[record + 2 * SPAN_COUNT] += counts[row]
            add_shifted(sums, record + 2 * SPAN_LENGTH, length, 0, 0)
            seconds: float = length * 1e-9
            for nth in range(width):
                bits: Word = bits_of(float_of(values[nth][row]) * seconds)
                # Neither zeros nor the choice of band take a branch, which would be mispredicted.
                unless_zero: Word = 0 - cython.cast(Word, bits & (ALL_BITS >> 1) != 0) & ALL_BITS
                shift: Word = ((bits >> 52 & 2047) - 213 - 40 * band) & unless_zero
                if shift < 80:
                    upper: Word = shift + 24 >> 6
                    at: Word = record + 2 * (SPAN_AREAS + 2 * nth + upper)
                    digits: Word = (bits & (ALL_BITS >> 12) | one << 52) & unless_zero
                    add_shifted(sums, at, digits, shift - 40 * upper, bits >> 63)
                else:
                    others |= band_of(bits)
    return others
