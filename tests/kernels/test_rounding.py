import math
import random
from fractions import Fraction

import pytest

from tests.kernels.arrays import floats


def rounded(kernel, values, scale):
    out = floats([0] * len(values))
    missing = kernel.round_differences(floats(values), floats(), floats([scale] * 2048), out)
    return list(out), missing


@pytest.mark.parametrize(
    ("size", "scale"), [(1, 100), (1e4, 1e9), (1e-18, 1e22), (1e99, 2.0**-300)]
)
def test_values_go_to_the_nearest_multiple(kernel, size, scale):
    rng = random.Random(1)
    values = [size * rng.uniform(-1, 1) for _ in range(200)]
    # The product is a float before it is rounded.
    expected = [float(round(Fraction(value * scale)) / Fraction(scale)) for value in values]
    assert rounded(kernel, values, scale) == (expected, 0)


def test_ties_go_to_even(kernel):
    values = [0.5, 1.5, 2.5, -1.5, -2.5, 2**52 - 0.5]
    assert rounded(kernel, values, 1) == ([0, 2, 2, -2, -2, 2**52], 0)


def test_whole_values_and_the_sign_of_zero_are_kept_and_nans_counted(kernel):
    kept = [2.0**52 + 1, -1e99, math.inf, -math.inf, 0.0, -0.0, math.nan, math.nan]
    out, missing = rounded(kernel, [*kept, -1e-18], 1)
    assert (repr(out), missing) == (repr([*kept, -0.0]), 2)
    assert rounded(kernel, [], 1) == ([], 0)


def test_the_larger_exponent_picks_the_scale_whatever_its_sign(kernel):
    scales, out = floats([1] * 2048), floats([0] * 3)
    scales[1023], scales[1023 + 3] = 100, 10  # for 1 to 2, and 8 to 16
    left, right = [1.234, -9, -1], [1, 1.234, 9.234]
    kernel.round_differences(floats(left), floats(right), scales, out)
    assert list(out) == [0.23, -10.2, -10.2]


def test_indexes_out_of_range_raise(compiled):
    with pytest.raises(IndexError):
        compiled.round_differences(floats([1e99]), floats(), floats([1] * 1024), floats([0]))


def test_ratios_are_rounded_by_their_own_exponent_and_lack_a_value_over_zero(kernel):
    scales, out = floats([1] * 2048), floats([0] * 5)
    scales[1023 - 2], scales[1023 + 1] = 1_000, 10  # for a quarter to a half, and 2 to 4
    tops, bottoms = floats([1, -10, 1, 0, math.nan]), floats([3, 3, 0, -0.0, 2])
    missing = kernel.round_ratios(tops, bottoms, scales, out)
    assert (repr(list(out)), missing) == ("[0.333, -3.3, nan, nan, nan]", 3)
