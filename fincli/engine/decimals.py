"""Arithmetic that treats floats as the decimals they were written as.

A float holds 15 decimal digits; the error of a few operations lies below them. Rounding there
gives back the decimal result, so 9682 - 9681.92 is 0.08, and comparisons are exact.
"""

import math
from array import array
from typing import TypeVar

import polars as pl

from fincli.engine import buffers
from fincli.kernels.rounding import round_to_scale

Column = TypeVar("Column", pl.Expr, pl.Series)

_DIGITS = 15
_LARGEST_EXACT_POWER = 22
_BIAS = 1022


def _scale(exponent: int) -> float:
    """The multiplier that makes whole the digits to keep of a number below 2**exponent."""
    decimals = math.floor(_DIGITS - exponent * math.log10(2))
    if decimals > _LARGEST_EXACT_POWER + 4:
        return 2.0 ** min(53 - exponent, 1023)  # below any price: keep every bit
    return float(10 ** min(max(decimals, 0), _LARGEST_EXACT_POWER))


# Indexed by a float's exponent bits: several times faster than a logarithm.
SCALES = array("d", (_scale(bits - _BIAS) for bits in range(2048)))


def _round(values: pl.Series, left: pl.Series, right: pl.Series) -> pl.Series:
    """`values` to the digits of the larger of `left` and `right`."""
    numbers, rounded = buffers.whole(values, "d"), buffers.zeros(values.len(), "d")
    left_bits, right_bits = (
        buffers.cast(numbers, "Q") if side is values else buffers.whole(side, "Q")
        for side in (left, right)
    )
    missing = round_to_scale(numbers, left_bits, right_bits, memoryview(SCALES), rounded)
    result = buffers.column(rounded, values.name)
    return result.fill_nan(None) if missing else result


def tidied(values: pl.Series) -> pl.Series:
    """A product, quotient or sum of like signs, without its binary noise."""
    values = values.cast(pl.Float64)
    return _round(values, values, values)


def difference(left: pl.Series, right: pl.Series) -> pl.Series:
    """A difference, which has no more decimals than its operands."""
    left, right = left.cast(pl.Float64), right.cast(pl.Float64)
    values = left - right
    left, right = (
        side if side.len() == values.len() else side.new_from_index(0, values.len())
        for side in (left, right)
    )
    return _round(values, left, right)


def tidy(value: pl.Expr) -> pl.Expr:
    return value.map_batches(tidied, pl.Float64, is_elementwise=True)


def minus(left: pl.Expr, right: pl.Expr) -> pl.Expr:
    return pl.map_batches(
        [left, right], lambda pair: difference(*pair), pl.Float64, is_elementwise=True
    )


def midpoint(left: pl.Expr, right: pl.Expr) -> pl.Expr:
    return minus(left, -right) * 0.5


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """A quotient; null where the divisor is 0."""
    return tidy(top / pl.when(bottom != 0).then(bottom))


def bps(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return ratio(part * 10_000, whole)


def add_up(terms: list[Column]) -> Column:
    """A sum across columns, by pairs so that 1,000 levels gather little error. Null if any is."""
    while len(terms) > 1:
        pairs = [left + right for left, right in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
    return terms[0]
