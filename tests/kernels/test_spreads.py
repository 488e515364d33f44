from math import isnan, nan

import pytest

from fincli.engine.decimals import SCALES
from tests.kernels.arrays import floats, rows


def measured(kernel, trades, sides=(), ticks=(), infers=True):
    """Each trade's mid, quoted spread, direction, effective spread and bps; and the counts."""
    given, out = (
        map(floats, zip(*trades, strict=True)),
        [floats([0] * len(trades)) for _ in range(5)],
    )
    counts = kernel.measure_spreads(*given, rows(sides), rows(ticks), infers, SCALES, *out)
    return [[None if isnan(v) else v for v in row] for row in zip(*out, strict=True)], counts


def test_the_spreads_are_those_of_decimal_arithmetic(kernel):
    trades = [(10.03, 9.97, 10.03), (9681.92, 9681.9, 9682.1)]
    assert measured(kernel, trades) == (
        [[10, 0.06, 1, 0.06, 60], [9682, 0.2, -1, 0.16, 0.165255112580045]],
        (0, 0, 0),
    )


@pytest.mark.parametrize(
    ("sides", "ticks", "infers", "directions", "paid", "undirected"),
    [
        ([], [-1, -1, 0], True, [1, -1, None], [2, 0, 0], 0),
        ([-1, 0, 1], [1, -1, 0], True, [-1, -1, 1], [-2, 0, 0], 0),
        ([0, 0, 1], [1, 1, 1], False, [None, None, 1], [None, 0, 0], 1),
    ],
)
def test_a_side_goes_before_the_quote_and_that_before_the_tick(
    kernel, sides, ticks, infers, directions, paid, undirected
):
    found, counts = measured(kernel, [(11, 9, 11), (10, 9, 11), (10, 9, 11)], sides, ticks, infers)
    assert [row[2:4] for row in found] == list(map(list, zip(directions, paid, strict=True)))
    assert counts[1] == undirected


def test_a_crossed_or_one_sided_quote_gives_no_spread_and_a_mid_of_zero_no_bps(kernel):
    found, counts = measured(kernel, [(10, 11, 9), (10, nan, 11), (nan, 9, 11), (1, -1, 1)])
    assert found == [
        [10, -2, None, None, None],
        [None] * 5,
        [10, 2, None, None, None],
        [0, 2, 1, 2, None],
    ]
    assert counts == (1, 0, 4)


def test_a_later_mid_splits_the_effective_spread(kernel):
    trades = [
        (10.03, 10, 10.01, 1, 0.06),
        (9.97, 10, 10, -1, 0.06),
        (10.03, 10, nan, 1, 0.06),
        (10, 10, 10.01, nan, 0),
        (10.03, 10, 10.01, 1, nan),
    ]
    parts = [floats([0] * len(trades)) for _ in range(2)]
    assert kernel.split_spreads(*map(floats, zip(*trades, strict=True)), SCALES, *parts) == 3
    assert str([list(part) for part in parts]) == str(
        [[0.04, 0.06, nan, nan, nan], [0.02, 0.0, nan, nan, nan]]
    )
