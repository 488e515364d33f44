"""Weighted means with their 95% intervals, so that luck is not read as skill."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
import polars as pl
from msgspec import Struct

FEWEST = 5  # orders for an interval
_SERIES_ENDS = 200  # degrees of freedom, beyond which an expansion is as exact


def _within(t: float, freedom: int) -> float:
    """The chance that Student's t lies between -t and t (Abramowitz and Stegun, 26.7.3 and 4)."""
    angle, is_odd = math.atan(t / math.sqrt(freedom)), freedom % 2
    term, total = math.cos(angle) if is_odd else 1.0, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if is_odd else math.sin(angle) * total


@cache
def student(freedom: int, level: float = 0.95) -> float:
    """The t within which that share of Student's distribution lies."""
    z = NormalDist().inv_cdf((1 + level) / 2)
    if freedom > _SERIES_ENDS:
        terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
        third = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
        return z + sum(term / freedom**n for n, term in enumerate((*terms, third), 1))
    low, high = z, 1e4
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _within(middle, freedom) < level else (low, middle)
    return low


class Mean(Struct, frozen=True):
    count: int
    value: float | None
    error: float | None  # the standard error; None for too few orders

    def bounds(self, level: float = 0.95) -> tuple[float, float] | None:
        if self.value is None or self.error is None:
            return None
        reach = student(self.count - 1, level) * self.error
        return self.value - reach, self.value + reach


def mean_of(values: pl.Series, weights: pl.Series) -> Mean:
    x, w = values.to_numpy(), abs(weights.to_numpy())  # in which null is NaN
    known = ~np.isnan(x) & (w > 0)
    x, w = x[known], w[known]
    if not (count := len(x)):
        return Mean(0, None, None)
    total = float(w.sum())
    mean = float((x * w).sum()) / total
    error = math.sqrt(count / (count - 1 or 1) * ((w * (x - mean)) ** 2).sum()) / total
    return Mean(count, mean, error if count >= FEWEST else None)
