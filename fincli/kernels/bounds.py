"""Whether all of a column lies within bounds, in one pass with no branch."""

import cython

from fincli.kernels.types import ALL_BITS, Word, Words


def lie_between(words: Words, low: Word, high: Word) -> bool:
    """Both bounds are included, and are below 2**63."""
    borrows: Word = 0
    with cython.nogil:
        for row in range(len(words)):
            borrows |= (words[row] - low | high - words[row]) & ALL_BITS
    return not borrows >> 63
