import random

import pytest

from tests.kernels.arrays import flags, rows, words


@pytest.mark.parametrize("all_count", [True, False])
@pytest.mark.parametrize(("length", "count"), [(0, 0), (100, 1), (200, 9), (50, 200)])
def test_each_row_gets_the_last_earlier_one_of_its_group(kernel, length, count, all_count):
    rng = random.Random(1)
    groups = [rng.randrange(count) for _ in range(length)]
    counts = [all_count or rng.random() < 0.5 for _ in groups]

    def latest(group, end):
        return max((n for n in range(end) if groups[n] == group and counts[n]), default=-1)

    last, previous = rows([-1] * count), rows([0] * length)
    kernel.link_previous(rows(groups), flags([] if all_count else counts), 0, last, previous)
    assert list(previous) == [latest(group, row) for row, group in enumerate(groups)]
    assert list(last) == [latest(group, length) for group in range(count)]


@pytest.mark.parametrize("groups", [[1], [-1], [2**31 - 1], [0, 0]])
def test_indexes_out_of_range_raise(compiled, groups):
    with pytest.raises(IndexError):
        compiled.link_previous(rows(groups), flags(), 0, rows([-1]), rows([0]))


def test_each_row_gets_the_value_that_its_group_held(kernel):
    held, previous = words([7, 8, 9]), words([0] * 4)
    kernel.hand_on_values(rows([1, 0, 1, 1]), words([1, 2, 3, 4]), held, previous)
    assert (list(previous), list(held)) == ([8, 7, 1, 3], [2, 4, 9])
    with pytest.raises(IndexError):
        kernel.hand_on_values(rows([3]), words([1]), held, previous)
