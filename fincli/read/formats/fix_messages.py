"""A block of a FIX log as columns of its tags' values. The kernel walks each message once."""

from collections.abc import Iterable

import nanoarrow
import polars as pl

from fincli.engine import buffers
from fincli.kernels import tag_values as kernel

FEES = 136  # stands for its whole group, as it is written

# Each comes right after the field that gives its length in bytes.
_DATA = (89, 91, 96, 213, *range(349, 366, 2), 446, 619, 622, 1185, 1278, 1281, 1283, 1398, 1402)
_DATA += (1404, 1469)
_OF_SIDE = (54, 37, 11, 41, 198, 526, 1, 38, 12, 13, 479, 448, 447, 452)
OF_FEES = (137, 138, 139, 891)
_KIND_OF = (
    dict.fromkeys(_DATA, kernel.DATA_TAG)
    | dict.fromkeys(_OF_SIDE, kernel.OF_SIDE)
    | dict.fromkeys(OF_FEES, kernel.OF_FEES)
)
_KINDS = memoryview(bytes(_KIND_OF.get(tag, kernel.PLAIN_TAG) for tag in range(max(_KIND_OF) + 1)))
_USUAL_BYTES = 120  # of a message, at least
_TEXT = nanoarrow.c_schema(nanoarrow.string())
_BINARY = nanoarrow.c_schema(nanoarrow.binary())


class FixMessages:
    """Those that tell of orders or trades."""

    def __init__(self, block: bytes, tags: Iterable[int]) -> None:
        self._block = memoryview(block)
        numbered = enumerate(sorted(set(tags) - {FEES}), kernel.FIRST_TAG_SPAN)
        self._places = {tag: place for place, tag in numbered}
        width = kernel.FIRST_TAG_SPAN + len(self._places)
        places = buffers.zeros(max(self._places, default=0) + 1, "i")
        for tag, place in self._places.items():
            places[tag] = place
        self._places[FEES] = kernel.FEES_SPAN
        self._height, spans = len(block) // _USUAL_BYTES + 2, buffers.zeros(2 * width, "i")
        while True:
            walk = buffers.zeros(kernel.WALK_FIELDS, "q")
            self._starts, self._offsets = (
                buffers.unset(width * self._height, "i") for _ in range(2)
            )
            columns = self._starts, self._offsets
            if kernel.find_values(self._block, _KINDS, places, spans, *columns, walk) >= len(block):
                break
            self._height *= 3
        self.count: int = walk[kernel.KEPT_MESSAGES]
        self.others: int = walk[kernel.OTHER_MESSAGES]
        self.cut: int = walk[kernel.CUT_MESSAGES]
        self.second_own_sides: int = walk[kernel.SECOND_OWN_SIDES]
        self.first_cut: int = walk[kernel.FIRST_CUT]
        self.ends_inside = bool(walk[kernel.ENDS_INSIDE])

    @property
    def starts(self) -> list[int]:
        return list(self._starts[kernel.MESSAGE_SPAN * self._height :][: self.count])

    def values(self, tag: int) -> pl.Series:
        """Null where a message lacks the tag."""
        first = self._places[tag] * self._height
        starts, offsets = (
            self._starts[first:][: self.count],
            self._offsets[first:][: self.count + 1],
        )
        if not (length := offsets[-1]):
            return pl.Series(dtype=pl.String).clear(self.count)
        values, valid = bytearray(length), buffers.zeros(self.count // 8 + 1, "B")
        kernel.copy_values(self._block, starts, offsets, memoryview(values), valid)
        parts = [valid, offsets.cast("B"), values]
        if values.isascii():
            return pl.Series(nanoarrow.c_array_from_buffers(_TEXT, self.count, parts))
        cells = pl.Series(nanoarrow.c_array_from_buffers(_BINARY, self.count, parts))
        texts = [cell and cell.decode(errors="fincli-legacy") for cell in cells]
        return pl.Series(texts, dtype=pl.String)
