"""Every shape of book as one: a price and a size column for each level."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import cast

import polars as pl
from msgspec import Struct

from fincli.contract.stream import SIDES, BookNeeds, size_at
from fincli.errors import DataError
from fincli.read.columns import arrays
from fincli.read.columns.binding import Binder
from fincli.read.columns.same_prices import has_repeats, merged
from fincli.read.formats.columnar import Columnar
from fincli.read.values.cells import Faults
from fincli.read.values.numbers import numbers_either_way
from fincli.read.vocabulary import roles

_LEVELS_TRIED = 3


class Side(Struct, frozen=True):
    """Where one side of the book is in a file."""

    name: str
    prices: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()
    lists: bool = False  # the one column of prices, and that of sizes, each hold a list
    array: str | None = None  # one column holds both
    item_width: int | None = None
    merges: bool = False  # numbered columns whose prices repeat; lists are judged as they come

    @property
    def depth(self) -> int | None:
        return None if self.lists or self.array else max(len(self.prices), len(self.sizes))

    @property
    def columns(self) -> list[str]:
        return [self.array] if self.array else [*self.prices, *self.sizes]

    def read(
        self,
        raw: pl.DataFrame,
        most: int | None,
        number: Callable[[str], pl.Series],
        faults: Faults,
    ) -> Iterator[tuple[pl.Series | None, pl.Series | None]]:
        """Each level's prices and sizes."""
        if self.merges and self.prices and self.sizes:
            yield from merged([*map(number, self.prices)], [*map(number, self.sizes)])[:most]
            return
        if self.depth is not None:
            for at in range(self.depth):
                price, size = (number(c[at]) if c else None for c in (self.prices, self.sizes))
                yield price, size
            return
        prices: arrays.Cells | None
        sizes: arrays.Cells | None
        if self.array:
            prices, sizes = arrays.read_side(raw[self.array], self.item_width, faults)
        else:
            prices, sizes = (
                arrays.read_list(raw[c[0]], faults) if c else None
                for c in (self.prices, self.sizes)
            )
            if prices and sizes:
                why = f"and {self.sizes[0]} are lists of unequal length"
                faults.add(self.prices[0], prices.count != sizes.count, why)
        depth = max(cast(int, cells.count.max() or 1) for cells in (prices, sizes) if cells)
        arrays.refuse_too_deep(f"the column {self.columns[0]}", depth)
        most = min(depth, most or depth)
        seen = list(prices.levels(min(depth, most + 1))) if prices else []
        if prices and sizes and has_repeats(seen):
            yield from merged([*prices.levels(depth)], [*sizes.levels(depth)])[:most]
        else:
            absent = [None] * most
            yield from zip(
                seen[:most] or absent, sizes.levels(most) if sizes else absent, strict=True
            )


def _numbered(binder: Binder, side: str, of_sizes: bool) -> list[str]:
    """The columns of one side's prices or sizes, best level first."""
    role = size_at(side, 1) if of_sizes else side
    if role not in binder.settings.col:
        for name in binder.layout.columns.get(role, ()):
            if names := roles.named(name, binder.table.schema):
                return names[:1]
    levels: dict[int | None, list[str]] = {}
    for column in binder.table.schema:
        if (place := roles.book_place(column)) and place[:2] == (side, of_sizes):
            levels.setdefault(place[2], []).append(column)
    without_unit = {
        n: [c for c in names if not roles.split_unit(c)[1]] for n, names in levels.items()
    }
    if any(without_unit.values()):  # then bid_usd is some other reckoning of the bid
        levels = {number: names for number, names in without_unit.items() if names}
    bare = levels.pop(None, [])
    top = levels.get(0) or levels.get(1)
    if role in binder.settings.col:
        if (named := binder.candidates(role)) != top:
            return named
    elif bare and top and binder.table.sample(bare[0]) != binder.table.sample(top[0]):
        raise binder.tie(role, [bare[0], top[0]])
    if len(bare) > 1:  # the whole side before its best level
        bare = [name for name in bare if arrays.is_array(binder.table, name)] or bare
    if len(bare) > 1 and role in bare:
        bare = [role]
    numbers = sorted(cast(dict[int, list[str]], levels))
    ranked = [levels[number] for number in numbers]
    first = 0 if numbers[:1] == [0] else 1
    if bare and (not numbers or numbers[0] == 2):
        numbers, ranked = [1, *numbers], [bare, *ranked]
    arrays.refuse_too_deep(binder.table.file.name, len(numbers))
    for expected, (number, columns) in enumerate(zip(numbers, ranked, strict=True), first):
        if len(columns) > 1:
            raise binder.tie(role, columns)
        if number != expected:
            raise binder.error(
                f"has {columns[0]}, but no {role} for level {expected}.",
                "Add that column, or drop the deeper ones.",
            )
    return [columns[0] for columns in ranked]


