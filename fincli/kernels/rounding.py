"""Rounding floats to the decimal digits that they can hold.

`scales` is indexed by a float's exponent. A result is rounded to a multiple of 1 / scale, ties to
even.
"""

import cython

from fincli.kernels.types import NAN, Floats, Int, OutFloats, Word, bits_of, copysign


@cython.cfunc
@cython.inline
@cython.nogil
@cython.cdivision(True)
@cython.exceptval(check=False)
def to_scale(value: float, scale: float) -> float:
    whole: float = 4503599627370496.0  # from 2**52 up, a float has no fraction
    scaled: float = value * scale
    if abs(scaled) < whole:
        scaled = copysign(abs(scaled) + whole - whole, scaled)
    return scaled / scale


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def exponent_of(value: float) -> Word:
    return bits_of(value) >> 52 & 2047


@cython.cfunc
@cython.inline
@cython.nogil
def rounded_minus(left: float, right: float, scales: Floats) -> float:
    return to_scale(left - right, scales[max(exponent_of(left), exponent_of(right))])


def round_differences(left: Floats, right: Floats, scales: Floats, rounded: OutFloats) -> Int:
    """Round left - right by the larger of the two, or `left` alone if there is no `right`.

    Gives the number of NaNs.
    """
    missing: Int = 0
    rows: Int = len(left)
    if len(rounded) < rows or len(scales) < 2048:
        raise IndexError("an array is too short")  # known here, so the loop's checks fall away
    with cython.nogil:
        for row in range(rows):
            value: float = left[row]
            exponent: Word = exponent_of(value)
            if len(right):
                value, exponent = value - right[row], max(exponent, exponent_of(right[row]))
            rounded[row] = to_scale(value, scales[exponent])
            missing += value != value
    return missing


@cython.cdivision(True)
def round_ratios(tops: Floats, bottoms: Floats, scales: Floats, rounded: OutFloats) -> Int:
    """Round top / bottom, which is NaN where the bottom is 0. Gives the number of NaNs."""
    missing: Int = 0
    with cython.nogil:
        for row in range(len(tops)):
            value: float = tops[row] / bottoms[row] if bottoms[row] != 0 else NAN
            rounded[row] = to_scale(value, scales[exponent_of(value)])
            missing += value != value
    return missing
