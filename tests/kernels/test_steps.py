from math import isnan, nan

from tests.kernels.arrays import floats, ints, rows


def test_large_steps_are_listed_and_small_ones_counted(kernel):
    groups, prices = [0, 1, 0, 0, 0, 1, 0, 1], [100, 5, 101, nan, 0, -5, 1, -5.1]
    lasts, small, found, befores = floats([nan] * 2), ints([0, 0]), rows([0] * 8), floats([0] * 8)
    given, afters = (rows(groups), floats(prices), floats()), floats([0] * 8)
    count = kernel.find_large_steps(*given, 0.1, lasts, small, found, befores, afters)
    assert list(afters[:count]) == [100, 5, -5, 1]
    assert (list(found[:count]), list(befores[2:count])) == ([0, 1, 5, 6], [5, 101])
    assert isnan(befores[0])
    assert (list(small), list(lasts)) == ([1, 1], [1, -5.1])


def test_two_prices_are_judged_by_their_mid(kernel):
    given = rows([0] * 4), floats([99, 1, nan, 9]), floats([101, 201, 5, 11])
    small, found, befores, afters = ints([0]), rows([0] * 4), floats([0] * 4), floats([0] * 4)
    count = kernel.find_large_steps(*given, 0.1, floats([nan]), small, found, befores, afters)
    assert (list(found[:count]), befores[1], list(afters[:count])) == ([0, 3], 101, [100, 10])
