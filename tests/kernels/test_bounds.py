import math

import pytest

from tests.kernels.arrays import bits, words


@pytest.mark.parametrize("odd", [0.0, -0.0, -1.0, 0.999, 100.001, math.nan, -math.nan, math.inf])
def test_one_float_outside_is_found(kernel, odd):
    bounds, inside = bits([1.0, 100.0]), [1.0, 50.0, 100.0] * 7
    assert kernel.lie_between(bits(inside), *bounds)
    for place in range(len(inside)):
        assert not kernel.lie_between(bits([*inside[:place], odd, *inside[place:]]), *bounds)


@pytest.mark.parametrize(
    ("values", "expected"), [([], True), ([1, 9], True), ([2**63], False), ([2**64 - 1], False)]
)
def test_integers(kernel, values, expected):
    assert kernel.lie_between(words(values), 1, 9) == expected
