from math import nan

from tests.kernels.arrays import floats, ints, rows


def test_a_span_sums_until_its_end_and_fills_its_quota_until_its_cutoff(kernel):
    spans = ints([2, 6, 9, 0, 6, 6, 3, 3, 4, 0, 3, 3])
    sums = floats([11, nan, 0, 0, 0, 8, 0, 11, nan, 0, 0, 0, 8, 0])
    trades = (
        rows([0, 0, 1, 0, 0]),
        ints([1, 3, 4, 5, 8]),
        floats([9, 10, 99, 12, 20]),
        floats([1, 2, 1, 3, 9]),
    )
    heads = ints([-1, -1])
    kernel.follow_spans(*trades, ints([0, 0]), ints([2, 0]), heads, spans, sums, 7)
    assert list(sums) == [11, 12, 20, 3, 2, 0, 116, 11, 10, 0, 0, 2, 6, 20]
    assert (list(spans[4:6]), list(heads)) == ([3, 5], [-1, -1])
