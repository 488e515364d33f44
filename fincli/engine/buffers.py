"""Polars columns as the plain arrays that kernels take, and back, without copying."""

import ctypes
import itertools
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any, Literal, TypeAlias

import nanoarrow
import polars as pl

from fincli.kernels.types import unset_bytes

Array: TypeAlias = "memoryview[Any]"
# As in `struct`: Bytes, Rows, Rows that are never -1, Ints, Words and Floats.
Format = Literal["B", "i", "I", "q", "Q", "d"]

_CACHE_LINE, _NO_ROW = 64, 2**32 - 1
_WIDE = pl.Decimal(38, 0)  # Arrow has no 128-bit integer, but this type has its layout
_ARROW_TYPES = {
    "B": nanoarrow.c_schema(nanoarrow.uint8()),
    "i": nanoarrow.c_schema(nanoarrow.int32()),
    "I": nanoarrow.c_schema(nanoarrow.uint32()),
    "q": nanoarrow.c_schema(nanoarrow.int64()),
    "d": nanoarrow.c_schema(nanoarrow.float64()),
    "Q": nanoarrow.c_schema(nanoarrow.decimal128(38, 0)),
}
_POLARS_TYPES: dict[str, type[pl.DataType]] = {
    "B": pl.UInt8,
    "i": pl.Int32,
    "I": pl.UInt32,
    "q": pl.Int64,
    "d": pl.Float64,
    "Q": pl.Int128,
}
_TRUE = pl.Series([True])
_EMPTY = {form: pl.Series(dtype=dtype) for form, dtype in _POLARS_TYPES.items()}
_BYTES: dict[type, int] = {pl.UInt8: 1, pl.Int32: 4, pl.UInt32: 4, pl.Int64: 8, pl.Float64: 8}
_BYTES |= {pl.Boolean: 1, pl.String: 16, pl.Decimal: 16, pl.Int128: 16}
_FOR_NULL: dict[type, float | str] = {pl.Float64: math.nan, pl.String: ""}


def zeros(length: int, form: Format) -> Array:
    return memoryview(bytearray(length * struct.calcsize(form))).cast(form)


def unset(length: int, form: Format) -> Array:
    """For a kernel that writes every element."""
    return memoryview(unset_bytes(length * struct.calcsize(form))).cast(form)


def no_rows(length: int) -> Array:
    """Row numbers that are all -1."""
    return memoryview(bytearray(b"\xff") * (4 * length)).cast("i")


def all_rows(length: int) -> Array:
    """Row numbers from 0, which may be written to."""
    return copied(pl.int_range(length, dtype=pl.Int32, eager=True), "i")


def widened(rows: Array) -> Array:
    return whole(column(rows).cast(pl.Int64), "Q")


def cast(array: Array, form: Format) -> Array:
    """The same bits as another type."""
    return array.cast("B").cast(form) if len(array) else zeros(0, form)


def _arrow_chunks(values: pl.Series, form: Format) -> Iterator[tuple[slice, Array, Any]]:
    kind = type(values.dtype)
    if values.has_nulls():
        values = values.fill_null(_FOR_NULL.get(kind, 0))
    if kind is pl.Int128:
        values = values.reinterpret(dtype=_WIDE)
    elif kind is pl.Boolean:
        values = values.cast(pl.UInt8)
    width, start = _BYTES[kind], 0
    for chunk in nanoarrow.c_array_stream(values.alias("")):  # Arrow's names may hold no NUL
        if rows := len(chunk):
            view, first = chunk.view(), chunk.offset * width
            data = memoryview(view.buffer(1)).cast("B")[first : first + rows * width]
            yield slice(start, start + rows), data.cast(form), view
            start += rows


def chunks(values: pl.Series, form: Format) -> Iterator[tuple[slice, Array]]:
    """Each run of rows that lies together in memory. A null is NaN among floats, or else 0.

    A 128-bit integer takes two words, and so does a text: they are Arrow's view of it.
    """
    return ((rows, data) for rows, data, _ in _arrow_chunks(values, form))


def runs(*columns: "tuple[pl.Series | Array, Format]") -> Iterator[tuple[slice, list[Array]]]:
    """`chunks` of several columns of numbers, cut wherever any of them is."""
    readers = [
        chunks(values, form) if isinstance(values, pl.Series) else iter([(slice(None), values)])
        for values, form in columns
    ]
    rests, start, height = [zeros(0, "B")] * len(columns), 0, len(columns[0][0])
    while start < height:
        rests = [rest or next(reader)[1] for rest, reader in zip(rests, readers, strict=True)]
        rows = min(map(len, rests))
        yield slice(start, start + rows), [rest[:rows] for rest in rests]
        rests, start = [rest[rows:] for rest in rests], start + rows


def text_chunks(texts: pl.Series) -> Iterator[tuple[slice, Array, list[Array]]]:
    """`chunks`, with the buffers that the views of texts above 12 bytes point into."""
    for rows, views, arrow in _arrow_chunks(texts, "Q"):
        yield rows, views, [memoryview(data).cast("B") for data in list(arrow.buffers)[2:-1]]


