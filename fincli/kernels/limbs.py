"""Adding all terms of a row in one loop, exactly, at the speed of plain floats.

A float of a band (see sums.py) spans 92 bits. Cut into three limbs of 31, each limb of 2**22 such
values adds up in a float with no rounding. A group's record is its count, then each term's limbs.
"""

import cython

from fincli.kernels.sums import add_shifted, band_of
from fincli.kernels.types import (
    ALL_BITS,
    Columns,
    Floats,
    Int,
    OutRecords,
    OutWords,
    Rows,
    Word,
    bits_of,
    float_of,
)


@cython.cfunc
@cython.inline
@cython.nogil
def _add_limbs(
    records: OutRecords, group: Word, term: Word, value: float, lowest: Word, unit: float
) -> Word:
    """Add a value of the band, or else give its own band as a bit."""
    magnitude: Word = bits_of(value) << 1 & ALL_BITS
    span: Word = cython.cast(Word, 40) << 53
    # Zeros go the way of the band's floats, or a mix of both would cost mispredicted branches.
    if magnitude - 1 & ALL_BITS >= lowest - 1 and magnitude < lowest + span:
        # Adding and taking off a large float rounds to its last bit.
        coarse: float = 1.5 * 2.0**113 * unit
        fine: float = 1.5 * 2.0**82 * unit
        high: float = value + coarse - coarse
        middle: float = value - high + fine - fine
        records[group, 3 * term + 3] += value - high - middle
        records[group, 3 * term + 2] += middle
        records[group, 3 * term + 1] += high
        return 0
    return band_of(bits_of(value))


@cython.cfunc
@cython.inline
@cython.nogil
def _add_rows(
    groups: Rows,
    weights: Floats,
    values: Columns,
    weighted: Int,
    plain: Int,
    lowest: Word,
    unit: float,
    records: OutRecords,
) -> Word:
    others: Word = 0
    coarse: float = 1.5 * 2.0**113 * unit
    most: float = 2.0**92 * unit
    for row in range(len(groups)):
        group: Word = groups[row]
        weight: float = weights[row]
        records[group, 0] += 1
        if weight + coarse - coarse == weight and 0 <= weight < most:  # a whole size is one limb
            records[group, 1] += weight
        else:
            others |= _add_limbs(records, group, 0, weight, lowest, unit)
        for term in range(weighted + plain):
            value: float = float_of(values[term][row])
            value = value * weight if term < weighted else value
            others |= _add_limbs(records, group, 1 + term, value, lowest, unit)
    return others


def add_terms(
    groups: Rows,
    weights: Floats,
    values: Columns,
    weighted: Int,
    band: Word,
    unit: float,
    records: OutRecords,
) -> Word:
    """Add the values that lie in `band`, which has this `unit`. Gives the other bands, as bits.

    The terms are the `weights`, then the `values`, of which the first are `weighted` by those.
    """
    lowest: Word = 213 + 40 * band << 53  # as a magnitude
    plain: Int = len(values) - weighted
    with cython.nogil:
        # The usual numbers of terms are spelt out, so that the compiler unrolls their loop.
        if weighted == 1 and not plain:
            others: Word = _add_rows(groups, weights, values, 1, 0, lowest, unit, records)
        elif weighted == 3 and not plain:
            others = _add_rows(groups, weights, values, 3, 0, lowest, unit, records)
        else:
            others = _add_rows(groups, weights, values, weighted, plain, lowest, unit, records)
    return others


@cython.cdivision(True)
def settle_limbs(records: OutRecords, term: Int, unit: float, sums: OutWords) -> None:
    """Add the limbs of a term to its 128-bit sums; or the counts, for the term -1."""
    with cython.nogil:
        for group in range(len(sums) >> 1):
            if term < 0:
                add_shifted(sums, 2 * group, cython.cast(Int, records[group, 0]), 0, 0)
                continue
            for limb in range(3):
                shift: Word = 61 - 31 * limb if limb < 2 else 0
                part: float = records[group, 1 + 3 * term + limb]
                digits: Int = cython.cast(Int, abs(part) / (unit * (cython.cast(Int, 1) << shift)))
                add_shifted(sums, 2 * group, digits, shift, part < 0)


def most_rows(records: OutRecords) -> float:
    """The count of the largest group."""
    most: float = 0
    with cython.nogil:
        for group in range(len(records)):
            most = max(most, records[group, 0])
    return most
