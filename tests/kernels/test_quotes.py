from math import isnan, nan

import pytest

from fincli.engine.decimals import SCALES
from tests.kernels.arrays import bits, floats


def with_none(values):
    return [None if isnan(value) else value for value in values]


def test_the_mid_and_spread_are_those_of_decimal_arithmetic(kernel):
    bids, asks = floats([9.97, 9681.9, 11, -1, nan]), floats([10.03, 9682.1, 9, 1, 5])
    mids, spreads, bps = (floats([0] * 5) for _ in range(3))
    assert kernel.measure_quotes(bids, asks, SCALES, mids, spreads, bps) == 2
    assert with_none(mids) == [10, 9682, 10, 0, None]
    assert with_none(spreads) == [0.06, 0.2, -2, 2, None]
    assert with_none(bps) == [60, 0.206568890725057, -2000, None, None]


def test_the_weighted_mid_leans_away_from_the_larger_size(kernel):
    quotes = [(10.1, 300, 10.5, 100), (10.1, 0, 10.5, 0), (10.1, nan, 10.5, 1)]
    mids = floats([0] * 3)
    assert kernel.weigh_mids(*map(floats, zip(*quotes, strict=True)), SCALES, mids) == 2
    assert with_none(mids) == [10.4, None, None]


@pytest.mark.parametrize(
    ("quote", "flow"),
    [
        ((10, 0.3, 11, 7), 0.2),
        ((10.5, 3, 11, 7), 3),
        ((9.5, 3, 11, 7), -0.1),
        ((10, 0.1, 10.5, 2), -2),
        ((10, 0.1, 12, 2), 7),
        ((10, 0.1, nan, nan), 7),
        ((10, nan, 11, 7), None),
    ],
)
def test_order_flow_is_that_of_cont_kukanov_and_stoikov(kernel, quote, flow):
    columns, flows = [bits([value]) for value in (*quote, 10, 0.1, 11, 7)], floats([0])
    assert kernel.measure_order_flow(
        getattr(kernel, "side_by_side", list)(columns), SCALES, flows
    ) == (flow is None)
    assert with_none(flows) == [flow]


def test_short_arrays_raise(compiled):
    one, two = floats([1]), floats([1, 2])
    with pytest.raises(IndexError):
        compiled.measure_quotes(two, one, SCALES, two, two, two)
    with pytest.raises(IndexError):
        compiled.weigh_mids(two, two, two, one, SCALES, two)
    with pytest.raises(IndexError):
        compiled.measure_order_flow(compiled.side_by_side([bits([1])] * 7), SCALES, one)
