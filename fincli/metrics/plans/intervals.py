"""Weighted means with their 95% intervals, so that luck is not read as skill."""

import math

import numpy as np
import polars as pl
from msgspec import Struct
from scipy.special import stdtrit

FEWEST = 5  # orders for an interval


def student(freedom: int, level: float = 0.95) -> float:
    """The t within which that share of Student's distribution lies."""
    return float(stdtrit(freedom, (1 + level) / 2))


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
