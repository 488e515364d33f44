"""Rounding floats to the decimal digits that they can hold."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, Words, copysign


@cython.cdivision(True)
def round_to_scale(
    values: Floats, left: Words, right: Words, scales: Floats, rounded: OutFloats
) -> Int:
    """Round each value to a multiple of 1 / scale, ties to even. Gives the number of NaNs.

    `scales` is indexed by the larger exponent of `left` and `right`, which are floats' bits.
    """
    whole: float = 4503599627370496.0  # from 2**52 up, a float has no fraction
    missing: Int = 0
    rows: Int = len(values)
    if min(len(left), len(right), len(rounded)) < rows or len(scales) < 2048:
        raise IndexError("an array is too short")  # known here, so the loop's checks fall away
    with cython.nogil:
        for row in range(rows):
            scale: float = scales[max(left[row] >> 52 & 2047, right[row] >> 52 & 2047)]
            scaled: float = values[row] * scale
            if abs(scaled) < whole:
                scaled = copysign(abs(scaled) + whole - whole, scaled)
            else:
                missing += scaled != scaled
            rounded[row] = scaled / scale
    return missing
