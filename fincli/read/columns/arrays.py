"""Book sides held in one cell: [[prices], [sizes]], [[price, size], ...], structs, or text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import cast

import polars as pl
from msgspec import Struct

from fincli.engine import buffers
from fincli.errors import DataError
from fincli.kernels.levels import find_levels, split_levels
from fincli.read.formats.table import Table
from fincli.read.values.cells import Faults, is_blank
from fincli.read.values.numbers import are_ordinary, finite, parse_numbers
from fincli.read.vocabulary import limits, roles

_NESTED = pl.List(pl.List(pl.Float64))
_NUMBER = r"\s*(?:-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|null)\s*"
_ROW = rf"\s*\[(?:{_NUMBER}(?:,{_NUMBER})*|\s*)\]\s*"
_GRAMMARS = {1: f"^{_ROW}$", 2: rf"^\s*\[(?:{_ROW}(?:,{_ROW})*|\s*)\]\s*$"}
_WIDEST_LEVEL = 4  # some venues add counts of orders to the price and size
_NOT_AN_ARRAY = "is not a book side such as [[price, size], ...] or [[prices], [sizes]]"


def is_array(table: Table, name: str) -> bool:
    dtype = table.schema[name]
    if dtype != pl.String:
        return dtype.is_nested() or dtype == pl.Null
    sample = table.sample(name)
    if not sample:
        return roles.plain(name) in ("bids", "asks")
    return any(re.match(r"\[|\{|\(\s*[(\[]|ARRAY", text) for text in sample[:20])


class Cells(Struct, frozen=True):
    """One value for each level of each row: row r's are at start[r] + stride * level."""

    values: pl.Series
    start: pl.Series
    count: pl.Series
    stride: int = 1

    def levels(self, depth: int) -> list[pl.Series]:
        rows = self.start.len()
        split = buffers.unset(depth * rows, "d")
        starts, counts = (buffers.whole(column, "q") for column in (self.start, self.count))
        split_levels(buffers.whole(self.values, "d"), starts, counts, self.stride, split)
        column = buffers.column(split)
        if self.values.has_nulls() or cast(int, self.count.min() or 0) < depth:
            column = column.fill_nan(None)
        return [column.slice(level * rows, rows) for level in range(depth)]


def _lengths(lists: pl.Series) -> pl.Series:
    lengths = lists.list.len()
    return lengths.fill_null(0) if lengths.has_nulls() else lengths


def _flat(lists: pl.Series) -> pl.Series:
    return lists.explode(empty_as_null=False, keep_nulls=False)


def _in_turn(values: pl.Series, lengths: pl.Series) -> Cells:
    count = lengths.cast(pl.Int64)
    return Cells(values, count.cum_sum() - count, count)


def _from_text(text: pl.Series, depth: int) -> pl.Series:
    dtype = _NESTED if depth == 2 else pl.List(pl.Float64)
    with suppress(pl.exceptions.PolarsError):
        lists = text.str.json_decode(dtype)
        # Polars makes two rows of the cell `[1],[2]`, and 1 of `true`.
        if lists.len() == text.len() and not text.str.contains("true|false").any():
            return lists
    text = text.str.replace_all(r"""["']|ARRAY""", "")
    if keyed := next(iter(text.filter(text.str.contains(":", literal=True))), None):
        text = _objects_as_pairs(text, re.findall(r"(\w+)\s*:", keyed.partition("}")[0]))
    text = (
        text.str.replace_many(["(", "{", ")", "}"], ["[", "[", "]", "]"])
        .str.replace_all(r"(?i)\b(nan|none|null)\b", "null")
        .str.replace_all(r"(\d)\.(\D)", "${1}${2}")
        .str.replace_all(r"([\dl\]])\s+([-\dn\[])", "${1},${2}")
        .str.replace_all(r",\s*\]", "]")
    )
    text = text.set(~text.str.contains(_GRAMMARS[depth]).fill_null(False), None)
    with suppress(pl.exceptions.PolarsError):
        return text.str.json_decode(dtype)
    # The grammar allows what Polars' JSON does not: vast numbers, and any kind of space.
    quoted = text.str.replace_all(r"\s", "").str.replace_all(r"-?\d[-+.\deE]*", '"${0}"')
    texts = pl.List(pl.String)
    return quoted.str.json_decode(pl.List(texts) if depth == 2 else texts).cast(dtype)


def _objects_as_pairs(text: pl.Series, keys: list[str]) -> pl.Series:
    if (fields := _price_and_size(keys)) is None:
        return text
    price, size = (rf"\b{re.escape(field)}\s*:\s*([^,{{}}]*)" for field in fields)
    text = text.str.replace_all(rf"\{{[^{{}}]*?{price}[^{{}}]*?{size}[^{{}}]*\}}", "[${1},${2}]")
    return text.str.replace_all(rf"\{{[^{{}}]*?{size}[^{{}}]*?{price}[^{{}}]*\}}", "[${2},${1}]")


def _price_and_size(fields: list[str]) -> tuple[str, str] | None:
    price, size = (roles.candidates(role, fields) for role in ("price", "size"))
    size = size or [field for field in fields if field == "s"]  # too vague for a column's name
    return (price[0], size[0]) if len(price) == len(size) == 1 else None


def _as_lists(values: pl.Series) -> pl.Series:
    return values.arr.to_list() if isinstance(values.dtype, pl.Array) else values


