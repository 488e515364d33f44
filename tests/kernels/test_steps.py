from math import isnan, nan

from tests.kernels.arrays import floats, ints, rows


def test_large_steps_are_listed_and_small_ones_counted(kernel):
    groups, prices = [0, 1, 0, 0, 0, 1, 0, 1], [100, 5, 101, nan, 0, -5, 1, -5.1]
    lasts, small, found, befores = floats([nan] * 2), ints([0, 0]), rows([0] * 8), floats([0] * 8)
    count = kernel.find_large_steps(rows(groups), floats(prices), 0.1, lasts, small, found, befores)
    assert (list(found[:count]), list(befores[2:count])) == ([0, 1, 5, 6], [5, 101])
    assert isnan(befores[0])
    assert (list(small), list(lasts)) == ([1, 1], [1, -5.1])
