"""Numbering groups, so that what a mechanism holds of each can be an array by number."""

import math
from collections.abc import Callable, Sequence
from typing import cast

import polars as pl
from msgspec import Struct

from fincli.contract.stream import EXTRA, KEY, POOL
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.groups import number_codes, number_pairs, order_by_rank

_SHORT_TEXT = 12  # bytes
_CODES = pl.nth(0).to_physical()
_FIRST_ROOM = 1_024
_SLOTS_FOR_A_PAIR = 8  # few collisions, which cost mispredicted branches


class Groups(Struct, frozen=True):
    """Numbers from 0, in order of first appearance."""

    of_rows: Array
    first_rows: pl.Series  # of those that are new

    @property
    def count(self) -> int:
        return self.first_rows.len()

    def spread(self, values: pl.Series) -> pl.Series:
        """A value for each group as a value for each row."""
        return values[buffers.row_numbers(self.of_rows)]


class Pairs:
    """A hash table that numbers pairs of words, and grows."""

    def __init__(self, room: int = 0) -> None:
        """`room` is for as many pairs as are expected, which spares the table its growing."""
        self.count = 0
        self._make_room(max(_FIRST_ROOM, 1 << room.bit_length()))

    def _make_room(self, room: int) -> None:
        self._slots = buffers.zeros(room * (_SLOTS_FOR_A_PAIR if room < 2**16 else 2), "i")
        self._pairs = buffers.unset(3 * room, "Q")

    def number(
        self,
        rows: slice,
        numbers: Array,
        inputs: Sequence[Array],
        kernel: Callable[..., tuple[int, int]],
        *settings: object,
    ) -> None:
        """Number `rows` by their `inputs`, with `number_pairs` or a kernel that ends like it."""
        row, step = rows.start, max(map(len, inputs)) // (rows.stop - rows.start)
        while row < rows.stop:
            if 3 * self.count == len(self._pairs):
                self._grow()
            table = numbers[row : rows.stop], self._slots, self._pairs, self.count
            rest = (array[step * (row - rows.start) :] for array in inputs)
            done, self.count = kernel(*rest, *settings, row, *table)
            row += done

    def field(self, nth: int, start: int = 0) -> pl.Series:
        """Of the pairs from `start`: the first word, the second, or the row where each appeared."""
        words = self._pairs[3 * start + nth : 3 * self.count : 3]
        return buffers.column(memoryview(bytes(words)).cast("q"))

    def _grow(self) -> None:
        known = self._pairs
        self._make_room(4 * self.count)
        again = buffers.zeros(self.count, "i")
        number_pairs(known, known[1:], 3, 0, again, self._slots, self._pairs, 0)
        self._pairs[: len(known)] = known


class Numbering:
    """Numbers for the values of `keys` that last from batch to batch."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys, self.count = list(keys), 0
        self._labels: list[pl.DataFrame] = []
        self._by_code, self._first_rows = buffers.no_rows(0), buffers.zeros(0, "i")
        self._tables: list[Pairs] = []

    @property
    def labels(self) -> pl.DataFrame:
        """The keys of each group."""
        if self._labels[1:]:
            self._labels = [pl.concat(self._labels, rechunk=True)]
        return self._labels[0]

    def of(self, rows: pl.DataFrame) -> Groups:
        keys = [_as_keys(rows[key]) for key in self.keys]
        groups = self._numbered([values for values in keys if values.name != POOL], rows.height)
        if groups.count or not self._labels:
            self._labels.append(buffers.frame_of(*keys)[groups.first_rows])
        self.count += groups.count
        return groups

    def _numbered(self, keys: list[pl.Series], height: int) -> Groups:
        numbers = buffers.zeros(height, "i")
        if not keys or not height:
            return Groups(
                numbers, pl.Series([0] * (height > 0 and not self.count), dtype=pl.UInt32)
            )
        if len(keys) == 1 and keys[0].dtype == KEY:
            return Groups(numbers, self._by_codes(_codes_of(keys[0]), numbers))
        words = [buffers.whole(_as_integers(values), "Q") for values in keys]
        self._tables = self._tables or [Pairs() for _ in words[1:] or words]
        for nth, (table, later) in enumerate(zip(self._tables, words[1:] or words, strict=True)):
            earlier = buffers.widened(numbers) if nth else words[0]
            table.number(slice(0, height), numbers, (earlier, later), number_pairs, 1)
        return Groups(numbers, self._tables[-1].field(2, self.count).cast(pl.UInt32))

    def _by_codes(self, codes: pl.Series, numbers: Array) -> pl.Series:
        room, count = cast(int, codes.max()) + 1, self.count
        self._by_code = buffers.grown(self._by_code, room, buffers.no_rows(1))
        self._first_rows = buffers.grown(self._first_rows, room)
        for rows, chunk in buffers.chunks(codes, "i"):
            table = self._by_code, self._first_rows, count
            count = number_codes(chunk, rows.start, numbers[rows], *table)
        return buffers.row_numbers(self._first_rows[self.count : count])


class Places:
    """Where each row's group has its state in arrays, which are `count` long.

    Some places may be those of no row. That lets a lone key's codes serve as they are.
    """

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys, self.count = list(keys), 0
        self._numbering, self._is_coded = Numbering(keys), False

    def of(self, rows: pl.DataFrame) -> pl.Series:
        keys = _as_keys(rows.get_column(self.keys[0]))
        self._is_coded = len(self.keys) == 1 and keys.dtype == KEY
        if not self._is_coded:
            places, self.count = self._numbering.of(rows).of_rows, self._numbering.count
            return buffers.row_numbers(places)
        codes = _codes_of(keys)
        self.count = max(self.count, cast(int, codes.max()) + 1 if rows.height else 0)
        return codes

    def labels_of(self, places: pl.Series) -> pl.DataFrame:
        if not self._is_coded:
            return self._numbering.labels[places]
        return places.cast(pl.UInt32).cat.to(KEY).to_frame(self.keys[0])

    @property
    def labels(self) -> pl.DataFrame:
        """The keys of each place."""
        return self.labels_of(pl.int_range(self.count, dtype=pl.UInt32, eager=True))


def number_rows(keys: Sequence[pl.Series]) -> tuple[Array, int]:
    """For one key or two that most rows differ in: each row's number, and how many there are."""
    left, *right = (buffers.whole(_as_integers(_as_keys(values)), "Q") for values in keys)
    numbers, table = buffers.unset(len(left), "i"), Pairs(len(left))
    if numbers:
        table.number(slice(0, len(left)), numbers, (left, *(right or [left])), number_pairs, 1)
    return numbers, table.count


