"""How much of each side of a book is shown, and the columns that this makes."""

import math
from array import array
from typing import cast

import polars as pl

from fincli.contract.stream import SIDES, BookNeeds, price_at, rank_at, size_at
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.errors import DataError

MOST_LEVELS_SHOWN = 1_000
_LEVELS_PER_AMOUNT = 3


class View:
    """For books whose sides have so far had at most `deepest` levels."""

    def __init__(self, part: BookNeeds, deepest: int) -> None:
        self._part, amounts = part, sorted(part.amounts)
        self._lists_all = part.levels is None and not (part.sums_only or amounts)
        plain_levels = 0 if amounts else part.levels or 1
        if self._lists_all:
            plain_levels = min(max(8, 2 * deepest), MOST_LEVELS_SHOWN + 1)
        folds_the_rest = part.sums_only and part.levels is None
        reach = part.reach or (math.inf, 0)
        # In the order that kernels/ladder_views.py numbers them.
        settings = [plain_levels, *reach, folds_the_rest, part.in_money, *amounts]
        self.settings = buffers.cast(memoryview(array("d", settings)), "d")
        self._levels = plain_levels + folds_the_rest + _LEVELS_PER_AMOUNT * len(amounts)
        self._fields = 3 if amounts else 2  # a price, a size, and for amounts a rank
        self.cells = len(SIDES) * self._levels * self._fields  # of one snapshot

    @property
    def outgrown_at(self) -> int | None:
        """How many levels on a side call for a wider view."""
        return self._levels if self._lists_all and self._levels <= MOST_LEVELS_SHOWN else None

    def blank_cells(self, snapshots: int) -> Array:
        return buffers.cast(memoryview(array("d", [math.nan]) * (self.cells * snapshots)), "d")

    def columns(self, cells: Array, written: int) -> list[pl.Series]:
        """The kernel lays out its `cells` column after column: by side, level and field."""
        room, flat, columns = len(cells) // self.cells, buffers.column(cells), []
        for side in self._part.sides:
            for level in range(1, self._levels + 1):
                first = (SIDES.index(side) * self._levels + level - 1) * self._fields
                fields = [flat.slice((first + n) * room, written) for n in range(self._fields)]
                prices = fields[0]
                if self._part.levels is None and level > 1 and prices.is_nan().all():
                    break
                if level > MOST_LEVELS_SHOWN and self._lists_all:
                    raise DataError(
                        f"a book has more levels than the {MOST_LEVELS_SHOWN:,} that can be "
                        "listed. Ask for fewer, with --within or --levels."
                    )
                if self._part.amounts or math.isnan(cast(float, prices.sum())):
                    fields = [values.fill_nan(None) for values in fields]
                names = (price_at(side, level), size_at(side, level), rank_at(side, level))
                columns += [values.alias(name) for values, name in zip(fields, names, strict=False)]
        return columns
