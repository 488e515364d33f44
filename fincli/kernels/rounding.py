"""Rounding floats to the decimal digits that they can hold."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, Word, Words, copysign


@cython.cdivision(True)
def round_differences(
    left: Floats, right: Floats, bits: Words, right_bits: Words, scales: Floats, rounded: OutFloats
) -> Int:
    """Round left - right to a multiple of 1 / scale, ties to even. Gives the number of NaNs.

    `scales` is indexed by the larger exponent of the two, which come as their bits too. With no
    `right`, it is `left` that is rounded.
    """
    whole: float = 4503599627370496.0  # from 2**52 up, a float has no fraction
    missing: Int = 0
    rows: Int = len(left)
    if min(len(bits), len(rounded)) < rows or len(scales) < 2048:
        raise IndexError("an array is too short")  # known here, so the loop's checks fall away
    with cython.nogil:
        for row in range(rows):
            value: float = left[row]
            exponent: Word = bits[row] >> 52 & 2047
            if len(right):
                value, exponent = value - right[row], max(exponent, right_bits[row] >> 52 & 2047)
            scaled: float = value * scales[exponent]
            if abs(scaled) < whole:
                scaled = copysign(abs(scaled) + whole - whole, scaled)
            else:
                missing += scaled != scaled
            rounded[row] = scaled / scales[exponent]
    return missing
