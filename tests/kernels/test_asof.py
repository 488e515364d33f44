import random

import pytest

from tests.kernels.arrays import EARLIEST, LATEST, ints, rows

GROUPS = 5
TIMES = [EARLIEST, EARLIEST + 1, *range(-9, 9), LATEST - 1, LATEST]


def events(seed, length, groups):
    rng = random.Random(seed)
    return [(time, rng.randrange(groups)) for time in sorted(rng.choices(TIMES, k=length))]


def columns(pairs):
    return ints(time for time, _ in pairs), rows(group for _, group in pairs)


def links(groups):
    members = [[n for n, own in enumerate(groups) if own == group] for group in range(GROUPS)]
    following = [
        min((n for n in members[g] if n > row), default=-1) for row, g in enumerate(groups)
    ]
    return [min(m, default=-1) for m in members], [max(m, default=-1) for m in members], following


@pytest.mark.parametrize("length", [0, 1, 100])
def test_rows_are_linked_within_their_groups(kernel, length):
    _, groups = columns(events(1, length, GROUPS - 1))
    found = rows([-1] * GROUPS), rows([-1] * GROUPS), rows([0] * length)
    kernel.link_following(groups, *found)
    assert tuple(map(list, found)) == links(groups)


@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("how", ["seek", "sweep"])
@pytest.mark.parametrize(("length", "asks"), [(0, 0), (0, 9), (9, 0), (150, 150)])
def test_cursors_find_the_row_on_either_side_of_a_time(kernel, length, asks, how, forward):
    known, asked = events(2, length, GROUPS - 1), events(3, asks, GROUPS)  # one group has no rows
    if how == "seek":  # which lets times fall between groups
        asked.sort(key=lambda event: event[1])
    (times, groups), (asked_times, asked_groups) = columns(known), columns(asked)
    first, _, following = links(groups)
    passed, ahead, found = rows([-1] * GROUPS), rows(first), rows([-9] * asks)
    gives, following = ahead if forward else passed, rows(following)
    if how == "seek":
        kernel.seek(times, following, asked_groups, asked_times, passed, ahead, gives, found)
    else:
        onward = following if forward else rows()
        kernel.sweep(times, groups, onward, asked_groups, asked_times, gives, found)

    def nearest(time, group):
        side = [n for n, (t, g) in enumerate(known) if g == group and (t > time) == forward]
        return (min if forward else max)(side, default=-1)

    assert list(found) == [nearest(*event) for event in asked]


@pytest.mark.parametrize("bad", [1, -1, 2**31 - 1])
def test_indexes_out_of_range_raise(compiled, bad):
    with pytest.raises(IndexError):
        compiled.link_following(rows([bad]), rows([-1]), rows([-1]), rows([0]))
    time, none, zero = ints([0]), rows([-1]), rows([0])
    with pytest.raises(IndexError):
        compiled.seek(time, none, rows([bad]), time, rows([-1]), rows([0]), none, rows([0]))
    with pytest.raises(IndexError):
        compiled.seek(time, rows([abs(bad)]), zero, time, rows([-1]), rows([0]), none, rows([0]))
    with pytest.raises(IndexError):
        compiled.sweep(time, rows([bad]), none, zero, time, rows([-1]), rows([0]))