def _parsed(values: pl.Series, depth: int, faults: Faults) -> pl.Series:
    if values.dtype == pl.Null:
        return values.cast(_NESTED if depth == 2 else pl.List(pl.Float64))
    if values.dtype != pl.String:
        return _as_lists(values)
    values = values.replace("", None)  # Polars would drop such rows
    lists = _from_text(values, depth)
    if lists.null_count() > values.null_count():
        faults.add(values.name, lists.is_null() & ~is_blank(values), _NOT_AN_ARRAY)
    return lists


def _numbers(values: pl.Series, column: str) -> pl.Series:
    if are_ordinary(values):
        return values.cast(pl.Float64)
    numbers = None if values.dtype.is_nested() else parse_numbers(values, False)
    if numbers is None or (
        numbers.null_count() > values.null_count()
        and (numbers.is_null() & ~is_blank(values.cast(pl.String))).any()
    ):
        raise DataError(
            f"the column {column} {_NOT_AN_ARRAY}: it holds something other than numbers."
        )
    return finite(numbers)


def _inner_lists(values: pl.Series, faults: Faults) -> tuple[pl.Series, pl.Series]:
    """How many items each cell has, and all those items."""
    lists = _parsed(values, 2, faults)
    if isinstance(lists.dtype, pl.List):
        items = _as_lists(_flat(lists))
        if items.dtype == pl.Null:
            items = items.cast(pl.List(pl.Float64))
        if isinstance(items.dtype, pl.List | pl.Struct):
            return _lengths(lists), items
    raise DataError(
        f"the column {values.name} {_NOT_AN_ARRAY}. If it holds prices alone, "
        "name the lists of prices and of sizes with --col bid=NAME --col bid_size=NAME."
    )


def read_list(values: pl.Series, faults: Faults) -> Cells:
    """A column that holds a plain list of prices, or of sizes."""
    lists = _parsed(values, 1, faults)
    return _in_turn(_numbers(_flat(lists), values.name), _lengths(lists))


def read_side(values: pl.Series, item_width: int | None, faults: Faults) -> tuple[Cells, Cells]:
    """Prices and sizes from cells of items of `item_width` (2 for pairs), or else of two rows."""
    count, items = _inner_lists(values, faults)
    if isinstance(items.dtype, pl.Struct):
        if (fields := _price_and_size(items.struct.fields)) is None:
            raise DataError(
                f"the levels in {values.name} have the fields {', '.join(items.struct.fields)}. "
                "Name two of them price and size."
            )
        price, size = (_numbers(items.struct.field(field), values.name) for field in fields)
        return _in_turn(price, count), _in_turn(size, count)
    numbers, widths = _numbers(_flat(items), values.name), _lengths(items)
    outputs = [buffers.unset(values.len(), form) for form in ("q", "q", "B")]
    find_levels(buffers.whole(count, "i"), buffers.whole(widths, "i"), item_width or 0, *outputs)
    start, levels, misshapen = map(buffers.column, outputs)
    if item_width is None:
        faults.add(values.name, misshapen > 0, "is not two rows of equal length, prices and sizes")
        return Cells(numbers, start, levels), Cells(numbers, start + levels, levels)
    why = "has a level that is not [price, size], so lengths are unequal"
    faults.add(values.name, misshapen > 0, why)
    return Cells(numbers, start, levels, item_width), Cells(numbers, start + 1, levels, item_width)


def refuse_too_deep(name: str, levels: int) -> None:
    if levels > limits.LEVELS:
        raise DataError(
            f"{name} has {levels:,} levels, above the limit of {limits.LEVELS:,}. Keep fewer."
        )


def _look_like_levels(items: pl.Series, widths: pl.Series) -> bool:
    """Two short rows may be two levels of [price, size, count]: then they start alike."""
    width = cast(int, widths.max())
    if not 3 <= width <= _WIDEST_LEVEL or not widths.is_in([0, width]).all():
        return False
    cells = _numbers(_flat(items), items.name).abs()
    if cells.len() % (2 * width):
        return False
    first, second, third, below = (cells.gather_every(2 * width, at) for at in (0, 1, 2, width))
    far = (first > 4 * second) | (first > 4 * third) | (second > 4 * first)
    return (far & ((first - below).abs() <= first * 0.1)).all()


def item_width(name: str, columns: Iterable[pl.Series], given: str | None) -> int | None:
    """The values in each level of a list of pairs, or None for two rows. 2 x 2 fits both."""
    doubtful = False
    for values in columns:
        if given == "rows" or (values.dtype == pl.String and values.str.contains(":").any()):
            return None if given == "rows" else 2
        count, items = _inner_lists(values, Faults(values.to_frame()))
        if isinstance(items.dtype, pl.Struct):
            return 2
        widths = _lengths(items)
        per_item = count.repeat_by(count).explode(empty_as_null=False, keep_nulls=False)
        if (in_pairs := widths.filter(((per_item != 2) | (given == "pairs")) & (widths > 0))).len():
            return in_pairs[0] if 2 <= in_pairs[0] <= _WIDEST_LEVEL else 2
        if ((widths != 2) & (widths > 0)).any() and not _look_like_levels(items, widths):
            return None
        doubtful |= (widths > 0).any()
    if doubtful:
        raise DataError(
            f"{name} holds books of two lists each, which could be [[prices], [sizes]] or "
            "[[price, size], [price, size]]. Give --book-arrays rows or --book-arrays pairs."
        )
    return 2 if given == "pairs" else None
