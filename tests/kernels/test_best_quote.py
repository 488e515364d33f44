from math import isnan, nan

import pytest

from tests.kernels.arrays import floats, ints, rows


def best(kernel, venues, days, prices, sign):
    count = len(venues)
    given = rows([0] * count), rows(venues), ints(days), floats(prices), floats([1] * count)
    out = floats([0] * count), floats([0] * count)
    kernel.best_of_venues(*given, sign, rows([-1]), rows([-1, -1]), rows([-1, -1]), *out)
    return [None if isnan(price) else (price, size) for price, size in zip(*out, strict=True)]


@pytest.mark.parametrize(("sign", "third"), [(1.0, 6), (-1.0, 5)])
def test_a_quote_stands_until_its_venues_next_or_the_next_day(kernel, sign, third):
    found = best(kernel, [0, 1, 1, 1, 1], [0, 0, 0, 0, 1], [5, 5, 6, nan, nan], sign)
    assert found == [(5, 1), (5, 2), (third, 1), (5, 1), None]


@pytest.mark.parametrize("venue", [2, -1])
def test_indexes_out_of_range_raise(compiled, venue):
    with pytest.raises(IndexError):
        best(compiled, [venue], [0], [5], 1.0)
