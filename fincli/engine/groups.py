"""Numbering the groups of a batch. The numbers mean nothing beyond that batch."""

from collections.abc import Iterable, Sequence

import polars as pl
from msgspec import Struct

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.groups import cut_groups, number_pairs
from fincli.stream import POOL

_SHORT_TEXT = 12  # bytes, up to which Arrow's view of a text is the text itself
_FIRST_ROOM = 1_024
_SLOTS_FOR_A_KEY = 8  # few collisions, which cost mispredicted branches


class Groups(Struct, frozen=True):
    """Numbers from 0, in order of first appearance."""

    of_rows: Array
    first_rows: pl.Series

    @property
    def count(self) -> int:
        return self.first_rows.len()

    def cut(self, ends: pl.Series) -> "Groups":
        """With each group begun afresh after each of the rows `ends`. This uses up `self`."""
        most = min(len(self.of_rows), self.count * ends.len())
        latest, first_rows = buffers.no_rows(self.count), buffers.zeros(most, "i")
        count = cut_groups(
            self.of_rows, buffers.whole(ends.cast(pl.Int64), "q"), latest, first_rows
        )
        return Groups(self.of_rows, buffers.row_numbers(first_rows[:count]))


def groups_of(keys: pl.DataFrame) -> Groups:
    groups = None
    for values in (values for values in keys if values.name != POOL):
        if values.dtype == pl.String and (own := _of_short_texts(values)):
            if groups is None:
                groups = own
                continue
            parts = [(slice(0, keys.height), buffers.widened(own.of_rows))]
        else:
            parts = list(buffers.chunks(_as_integers(values), "Q"))
        earlier = groups and buffers.widened(groups.of_rows)
        pairs = ((rows, earlier[rows] if earlier else words, words) for rows, words in parts)
        groups = _numbered(pairs, keys.height, 1)
    all_in_one = pl.Series([0] if keys.height else [], dtype=pl.UInt32)
    return groups or Groups(buffers.zeros(keys.height, "i"), all_in_one)


def matched(rows: pl.DataFrame, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """For each of `rows`, the other columns of the one row of `table` with its keys, or nulls."""
    groups = groups_of(pl.concat([table[keys], rows[keys]]))
    found = buffers.row_numbers(groups.of_rows[table.height :])
    if groups.count > table.height:
        found = found.set(found >= table.height, None)
    return table.drop(keys)[found]


def in_order(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """`sort`, comparing each distinct text once and not once for each of its rows."""

    def comparable(values: pl.Series) -> pl.Series:
        if values.dtype != pl.String:
            return values
        groups = groups_of(values.to_frame())
        return values[groups.first_rows].rank("ordinal")[buffers.row_numbers(groups.of_rows)]

    ranks = pl.DataFrame([comparable(frame[key]) for key in keys])
    return frame[ranks.select(pl.arg_sort_by(keys)).to_series()]


def _of_short_texts(texts: pl.Series) -> Groups | None:
    def are_short(some: pl.Series) -> bool:
        lengths = buffers.whole(some, "I")[::4]  # with which each view begins
        return max(lengths, default=0) <= _SHORT_TEXT

    if not are_short(texts.head(50)):
        return None
    views = ((rows, words, words[1:]) for rows, words in buffers.chunks(texts, "Q"))
    groups = _numbered(views, texts.len(), 2)
    return groups if are_short(texts[groups.first_rows]) else None


def _as_integers(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        values = values.cast(pl.Categorical(pl.Categories.random()))
    if values.dtype == pl.Float64:
        values = values.reinterpret(dtype=pl.Int64)
    values = (values if values.dtype.is_integer() else values.to_physical()).cast(pl.Int64)
    return values.fill_null(-(2**63)) if values.has_nulls() else values


def _numbered(pairs: Iterable[tuple[slice, Array, Array]], height: int, stride: int) -> Groups:
    numbers, count = buffers.zeros(height, "i"), 0
    slots, keys = _table(buffers.zeros(0, "Q"), _FIRST_ROOM)
    for rows, left, right in pairs:
        row = rows.start
        while row < rows.stop:
            if 3 * count == len(keys):
                slots, keys = _table(keys, 4 * count)
            at, out = stride * (row - rows.start), numbers[row : rows.stop]
            done, count = number_pairs(left[at:], right[at:], stride, row, out, slots, keys, count)
            row += done
    first_rows = buffers.cast(memoryview(bytes(keys[2 : 3 * count : 3])), "q")
    return Groups(numbers, buffers.column(first_rows).cast(pl.UInt32))


def _table(known: Array, room: int) -> tuple[Array, Array]:
    """A hash table with `room` for so many keys, holding those `known`."""
    slots = buffers.zeros(room * (_SLOTS_FOR_A_KEY if room < 2**16 else 2), "i")
    keys = buffers.zeros(3 * room, "Q")
    number_pairs(known, known[1:], 3, 0, buffers.zeros(len(known) // 3, "i"), slots, keys, 0)
    keys[: len(known)] = known
    return slots, keys
