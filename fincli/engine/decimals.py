"""Arithmetic that treats floats as the decimals they were written as.

A float holds 15 decimal digits; the error of a few operations lies below them. Rounding there
gives back the decimal result, so 9682 - 9681.92 is 0.08, and comparisons are exact.
"""

import math
from array import array
from collections.abc import Callable
from typing import TypeVar

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.rounding import round_differences, round_ratios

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
SCALES: Array = memoryview(array("d", (_scale(bits - _BIAS) for bits in range(2048))))


def _computed(kernel: Callable[..., int], left: pl.Series, right: pl.Series) -> pl.Series:
    """Either column may be a literal."""
    height = right.len() if left.len() == 1 else left.len()
    sides = (
        side if side.len() == height else side.new_from_index(0, height) for side in (left, right)
    )
    rounded, missing = buffers.unset(height, "d"), 0
    for rows, pair in buffers.runs(*((side.cast(pl.Float64), "d") for side in sides)):
        missing += kernel(*pair, SCALES, rounded[rows])
    return buffers.with_nulls(rounded, missing, left.name)


def tidied(values: pl.Series) -> pl.Series:
    """A product, quotient or sum of like signs, without its binary noise."""
    rounded, missing = buffers.unset(values.len(), "d"), 0
    for rows, chunk in buffers.chunks(values.cast(pl.Float64), "d"):
        missing += round_differences(chunk, chunk[:0], SCALES, rounded[rows])
    return buffers.with_nulls(rounded, missing, values.name)


def difference(left: pl.Series, right: pl.Series) -> pl.Series:
    """A difference, which has no more decimals than its operands."""
    return _computed(round_differences, left, right)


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
    return pl.map_batches(
        [top, bottom], lambda pair: _computed(round_ratios, *pair), pl.Float64, is_elementwise=True
    )


def bps(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return ratio(part * 10_000, whole)


def add_up(terms: list[Column]) -> Column:
    """A sum across columns, by pairs so that 1,000 levels gather little error. Null if any is."""
    while len(terms) > 1:
        pairs = [left + right for left, right in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
    return terms[0]
