"""Turning books that lie one after another into a column for each level."""

import cython

from fincli.kernels.types import NAN, Floats, Int, Ints, OutFloats


def split_levels(
    values: Floats, starts: Ints, counts: Ints, stride: Int, levels: OutFloats
) -> None:
    """Book b's level n, at starts[b] + stride * n, goes to levels[n * len(starts) + b]."""
    books: Int = len(starts)
    depth: Int = len(levels) // max(1, books)
    with cython.nogil:
        for book in range(books):
            start: Int = starts[book]
            count: Int = counts[book]
            for level in range(depth):
                levels[level * books + book] = (
                    values[start + stride * level] if level < count else NAN
                )
