from fractions import Fraction

from fincli.engine.decimals import SCALES
from tests.kernels.arrays import floats


def test_powers_hold_the_decimals_that_their_floats_lack(kernel):
    texts, weights, magnifier = ["100000.01", "-0.3", "7"], [0.3, 1e6, 2.5], 2**49
    values = list(map(float, texts))
    fine, squares, fine_squares = (floats([0] * 3) for _ in range(3))
    kernel.weighted_powers(
        floats(values),
        floats(weights),
        floats(SCALES),
        magnifier,
        fine,
        squares,
        fine_squares,
    )
    for row, text in enumerate(texts):
        powers = {1: (values[row] * weights[row], fine[row]), 2: (squares[row], fine_squares[row])}
        for power, (coarse, refined) in powers.items():
            found = Fraction(coarse) + (Fraction(refined) - Fraction(coarse)) / magnifier
            assert abs(found / (Fraction(text) ** power * Fraction(weights[row])) - 1) < 2**-99


def test_a_variance_needs_a_weight(kernel):
    none, variances = floats([0, 0]), floats([0, 0])
    kernel.finish_variances(
        floats([5, 0]), none, floats([60, 0]), none, floats([800, 0]), none, variances
    )
    assert str(variances.tolist()) == "[16.0, nan]"
