import random

import pytest

from tests.kernels.arrays import EARLIEST, LATEST, ints, rows

GROUPS = 5
TIMES = [EARLIEST, EARLIEST + 1, *range(-9, 9), LATEST - 1, LATEST]


def events(seed, length, groups, sections):
    """In order of section and time, each with its group."""
    rng = random.Random(seed)
    places = sorted((rng.randrange(sections), rng.choice(TIMES)) for _ in range(length))
    return [(place, rng.randrange(groups)) for place in places]


def columns(some, sections):
    own = [section for (section, _), _ in some if sections > 1]
    return rows(group for _, group in some), rows(own), ints(time for (_, time), _ in some)


@pytest.mark.parametrize("sections", [1, 3])
@pytest.mark.parametrize(("length", "asks"), [(0, 0), (0, 9), (9, 0), (150, 150), (150, 2)])
def test_each_asked_row_finds_its_groups_last(kernel, length, asks, sections):
    known, asked = events(2, length, GROUPS - 1, sections), events(3, asks, GROUPS, sections)
    last, found = rows(range(GROUPS)), rows([-9] * asks)
    kernel.merge_as_of(*columns(known, sections), *columns(asked, sections), GROUPS, last, found)

    def latest(place, group):
        earlier = (n for n, (at, own) in enumerate(known, GROUPS) if own == group and at <= place)
        return max(earlier, default=group)

    assert list(found) == [latest(*event) for event in asked]
    assert list(last) == [latest((sections, 0), group) for group in range(GROUPS)]


@pytest.mark.parametrize("bad", [1, -1, 2**31 - 1])
def test_indexes_out_of_range_raise(compiled, bad):
    for own, asked in ((bad, 0), (0, bad)):
        given = rows([own]), rows(), ints([0]), rows([asked]), rows(), ints([0])
        with pytest.raises(IndexError):
            compiled.merge_as_of(*given, 1, rows([0]), rows([0]))


def test_the_last_rows_are_held_and_numbered_anew(kernel):
    last, held = rows([7, -1, 0, 4]), rows([-9] * 4)
    assert kernel.renumber_held(last, held) == 3
    assert (list(last), list(held[:3])) == ([0, -1, 1, 2], [7, 0, 4])
