import random
from fractions import Fraction

import pytest

from tests.kernels.arrays import (
    EARLIEST,
    LATEST,
    bits,
    flags,
    floats,
    ints,
    rows,
    signed,
    unit_of,
    words,
)


@pytest.mark.parametrize("values", [[LATEST] * 5, [EARLIEST] * 5, [LATEST, EARLIEST, 0, -1, 2]])
def test_integers_sum_past_64_bits(kernel, values):
    sums = words([0, 0])
    kernel.add_integers(rows([0] * 5), words(v % 2**64 for v in values), sums)
    assert signed(sums) == [sum(values)]


@pytest.mark.parametrize("restarting", [False, True])
@pytest.mark.parametrize(("length", "is_left_out"), [(0, True), (200, True), (200, False)])
def test_running_sums(kernel, length, is_left_out, restarting):
    rng = random.Random(2)
    values = [rng.choice([-1, 1]) * 2 ** rng.uniform(-10, 29) for _ in range(length)]
    groups = [rng.randrange(3) for _ in values]
    restarts = [restarting and rng.random() < 0.1 for _ in values]
    totals, befores, afters = {}, [], []
    for value, group, restart in zip(values, groups, restarts, strict=True):
        befores.append(0 if restart else totals.get(group, 0))
        totals[group] = befores[-1] + Fraction(value) / unit_of(20)
        afters.append(totals[group])
    sums, so_far = words([0] * 6), words([0] * 2 * length)
    given = bits(values), words(), rows(groups), flags(restarts if restarting else [])
    assert kernel.run_by_group(*given, 20, is_left_out, rows(), rows(), sums, words(), so_far) == 0
    assert signed(so_far) == (befores if is_left_out else afters)
    assert signed(sums) == [totals.get(group, 0) for group in range(3)]


def test_a_running_product_takes_one_band_and_names_the_others(kernel):
    given, so_far = (bits([3, 1e12, -0.5]), bits([2, 2, 3]), rows([0] * 3)), words([0] * 6)
    state = words([0, 0]), words(), so_far
    assert kernel.run_by_group(*given, flags(), 20, 0, rows(), rows(), *state) == 1 << 21
    assert [n * unit_of(20) for n in signed(so_far)] == [6, 6, 4.5]


@pytest.mark.parametrize(
    ("is_left_out", "expected"), [(1, [5, -2, 0, 2**62 - 7]), (0, [0, -7, 0, 2**62])]
)
def test_a_window_takes_off_what_its_opener_held(kernel, is_left_out, expected):
    values, so_far = words(v % 2**64 for v in (5, -7, 0, 2**62)), words([0] * 8)
    given, nodes = (
        (values, words(), rows([0] * 4), flags()),
        (rows([1, 2, 0, 1]), rows([1, 1, 0, 2])),
    )
    kernel.run_by_group(
        *given, kernel.INTEGERS, is_left_out, *nodes, words([2**64 - 1, 0]), words([0] * 6), so_far
    )
    assert signed(so_far) == expected


def test_wide_integers_become_the_nearest_floats(kernel):
    rng = random.Random(3)
    ties = [
        (2**53 + odd << shift) + nudge
        for odd in (1, 3)
        for shift in range(1, 73)
        for nudge in (-1, 0, 1)
    ]
    numbers = [0, 1, 2**127 - 1, *ties, *(rng.getrandbits(n) for n in range(1, 127))]
    numbers += [-n for n in numbers]
    data, totals = (
        b"".join(n.to_bytes(16, "little", signed=True) for n in numbers),
        floats([0] * len(numbers)),
    )
    kernel.wide_as_floats(words(data), ints(data), 0.5, totals)
    assert list(totals) == [float(n) / 2 for n in numbers]


@pytest.mark.parametrize("group", [1, -1, 2**31 - 1, -(2**31)])
def test_indexes_out_of_range_raise(compiled, group):
    one, groups = bits([1.0]), rows([group])
    with pytest.raises(IndexError):
        compiled.add_integers(groups, one, words([0, 0]))
    with pytest.raises(IndexError):
        compiled.run_by_group(
            one, one, groups, flags(), 20, 0, rows(), rows(), words([0, 0]), words(), words([0, 0])
        )
