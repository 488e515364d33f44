"""A weighted variance to about 30 digits, from products whose rounding errors are kept.

The mean square less the squared mean cancels all that a float holds when values are 1e5 and lie
0.005 apart. So each number here is a float and a low part, which is what the float lacks.
"""

import cython

from fincli.kernels.rounding import exponent_of
from fincli.kernels.types import NAN, Floats, OutFloats, copysign


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _leading_half(value: float) -> float:
    """Dekker's split: 26 bits, so that products of halves are exact."""
    spread: float = value * 134217729.0
    return spread - (spread - value)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _product_error(left: float, right: float) -> float:
    """The true product less the float left * right."""
    a: float = _leading_half(left)
    b: float = _leading_half(right)
    return a * b - left * right + a * (right - b) + (left - a) * b + (left - a) * (right - b)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.cdivision(True)
@cython.exceptval(check=False)
def _decimal_error(value: float, scale: float) -> float:
    """The multiple of 1 / scale that a float stands for, less the float; 0 if there is none."""
    scaled: float = value * scale
    shift: float = copysign(4503599627370496.0, scaled)  # from 2**52 up, a float has no fraction
    error: float = (scaled + shift - shift - scaled - _product_error(value, scale)) / scale
    return error if value + error == value else 0.0


def weighted_powers(
    values: Floats,
    weights: Floats,
    scales: Floats,
    magnifier: float,
    fine_products: OutFloats,
    squares: OutFloats,
    fine_squares: OutFloats,
) -> None:
    """Weight x value and weight x value**2. A fine one has its low part added, magnified.

    `scales` is indexed by a value's exponent, and tells its decimals.
    """
    with cython.nogil:
        for row in range(len(values)):
            value: float = values[row]
            weight: float = weights[row]
            low: float = _decimal_error(value, scales[exponent_of(value)])
            product: float = value * weight
            product_low: float = _product_error(value, weight) + low * weight
            square: float = product * value
            square_low: float = _product_error(value, product) + product_low * value + product * low
            fine_products[row] = product + product_low * magnifier
            squares[row] = square
            fine_squares[row] = square + square_low * magnifier


def finish_variances(
    weights: Floats,
    weights_low: Floats,
    products: Floats,
    products_low: Floats,
    squares: Floats,
    squares_low: Floats,
    variances: OutFloats,
) -> None:
    """From the sums of weights and of `weighted_powers`. NaN where there is no weight."""
    noise: float = 1.2e-29  # 2**-96 of the squares: more than all roundings, less than any tick
    with cython.nogil:
        for row in range(len(weights)):
            weight: float = weights[row]
            product: float = products[row]
            variances[row] = NAN
            if weight > 0:
                mean: float = product / weight
                rest: float = product - mean * weight - _product_error(mean, weight)
                rest += products_low[row] - mean * weights_low[row]
                spread: float = squares[row] - mean * product - _product_error(mean, product)
                spread += squares_low[row] - mean * (products_low[row] + rest)
                variances[row] = 0.0 if abs(spread) <= noise * squares[row] else spread / weight