def whole(values: pl.Series, form: Format) -> Array:
    """All rows as one array."""
    chunk = next(_arrow_chunks(values.rechunk(), form), None)
    return chunk[1] if chunk else zeros(0, form)


def column(array: Array, name: str = "") -> pl.Series:
    """The array's numbers, which must not be written to afterwards. Words pair up as Int128."""
    is_wide = array.format == "Q"
    if not len(array):  # Polars would not learn the type
        return _EMPTY[array.format].alias(name)
    wrapped = nanoarrow.c_array_from_buffers(
        _ARROW_TYPES[array.format],
        len(array) // (1 + is_wide),
        [None, array.cast("B")],
        null_count=0,
        validation_level="none",
    )
    values = pl.Series(wrapped).alias(name)
    if not is_wide:
        return values
    # The cast costs by the row, and `to_physical` as much as some 4,000 of them by the call.
    return values.cast(pl.Int128) if values.len() < 4_000 else values.to_physical()


def with_nulls(floats: Array, missing: int, name: str) -> pl.Series:
    """A kernel's floats as a column. Its NaNs become null, unless it counted none `missing`."""
    values = column(floats, name)
    return values.fill_nan(None) if missing else values


def null_where(integers: Array, stand_in: int, name: str) -> pl.Series:
    """A kernel's integers as a column. Setting the nulls in Polars would copy it, row by row."""
    if not len(integers):
        return column(integers, name)
    [is_known] = nanoarrow.c_array_stream((column(integers) != stand_in).rechunk())
    parts = [is_known.view().buffer(1), integers.cast("B")]
    wrapped = nanoarrow.c_array_from_buffers(
        _ARROW_TYPES["q"], len(integers), parts, validation_level="none"
    )
    return pl.Series(wrapped).alias(name)


def row_numbers(rows: Array) -> pl.Series:
    """For gathering."""
    return column(cast(rows, "I"))


def gathered(columns: Iterable[pl.Series], rows: Array) -> pl.DataFrame:
    """Null where a row is -1. Column by column, since a frame would wait for Polars' threads."""
    places = row_numbers(rows)
    if places.max() == _NO_ROW:
        places = places.set(places == _NO_ROW, None)
    return frame_of(*(values[places] for values in columns))


def copied(values: pl.Series, form: Format) -> Array:
    """All rows as one array that may be written to."""
    return memoryview(bytearray().join(data for _, data in chunks(values, form))).cast(form)


def grown(
    array: Array, length: int, filler: "Array | None" = None, *, spare: bool = False
) -> Array:
    """At least so long: a copy, whose new part is zeros or else `filler` over and over."""
    if (more := length - len(array)) <= 0:
        return array
    more = max(more, len(array) * spare)
    added = bytes(filler) * (more // len(filler)) if filler else bytes(more * array.itemsize)
    return memoryview(bytearray().join((array, added))).cast(array.format)  # type: ignore[call-overload, no-any-return]


def trimmed(array: Array, length: int) -> Array:
    """A copy of the start, which frees the rest."""
    return memoryview(bytearray(array[:length])).cast(array.format)  # type: ignore[call-overload, no-any-return]


def aligned(length: int, form: Format) -> Array:
    """Zeros that start on a cache line, for records that would otherwise lie across two."""
    size = length * struct.calcsize(form)
    data = bytearray(size + _CACHE_LINE)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(data)) % _CACHE_LINE
    return memoryview(data)[start : start + size].cast(form)


def _cut(values: pl.Series, lengths: Sequence[int]) -> pl.Series:
    spans = zip(itertools.accumulate(lengths, initial=0), lengths, strict=False)
    return reduce(pl.Series.append, itertools.starmap(values.slice, spans))


def beside(frame: pl.DataFrame, columns: list[pl.Series]) -> pl.DataFrame:
    """`hstack`, cut into the frame's chunks, or Polars would copy all its columns to match."""
    lengths = frame.to_series().chunk_lengths()
    if lengths[1:]:
        columns = [_cut(added, lengths) if added.n_chunks() == 1 else added for added in columns]
    return frame.hstack(columns)


@lru_cache(maxsize=8)
def trues(*lengths: int) -> pl.Series:
    """In chunks of these lengths."""
    return _cut(_TRUE.new_from_index(0, sum(lengths)), lengths)


def marked(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """With columns that are true throughout. A literal would make Polars copy a chunked frame."""
    marks = trues(*frame.to_series().chunk_lengths())
    return frame.hstack([marks.alias(name) for name in names])


def without(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """`drop`, which would make and optimise a plan for each batch."""
    frame = frame.clone()
    for name in set(names).intersection(frame.columns):
        frame.drop_in_place(name)
    return frame


def only_columns(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """`select`, likewise."""
    return frame_of(*map(frame.get_column, names))


def frame_of(first: pl.Series, *others: pl.Series) -> pl.DataFrame:
    """`pl.DataFrame`, which takes some fifty calls for each column."""
    return first.to_frame().hstack(list(others)) if others else first.to_frame()
