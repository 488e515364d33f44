"""Weighted means with their 95% intervals, and which groups differ by more than luck.

NumPy and SciPy are slow to load, so import this file only when it is needed.
"""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
import polars as pl
from msgspec import Struct
from numpy.typing import NDArray
from scipy.special import stdtrit

FEWEST = 5  # orders for an interval
FEWEST_TO_FIT = 20  # orders beyond one for each group
_LEAST_OVERLAP = 0.01  # of a term's variance must lie within groups, or it is just their mark
_NOISE = 1e-9  # of floats

Floats = NDArray[np.float64]
Numbers = NDArray[np.intp]
Standing = Literal["worse", "better"] | None


def student(freedom: int, level: float = 0.95) -> float:
    """The t within which that share of Student's distribution lies."""
    return float(stdtrit(freedom, (1 + level) / 2))


class Mean(Struct, frozen=True):
    count: int = 0
    value: float | None = None
    error: float | None = None  # the standard error; None for too few orders

    def bounds(self) -> tuple[float, float] | None:
        if self.value is None or self.error is None:
            return None
        reach = student(self.count - 1) * self.error
        return self.value - reach, self.value + reach


def _mean_and_variance(values: Floats, weights: Floats) -> tuple[float, float]:
    """A heavy order pulls the mean towards itself, so its residual is scaled back up (HC3)."""
    shares = weights / weights.sum()
    mean = float(shares @ values)
    pulls = shares * (values - mean) / np.maximum(1 - shares, _NOISE)
    return mean, float(pulls @ pulls)


def _mean(count: int, value: float, variance: float) -> Mean:
    return Mean(count, value, math.sqrt(variance) if count >= FEWEST else None)


def mean_of(values: pl.Series, weights: pl.Series) -> Mean:
    x, w = values.to_numpy(), abs(weights.to_numpy())  # in which null is NaN
    known = ~np.isnan(x) & (w > 0)
    return (
        _mean(int(known.sum()), *_mean_and_variance(x[known], w[known])) if known.any() else Mean()
    )


class Fit(Struct, frozen=True):
    """How costs rise with the terms of difficulty, among the orders of one group."""

    terms: Floats  # a row for each order: how far it lies from the weighted mean of all
    slopes: Floats
    covariance: Floats  # of the slopes
    is_too_thin: bool = False
    entangled: tuple[str, ...] = ()  # terms that differ between groups, and hardly within them


def _less_group_means(values: Floats, groups: Numbers) -> Floats:
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    return values - means[groups]


def _fitted(costs: Floats, weights: Floats, groups: Numbers, terms: Mapping[str, Floats]) -> Fit:
    """Least squares with a constant for each group. A term that an order lacks is the mean."""
    none = np.zeros((len(costs), 0)), np.zeros(0), np.zeros((0, 0))
    known = np.ones(len(costs), bool)
    for term in terms.values():
        known &= ~np.isnan(term)
    spare = int(known.sum()) - len(np.unique(groups[known]))
    if spare < FEWEST_TO_FIT:
        return Fit(*none, is_too_thin=bool(terms))
    varied = {n: t for n, t in terms.items() if t[known].std() > _NOISE * abs(t[known]).max()}
    within = {name: _less_group_means(t[known], groups[known]) for name, t in varied.items()}
    entangled = tuple(
        n for n in varied if within[n].var() < _LEAST_OVERLAP * varied[n][known].var()
    )
    if not (names := [name for name in varied if name not in entangled]):
        return Fit(*none, entangled=entangled)
    x = np.column_stack([within[name] for name in names])
    y = _less_group_means(costs[known], groups[known])
    solver = np.linalg.pinv(x, _NOISE)
    slopes = solver @ y
    pulls = solver * (y - x @ slopes)
    covariance = pulls @ pulls.T * len(y) / (spare - len(names))
    every = np.ma.masked_invalid(np.column_stack([terms[name] for name in names]))
    centred = (every - np.ma.average(every, axis=0, weights=weights)).filled(0)
    return Fit(centred, slopes, covariance, entangled=entangled)


class Contest:
    """Groups' mean costs with difficulty taken out. Every order has a cost and some weight."""

    def __init__(
        self,
        costs: pl.Series,
        weights: pl.Series,
        groups: pl.Series,
        difficulty: Mapping[str, pl.Series],
    ) -> None:
        """`groups` are numbered from 0, without gaps."""
        self._weights: Floats = weights.to_numpy()
        self._groups: Numbers = groups.to_numpy().astype(np.intp)
        terms = {name: term.to_numpy() for name, term in difficulty.items()}
        self.fit = _fitted(costs.to_numpy(), self._weights, self._groups, terms)
        self._adjusted: Floats = costs.to_numpy() - self.fit.terms @ self.fit.slopes
        ends = np.bincount(self._groups).cumsum()
        self._rows = np.split(self._groups.argsort(kind="stable"), ends)[:-1]
        self._summaries = [self._summary(rows) for rows in self._rows]

    def _summary(self, rows: Numbers) -> tuple[float, float, Floats]:
        """The mean adjusted cost of some orders, its variance, and their mean difficulty."""
        weights = self._weights[rows]
        difficulty = weights @ self.fit.terms[rows] / weights.sum()
        return *_mean_and_variance(self._adjusted[rows], weights), difficulty

    def _doubt_of_fit(self, difficulty: Floats) -> float:
        """The further a mean is adjusted, the more an error in the slopes moves it."""
        return float(difficulty @ self.fit.covariance @ difficulty)

    def means(self) -> list[Mean]:
        return [
            _mean(len(rows), value, variance + self._doubt_of_fit(difficulty))
            for rows, (value, variance, difficulty) in zip(self._rows, self._summaries, strict=True)
        ]

    def standings(self) -> list[Standing]:
        """The worse are set aside round by round, so that two of them can't hide each other."""
        standings: list[Standing] = [None] * len(self._rows)
        while not self.fit.entangled:
            is_worse = np.array([standing == "worse" for standing in standings], bool)
            field = np.flatnonzero(~is_worse[self._groups])
            weight = float(self._weights[field].sum())
            cost = float(self._weights[field] @ self._adjusted[field])
            for group in np.flatnonzero(~is_worse):
                standings[group] = self._standing(int(group), field, weight, cost)
            if standings.count("worse") == is_worse.sum():
                break
        return standings

    def _standing(self, group: int, field: Numbers, weight: float, cost: float) -> Standing:
        """Against the rest of the `field` of orders, whose `weight` and `cost` are given."""
        rows, (value, variance, difficulty) = self._rows[group], self._summaries[group]
        fewest = min(len(rows), len(field) - len(rows))
        if fewest < FEWEST:
            return None
        # Among many groups, some would stand out by chance at 95%.
        t = student(fewest - 1, 1 - 0.05 / len(self._rows))
        gap = (value * weight - cost) / (weight - self._weights[rows].sum())
        if abs(gap) <= t * math.sqrt(variance) + _NOISE:  # which spares a pass over the others
            return None
        _, their_variance, their_difficulty = self._summary(field[self._groups[field] != group])
        variance += their_variance + self._doubt_of_fit(difficulty - their_difficulty)
        if abs(gap) <= t * math.sqrt(variance):
            return None
        return "worse" if gap > 0 else "better"
