import random

import pytest

from tests.kernels.arrays import ints, rows, words


@pytest.mark.parametrize(("length", "origin"), [(1, 0), (7, 0), (7, 3), (10**18, 5)])
@pytest.mark.parametrize("arrange", [sorted, list])
def test_buckets_are_numbered_as_they_first_appear(kernel, length, origin, arrange):
    rng = random.Random(1)
    times = arrange(rng.choices([-5 * 10**18, *range(-9, 9), 6 * 10**18], k=200))
    groups = rng.choices(range(3), k=200)
    keys = [
        (g, (t - origin) // length * length + origin) for g, t in zip(groups, times, strict=True)
    ]
    distinct, numbers, pairs = list(dict.fromkeys(keys)), rows([-1] * 200), words([0] * 180)
    table = numbers, rows([0] * 64), pairs, 0
    done = kernel.number_buckets(
        rows(groups), ints(times), origin, length, ints([0] * 9), 0, *table
    )
    assert done == (200, len(distinct))
    assert list(numbers) == [distinct.index(key) for key in keys]
    assert list(pairs[1 : 3 * len(distinct) : 3]) == [start % 2**64 for _, start in distinct]


def test_it_stops_when_the_table_is_full(kernel):
    table = rows([0] * 3), rows([0] * 4), words([0] * 3), 0
    assert kernel.number_buckets(
        rows([0] * 3), ints([0, 1, 2]), 0, 2, ints([0] * 3), 0, *table
    ) == (2, 1)


@pytest.mark.parametrize("group", [1, -1])
def test_indexes_out_of_range_raise(compiled, group):
    table = rows([0]), rows([0] * 4), words([0] * 3), 0
    with pytest.raises(IndexError):
        compiled.number_buckets(rows([group]), ints([0]), 0, 2, ints([0] * 3), 0, *table)