def _bind_side(binder: Binder, side: str, needs: BookNeeds) -> Side | None:
    table = binder.table
    whole = binder.candidates(f"{side}s")
    prices, sizes = (_numbered(binder, side, of_sizes) for of_sizes in (False, True))
    are_lists = [len(names) == 1 and arrays.is_array(table, names[0]) for names in (prices, sizes)]
    if whole or are_lists == [True, False]:
        return Side(side, array=(whole or prices)[0])
    if not prices and (not sizes or needs.prices == "required"):
        return None
    lists = are_lists[0 if prices else 1]
    prices, sizes = prices[: needs.levels], sizes[: needs.levels]
    if needs.sizes == "required" and len(sizes) < len(prices):
        raise binder.error(
            f"has the price {prices[len(sizes)]} but no size for it, and sizes are needed.",
            f"Add it, or name the best level's with "
            f"{binder.settings.col_flag(size_at(side, 1))}=NAME.",
        )
    if prices and len(prices) < len(sizes):
        raise binder.error(f"has the size {sizes[len(prices)]} but no price for it.", "Add it.")
    return Side(side, tuple(prices), tuple(sizes), lists)


def bind_book(binder: Binder, needs: BookNeeds) -> tuple[Side, ...]:
    sides = {side: bound for side in needs.sides if (bound := _bind_side(binder, side, needs))}
    for side in needs.required_sides if sides else needs.sides:
        if side not in sides:
            raise binder.missing(side)
    for side in set(needs.sides) - set(sides):
        binder.remarks.report(
            "missing-values", f"the book has no {side} side, so what depends on it is null"
        )
    if not any(side.array for side in sides.values()):
        return tuple(sides.values())
    # Both sides are in one shape, so either may tell it.
    table, lenient = binder.table, BookNeeds(prices="optional", sizes="optional")
    names = [s.array for side in SIDES if (s := _bind_side(binder, side, lenient)) and s.array]

    def evidence() -> Iterator[pl.Series]:
        for name in names:
            typed = isinstance(table, Columnar) and name in table.schema
            yield (
                cast(Columnar, table).head(name)
                if typed
                else pl.Series(name, table.sample(name), pl.String)
            )
        yield from table.scan(names)
        for other in binder.siblings():
            if set(names) <= set(other.schema):
                yield from other.scan(names)

    width = arrays.item_width(table.file.name, evidence(), binder.settings.book_arrays)
    return tuple(
        Side(side.name, array=side.array, item_width=width) if side.array else side
        for side in sides.values()
    )


def repeats_prices(binder: Binder, sides: tuple[Side, ...]) -> bool:
    """Whether the first rows have one price at two numbered levels, as with an entry per order."""
    for side in (side for side in sides if side.depth and side.prices and side.sizes):
        with suppress(DataError):
            names = [_numbered(binder, side.name, sized)[:_LEVELS_TRIED] for sized in (False, True)]
            if len(names[0]) == len(names[1]) > 1:
                rows = binder.table.first_rows([*names[0], *names[1]])
                prices, sizes = ([numbers_either_way(rows[n]) for n in levels] for levels in names)
                if has_repeats([p * (s > 0) for p, s in zip(prices, sizes, strict=True)]):
                    return True
    return False
