"""Turning books that lie one after another into a column for each level."""

import cython

from fincli.kernels.types import NAN, Floats, Int, Ints, OutBytes, OutFloats, OutInts, Rows


def find_levels(
    items: Rows, widths: Rows, width: Int, starts: OutInts, counts: OutInts, misshapen: OutBytes
) -> None:
    """Where each book's values start, and how many levels they make.

    A book has so many `items`, each with its `widths` of values. They must be levels of this
    `width`, or, where that is 0, two rows of one width. A `misshapen` book has no levels.
    """
    item: Int = 0
    start: Int = 0
    with cython.nogil:
        for book in range(len(items)):
            end: Int = item + items[book]
            total: Int = 0
            is_odd: Int = not width and items[book] != 2
            for nth in range(item, end):
                total += widths[nth]
                is_odd |= widths[nth] != (width or widths[item])
            starts[book], misshapen[book] = start, is_odd and total != 0
            counts[book] = 0 if is_odd else items[book] if width else widths[item]
            item, start = end, start + total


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
