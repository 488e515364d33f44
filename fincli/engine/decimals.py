"""Arithmetic that treats floats as the decimals they were written as.

A float holds 15 decimal digits; the error of a few operations lies below them. Rounding there
gives back the decimal result, so 9682 - 9681.92 is 0.08, and comparisons are exact.
"""

import math
from typing import TypeVar

import polars as pl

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


# Indexed by a float's sign and exponent bits: several times faster than a logarithm.
_SCALES = pl.Series([_scale(bits - _BIAS) for bits in range(2048)] * 2)


def _rounded(value: pl.Expr, magnitude: pl.Expr) -> pl.Expr:
    scale = pl.lit(_SCALES).gather(magnitude.reinterpret(dtype=pl.UInt64) // 2**52)
    return (value * scale).round() / scale


def tidy(value: pl.Expr) -> pl.Expr:
    """A product, quotient or sum of like signs, without its binary noise."""
    return _rounded(value, value)


def minus(left: pl.Expr, right: pl.Expr) -> pl.Expr:
    """A difference, which has no more decimals than its operands."""
    return _rounded(left - right, pl.max_horizontal(left.abs(), right.abs()))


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
