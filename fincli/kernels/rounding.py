"""Rounding floats to the decimal digits that they can hold."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, Word, Words, copysign


def round_to_scale(
    values: Floats, left: Words, right: Words, scales: Floats, rounded: OutFloats
) -> Int:
    """Round each value to a multiple of 1 / scale, ties to even. Gives the number of NaNs.

    `scales` is indexed by the larger exponent of `left` and `right`, which are floats' bits.
    """
    whole: float = 4503599627370496.0  # from 2**52 up, a float has no fraction
    missing: Int = 0
    with cython.nogil:
        for row in range(len(values)):
            exponent: Word = max(left[row] >> 52 & 2047, right[row] >> 52 & 2047)
            scale: float = scales[exponent]
            scaled: float = values[row] * scale
            if abs(scaled) < whole:
                shift: float = copysign(whole, scaled)
                scaled = copysign(scaled + shift - shift, scaled)
            missing += scaled != scaled
            rounded[row] = scaled / scale
    return missing
