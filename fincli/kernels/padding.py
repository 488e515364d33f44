"""Whether any text may begin or end with padding, told from Arrow's views without reading them."""

import cython

from fincli.kernels.types import Int, Word, Words


def may_be_padded(views: Words) -> bool:
    """A view is two words: a length of 32 bits, then the text itself if it is at most 12 bytes."""
    row: Int
    suspect: Word = 0
    with cython.nogil:
        for row in range(len(views) // 2):
            low: Word = views[2 * row]
            length: Word = low & 0xFFFF
            if length:
                holder: Word = low if length <= 4 else views[2 * row + 1]
                first: Word = low >> 32 & 255
                last: Word = holder >> 8 * (length + 3 & 7) & 255
                suspect |= (
                    (length > 12) | (first <= 32) | (first > 126) | (last <= 32) | (last > 126)
                )
    return suspect != 0
