import random
from fractions import Fraction
from math import nan

import pytest

from tests.kernels.arrays import floats, rows


def walk(kernel, books, order, in_money=False, dust=0.0):
    """For each book of (price, size) levels: what the order got, its last level and worst price."""
    count = len(books)
    open_rows, left, reached = rows(range(count)), floats([order] * count), rows([0] * count)
    got, worst = floats([0] * count), floats([0] * count)
    for level, offers in enumerate(zip(*books, strict=True), 1):
        prices, sizes = map(floats, zip(*offers, strict=True))
        state = open_rows, left, got, reached, worst
        open_rows = open_rows[: kernel.take_level(prices, sizes, in_money, level, dust, *state)]
    return [row if row[1] else None for row in zip(got, reached, worst, strict=True)]


def exactly(book, order, in_money):
    left, got = Fraction(order), 0
    for level, offer in enumerate(book, 1):
        price, size = map(Fraction, offer)
        units = min(size, left / price if in_money else left)
        got += units if in_money else units * price
        left -= units * price if in_money else units
        if not left:
            return pytest.approx((float(got), level, price), rel=1e-13, abs=0)
    return None


@pytest.mark.parametrize("in_money", [False, True])
@pytest.mark.parametrize("size", [1e-18, 1, 1e99])
def test_orders_take_level_after_level(kernel, size, in_money):
    rng = random.Random(1)
    books = [[(10 + n + rng.random(), size * rng.random()) for n in range(5)] for _ in range(100)]
    order = size * (25 if in_money else 2)
    expected = [exactly(book, order, in_money) for book in books]
    assert 0 < sum(fill is None for fill in expected) < len(books)
    assert walk(kernel, books, order, in_money) == expected


def test_an_absent_level_is_stepped_over_but_half_a_level_ends_the_walk(kernel):
    firsts = [(nan, nan), (nan, 1), (10, nan), (10, 5), (10, 0)]
    fills = walk(kernel, [[first, (11, 9)] for first in firsts], 5)
    assert fills == [(55, 2, 11), None, None, (50, 1, 10), (55, 2, 11)]


def test_money_buys_nothing_at_a_price_of_zero_or_less(kernel):
    books = [[(price, 9), (2, 9)] for price in (0, -1, 1)]
    assert walk(kernel, books, 4, in_money=True) == [None, None, (4, 1, 1)]


def test_dust_does_not_reach_the_next_level(kernel):
    book = [(1, 0.1), (2, 0.3), (3, 1)]  # in floats, 0.4 - 0.1 is above 0.3
    assert walk(kernel, [book], 0.4, dust=1e-12) == [(pytest.approx(0.7), 2, 2)]


def test_no_books(kernel):
    state = rows(), floats(), floats(), rows(), floats()
    assert kernel.take_level(floats(), floats(), 0, 1, 0.0, *state) == 0


@pytest.mark.parametrize("row", [1, -1])
def test_indexes_out_of_range_raise(compiled, row):
    state = rows([row]), floats([1]), floats([0]), rows([0]), floats([0])
    with pytest.raises(IndexError):
        compiled.take_level(floats([1]), floats([1]), 0, 1, 0.0, *state)
