import pytest

from tests.kernels.arrays import floats, ints, rows


@pytest.mark.parametrize(
    ("amounts", "limit", "expected"),
    [
        ([0.1, 0.7, 0.1], 0.8, [0, 0, 1]),
        ([0.1] * 10_001, 1_000, [0] * 10_000 + [1]),
        ([0.999999999999999, 5, 1], 1, [0, 0, 1]),
    ],
    ids=["decimals", "many", "just short"],
)
def test_a_bar_closes_as_it_would_in_decimals(kernel, amounts, limit, expected):
    groups, pieces, firsts, lasts = (rows([0] * len(amounts)) for _ in range(4))
    state, bars = (floats([0]), floats([0]), ints([4]), rows([-1])), ints([0] * len(amounts))
    assert (
        kernel.close_bars(groups, floats(amounts), limit, *state, pieces, firsts, lasts, bars) == 2
    )
    assert pieces.tolist() == expected
    assert (bars[:2].tolist(), lasts[0] + 1) == ([4, 5], firsts[1])
