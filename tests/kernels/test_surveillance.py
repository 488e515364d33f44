"""By hand, compiled and interpreted. tests/metrics/test_surveil.py holds them to an oracle."""

import pytest

from tests.kernels.arrays import flags, floats, ints, rows

NEW, FILL, CANCEL = range(3)


def none(count):
    return rows([-1] * count)


def bursts(kernel, times, actions, groups=None):
    count = len(times)
    events = ints(times), rows(groups or [0] * count), flags(actions)
    hits, counts = none(count), rows([0] * count)
    queues = ints([0]), none(1), none(1), none(1), none(count)
    kernel.mark_bursts(*events, CANCEL, FILL, 0, 5, 2, *queues, hits, counts)
    kernel.spread_hits(*events, CANCEL, 5, none(1), hits)
    return list(hits), list(counts)


def test_a_hit_counts_the_cancels_of_a_span_with_no_fill(kernel):
    times = [0, 5, 6, 7, 8, 9, 13]
    actions = [CANCEL, CANCEL, NEW, CANCEL, FILL, CANCEL, CANCEL]
    assert bursts(kernel, times, actions) == ([-1, 3, -1, 3, -1, 6, 6], [0, 0, 0, 2, 0, 0, 2])
    assert bursts(kernel, [], []) == ([], [])


@pytest.mark.parametrize(("second_price", "kind"), [(10, 0), (11, 1)])
def test_orders_are_bait_for_one_fill(kernel, second_price, kind):
    events = [
        (0, 1, 0, NEW, 9, 2, 2),
        (1, 0, 1, NEW, 10, 6, 6),
        (1, 0, 2, NEW, second_price, 6, 6),
        (2, 1, 0, FILL, 9, 1, 1),
        (2, 1, 0, FILL, 9, 1, 0),
        (3, 0, 1, CANCEL, 10, 6, 0),
        (7, 0, 2, CANCEL, second_price, 4, 2),
    ]
    times, sides, orders, actions, *amounts = zip(*events, strict=True)
    given = ints(times), rows([0] * 7), flags(sides), rows(orders), flags(actions)
    figures = NEW, CANCEL, FILL, 7, 60, 0.8, floats([5, 5]), ints([5, 5])
    entries, baited, ends, kinds = none(3), none(7), ints([0] * 7), none(7)
    resting, limits, originals, ratios = (floats([0] * 7) for _ in range(4))
    lists = entries, none(3), none(7), none(4), none(14)
    results = resting, limits, originals, baited, ratios, ends, kinds
    assert kernel.mark_baits(*given, *map(floats, amounts), *figures, *lists, *results) == 1
    assert list(baited) == [-1, 3, 3, -1, -1, -1, -1]
    assert (ratios[3], ends[3], kinds[3]) == (6, 7, kind)
    assert (list(entries), resting[2]) == ([-1, -1, 2], 2)


def test_opposites_pair_once_by_the_first_key_and_else_by_the_second(kernel):
    times, sides = ints([0, 0, 0, 0, 0, 1, 9]), flags([1, 1, 0, 0, 0, 1, 0])
    first, second = [0, -1, 0, -1, -1, 1, 1], [2, 2, 2, 2, 2, -1, -1]
    keys, partners = rows(first + second), none(7)
    kernel.pair_opposites(times, sides, keys, 5, none(6), none(14), partners)
    assert list(partners) == [2, 3, 0, 1, -1, -1, -1]


@pytest.mark.parametrize("group", [1, -1, 2**31 - 1])
def test_indexes_out_of_range_raise(compiled, group):
    with pytest.raises(IndexError):
        bursts(compiled, [0], [CANCEL], [group])
