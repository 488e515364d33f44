import pytest

from fincli.kernels.events import ENDS_EVENT, UNFINISHED, WITHIN_EVENT
from tests.kernels.arrays import flags, ints, rows

W, E, U = WITHIN_EVENT, ENDS_EVENT, UNFINISHED
BOOKS, STAMPS = [0, 1, 0, 0, 1], [7, 7, 7, 8, 8]


@pytest.mark.parametrize(
    ("told", "open_from", "marked", "timed"),
    [
        ([], 5, [W, E, E, E, E], [2, 1, 2, 3, 4]),
        ([], 3, [W, E, E, U, U], [2, 1, 2, 3, 4]),
        ([0, 0, 0, 1, 0], 5, [W, U, W, E, U], [3, 1, 3, 3, 4]),
    ],
)
def test_where_events_end(kernel, told, open_from, marked, timed):
    times, marks = ints(range(5)), flags([0] * 5)
    kernel.mark_ends(rows(BOOKS), ints(STAMPS), flags(told), open_from, times, marks, ints([0] * 6))
    assert (list(marks), list(times)) == (marked, timed)


def test_only_the_first_row_of_a_snapshot_clears(kernel):
    given = rows(BOOKS), ints(STAMPS), flags([W, E, E, E, E]), flags([1, 0, 1, 1, 0])
    clears, earlier = flags([0] * 5), ints([0] * 6)
    assert kernel.mark_snapshots(*given, clears, earlier) == 0
    assert list(clears) == [1, 0, 0, 1, 0]
    assert kernel.mark_snapshots(rows([1]), ints([8]), flags([E]), flags([0]), clears, earlier) == 1


@pytest.mark.parametrize("book", [1, -1, 2**31 - 1])
def test_indexes_out_of_range_raise(compiled, book):
    with pytest.raises(IndexError):
        compiled.mark_ends(
            rows([book]), ints([0]), flags(), 1, ints([0]), flags([0]), ints([0] * 3)
        )
    with pytest.raises(IndexError):
        compiled.mark_snapshots(
            rows([book]), ints([0]), flags([E]), flags([0]), flags([0]), ints([0] * 3)
        )