def number_texts(texts: pl.Series, table: Pairs) -> Groups | None:
    """By Arrow's views, in which a short text stands whole. A long one spoils `table`: None."""
    chunks, known = list(buffers.chunks(texts, "Q")), table.count
    if any(max(buffers.cast(views[:100], "I")[::4]) > _SHORT_TEXT for _, views in chunks):
        return None
    numbers = buffers.unset(texts.len(), "i")
    for rows, views in chunks:
        table.number(rows, numbers, (views, views[1:]), number_pairs, 2)
    new = table.field(2, known)
    is_long = new.len() and (texts[new].str.len_bytes() > _SHORT_TEXT).any()
    return None if is_long else Groups(numbers, new.cast(pl.UInt32))


def _as_keys(values: pl.Series) -> pl.Series:
    """Text as `KEY`s, with "" for null. Other values are as they were."""
    if values.has_nulls() and values.dtype in (KEY, pl.String):
        values = values.fill_null("")
    return values.cast(KEY) if values.dtype == pl.String else values


def _codes_of(keys: pl.Series) -> pl.Series:
    return keys.to_frame().select_seq(_CODES).to_series()


def _as_integers(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Float64:
        values = values.reinterpret(dtype=pl.Int64)
    values = values if values.dtype.is_integer() else values.to_physical()
    values = values.cast(pl.Int64, wrap_numerical=True)
    return values.fill_null(-(2**63)) if values.has_nulls() else values


def groups_of(keys: pl.DataFrame) -> Groups:
    """For rows that are all at hand."""
    texts = {key.name: number_texts(key, Pairs()) for key in keys if key.dtype == pl.String}
    if keys.width == 1 and (alone := texts.get(keys.columns[0])):
        return alone
    # Short texts are numbered by their views, which keeps them out of the run's dictionary.
    numbers = [
        buffers.column(numbered.of_rows, name) for name, numbered in texts.items() if numbered
    ]
    return Numbering(keys.columns).of(keys.with_columns(numbers) if numbers else keys)


def matched(rows: pl.DataFrame, table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """For each of `rows`, the other columns of the one row of `table` with its keys, or nulls."""
    numbering = Numbering(keys)
    numbering.of(table)
    groups, others = numbering.of(rows), table.drop(keys)
    return pl.concat([others, others.clear(groups.count)])[buffers.row_numbers(groups.of_rows)]


def sort_terms(key: str, names: pl.Expr) -> list[pl.Expr]:
    """What a key's names are sorted by. In a file's own column, 9 comes before 10, then words."""
    if not key.startswith(EXTRA):
        return [names]
    text = names.cast(pl.String).fill_null("")
    number = text.str.extract(r"^-?\d+(?:\.\d+)?(?:e[-+]\d+)?$", 0).cast(pl.Float64, strict=False)
    return [pl.when(text == "").then(-math.inf).otherwise(number.fill_null(math.inf)), text]


def counting_order(ranks: pl.Series, count: int) -> tuple[pl.Series, Array]:
    """`arg_sort` of numbers below `count`, and the row before which each one's rows then end."""
    order, ends = buffers.unset(ranks.len(), "i"), buffers.zeros(count + 1, "q")
    order_by_rank(buffers.whole(ranks, "i"), ends, order)
    return buffers.row_numbers(order), ends[:count]


def order_of(frame: pl.DataFrame) -> pl.Series:
    """`arg_sort`, comparing each distinct name once and not once for each of its rows."""

    def comparable(values: pl.Series) -> pl.Series:
        if values.dtype not in (KEY, pl.String):
            return values
        groups = groups_of(values.to_frame())
        names = values[groups.first_rows].cast(pl.String)
        if not values.name.startswith(EXTRA):
            return groups.spread(names.rank("ordinal"))
        order = names.to_frame().select(pl.arg_sort_by(sort_terms(values.name, pl.first())))
        return groups.spread(order.to_series().arg_sort().alias(values.name) + 1)

    columns = [comparable(values) for values in frame]
    while columns[1:] and columns[-1].is_sorted():  # the sort is stable, and keeps that order
        columns.pop()
    if len(columns) == 1 and frame.dtypes[0] in (KEY, pl.String) and not columns[0].has_nulls():
        return counting_order(columns[0], frame.height + 1)[0]
    ranks = pl.DataFrame(columns)
    return ranks.select(pl.arg_sort_by(ranks.columns, maintain_order=True)).to_series()


def in_order(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    return frame.rechunk()[order_of(frame[keys])]  # which is far quicker than to gather from chunks
