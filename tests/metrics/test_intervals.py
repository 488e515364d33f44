import random

import polars as pl
import pytest

from fincli.metrics.plans.intervals import mean_of, student

# From NIST's table of Student's t (e-Handbook of Statistical Methods, 1.3.6.7.2), and beyond it.
PUBLISHED = [
    (4, 0.95, 2.776),
    (5, 0.95, 2.571),
    (30, 0.95, 2.042),
    (100, 0.95, 1.984),
    (1_000, 0.95, 1.962),
]
PUBLISHED += [(7, 0.99, 3.499), (60, 0.998, 3.232)]


@pytest.mark.parametrize(("freedom", "level", "t"), PUBLISHED)
def test_students_t(freedom, level, t):
    assert student(freedom, level) == pytest.approx(t, abs=6e-4)


def test_equal_weights_give_students_own_interval_a_little_wider():
    """The gains in sleep of his 1908 paper, for which R's t.test prints 0.7001142 to 2.4598858."""
    gains = pl.Series([1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4])
    reach = (2.4598858 - 1.58) * (10 / 9) ** 0.5  # HC3 over the classic error, at equal weights
    bounds = mean_of(gains, pl.Series([3.0] * 10)).bounds()
    assert bounds == pytest.approx((1.58 - reach, 1.58 + reach))


def test_weights_nulls_and_too_few():
    values, weights = pl.Series([0.0, 0, 0, 0, 8, None]), pl.Series([1.0, 1, 1, 1, 4, 9])
    mean = mean_of(values, weights)
    assert (mean.count, mean.value, mean.error) == (
        5,
        4,
        pytest.approx((4 * (4 / (7 / 8)) ** 2 + (16 / (4 / 8)) ** 2) ** 0.5 / 8),
    )
    assert mean_of(values.tail(5), weights.tail(5)).bounds() is None


@pytest.mark.parametrize(
    ("orders", "skew", "least"), [(8, 0.5, 0.93), (100, 0.5, 0.93), (5, 2, 0.88), (30, 2, 0.88)]
)
def test_most_intervals_cover_a_known_mean_however_skewed_the_weights(orders, skew, least):
    rng, covered = random.Random(orders), 0
    for _ in range(1_500):
        draws = [(rng.gauss(3, 10), rng.lognormvariate(0, skew)) for _ in range(orders)]
        low, high = mean_of(*map(pl.Series, zip(*draws, strict=True))).bounds()
        covered += low < 3 < high
    assert least < covered / 1_500 < 0.97
