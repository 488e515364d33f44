import random

import pytest

from tests.kernels.arrays import flags, ints, rows


@pytest.mark.parametrize("length", [0, 3, 1_000])
@pytest.mark.parametrize("count", [0, 200])
def test_each_row_finds_the_first_that_counts_in_its_window(kernel, length, count):
    rng = random.Random(1)
    groups, positions = rng.choices(range(3), k=count), sorted(rng.choices(range(-40, 40), k=count))
    counts = [rng.random() < 0.8 for _ in groups]
    ends, nodes = rows([0] * 6), ints([0] * 2 * (count + 1))
    entered, openers = rows([-1] * count), rows([-1] * count)
    given = rows(groups), ints(positions), flags(counts)
    kernel.slide_windows(*given, length, ends, nodes, entered, openers)

    def inside(row):
        own = (n for n in range(row + 1) if groups[n] == groups[row] and counts[n])
        return [entered[n] for n in own if positions[row] - positions[n] <= length]

    assert list(openers) == [[*inside(row), 0][0] for row in range(count)]
    assert [node > 0 for node in entered] == counts
    owners, listed = rows([0] * count), rows([0] * count)
    lasts = sorted({group: row for row, group in enumerate(groups)}.items())
    queued = [(group, node) for group, row in lasts for node in inside(row)]
    assert kernel.list_windows(ends, nodes, owners, listed) == len(queued)
    assert list(zip(owners, listed, strict=True))[: len(queued)] == queued


def test_nodes_are_used_again(kernel):
    given, nodes = (rows([0] * 50), ints(range(50)), flags([1] * 50)), ints([0] * 6)
    kernel.slide_windows(*given, 1, rows([0, 0]), nodes, rows([0] * 50), rows([0] * 50))
    assert nodes[kernel.NODES_USED] == 2


@pytest.mark.parametrize(("group", "room"), [(1, 4), (-1, 4), (0, 2)])
def test_indexes_out_of_range_raise(compiled, group, room):
    state = rows([0, 0]), ints([0] * room), rows([0]), rows([0])
    with pytest.raises(IndexError):
        compiled.slide_windows(rows([group]), ints([0]), flags([1]), 1, *state)
