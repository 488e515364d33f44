import itertools
import math
import random

import pytest

from tests.kernels.arrays import floats, ints, rows


@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize(("count", "depth"), [(0, 3), (1, 1), (40, 0), (40, 3), (40, 9)])
def test_books_are_cut_or_padded_to_a_depth(kernel, count, depth, stride):
    rng = random.Random(1)
    books = [
        [rng.choice([1e-18, 1, 1e99]) * rng.random() for _ in range(stride * rng.randrange(6))]
        for _ in range(count)
    ]
    starts = ints([0, *itertools.accumulate(map(len, books))][:-1])
    counts, levels = ints(len(book) // stride for book in books), floats([0] * count * depth)
    kernel.split_levels(floats(itertools.chain(*books)), starts, counts, stride, levels)
    padded = [book[::stride] + [math.nan] * depth for book in books]
    assert repr(list(levels)) == repr([book[n] for n in range(depth) for book in padded])


@pytest.mark.parametrize(
    ("width", "counts", "misshapen"),
    [
        (0, [3, 0, 0, 2, 0, 0, 0, 0], [0, 0, 1, 0, 0, 1, 1, 1]),
        (2, [0, 0, 0, 2, 0, 3, 1, 0], [1, 0, 1, 0, 0, 0, 0, 1]),
    ],
    ids=["rows", "pairs"],
)
def test_levels_are_found_in_books_of_the_right_shape(kernel, width, counts, misshapen):
    books = [[3, 3], [], [3, 2], [2, 2], [0, 0, 0], [2, 2, 2], [2], [2, 0]]
    found = ints([9] * 8), ints([9] * 8), memoryview(bytearray([9] * 8))
    kernel.find_levels(rows(map(len, books)), rows(itertools.chain(*books)), width, *found)
    assert list(map(list, found)) == [[0, 6, 6, 11, 15, 15, 21, 23], counts, misshapen]


@pytest.mark.parametrize(("start", "count"), [(1, 1), (-1, 1), (0, 2), (2**62, 1)])
def test_indexes_out_of_range_raise(compiled, start, count):
    with pytest.raises(IndexError):
        compiled.split_levels(floats([1]), ints([start]), ints([count]), 1, floats([0, 0]))
