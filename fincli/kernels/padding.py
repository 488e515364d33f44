"""Whether any text may begin or end with padding, told from Arrow's views without reading them."""

import cython

from fincli.kernels.types import ALL_BITS, Bytes, Word


def may_be_padded(views: Bytes) -> bool:
    """A view is 16 bytes: a length of 32 bits, then the text itself if that is at most 12."""
    longest: Word = 0
    oddest: Word = 0  # from "!", with what lies below that wrapped around
    with cython.nogil:
        for row in range(len(views) // 16):
            length: Word = views[16 * row] | views[16 * row + 1] << 8
            longest = max(longest, length)
            if 0 < length <= 12:
                first: Word = views[16 * row + 4]
                last: Word = views[16 * row + 3 + length]
                oddest = max(oddest, first - 33 & ALL_BITS, last - 33 & ALL_BITS)
    return longest > 12 or oddest > 126 - 33
