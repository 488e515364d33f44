"""The levels of all books, and the snapshots that are taken of them."""

import math
import random
from array import array
from collections.abc import Iterator
from typing import Any, cast

import polars as pl

from fincli.contract.stream import SIDES, BookNeeds, price_at, rank_at, size_at
from fincli.declarations.units import SECOND
from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array
from fincli.engine.decimals import SCALES
from fincli.errors import DataError
from fincli.kernels import ladder
from fincli.kernels import replay_levels as kernel

MOST_LEVELS = 4_000_000  # on one side of a book
MOST_LEVELS_SHOWN = 1_000
JITTER = 10 * SECOND  # how far a sound feed may stamp an event before its book's last
NO_TIME = -(2**63)

# For each snapshot: the last row of its event, its time, and its levels.
Shown = tuple[pl.Series, pl.Series, list[pl.Series]]


class Levels:
    def __init__(self, part: BookNeeds, *, showing: int, starts_known: bool) -> None:
        self._part, self._showing = part, showing
        self._lists_all = part.levels is None and not (part.sums_only or part.amounts)
        self.books, self.counts = buffers.zeros(0, "q"), buffers.zeros(kernel.REPLAY_COUNTS, "q")
        self._nodes, self._pool = buffers.aligned(8 * 1_024, "d"), buffers.zeros(3, "q")
        self._recent, self._room = self._no_recent_levels(), 1_024
        self._pool[ladder.FIRST_UNUSED] = 1
        self._pool[ladder.RANDOM] = random.getrandbits(62)  # so that no file can skew the trees
        self._new_book = buffers.zeros(kernel.BOOK_FIELDS, "q")
        self._new_book[kernel.LAST_TIME] = self._new_book[kernel.LAST_STAMP] = NO_TIME
        self._new_book[kernel.IS_KNOWN] = starts_known

    def make_books(self, count: int) -> None:
        self.books = buffers.grown(self.books, count * kernel.BOOK_FIELDS, self._new_book)

    def field(self, field: int) -> pl.Series:
        """One field of each book's present state."""
        return buffers.column(self.books).gather_every(kernel.BOOK_FIELDS, field)

    def set_field(self, field: int, values: pl.Series) -> None:
        self.books[field :: kernel.BOOK_FIELDS] = buffers.whole(values.cast(pl.Int64), "q")

    def _view(self) -> tuple[Array, int]:
        """What the kernel is to show of a side, and in how many levels."""
        part, amounts = self._part, sorted(self._part.amounts)
        plain = 0 if amounts else part.levels or 1
        if self._lists_all:
            plain = min(max(8, 2 * self.counts[kernel.MOST_LEVELS]), MOST_LEVELS_SHOWN + 1)
        folds = part.sums_only and part.levels is None
        view = [plain, *(part.reach or (math.inf, 0)), folds, part.in_money, *amounts]
        return buffers.cast(memoryview(array("d", view)), "d"), plain + folds + 3 * len(amounts)

    def apply(self, rows: list[Array], events: int) -> Iterator[Shown]:
        """Replay `rows`, the arrays that `replay_levels` takes, and give the snapshots."""
        done, fields = 0, 3 if self._part.amounts else 2
        while True:
            view, width = self._view()
            cells = 2 * width * fields
            room = max(
                1, min(events, self._room, sizes.BATCH_ROWS, sizes.BATCH_CELLS // 2 // cells)
            )
            out = buffers.cast(memoryview(array("d", [math.nan]) * (cells * room)), "d")
            places, times = buffers.zeros(room, "i"), buffers.zeros(room, "q")
            deepest = width if self._lists_all and width <= MOST_LEVELS_SHOWN else MOST_LEVELS
            nodes = buffers.cast(self._nodes, "i"), self._nodes
            state: list[Any] = [
                *rows,
                self.books,
                *nodes,
                self._pool,
                self._recent,
                SCALES,
                self.counts,
            ]
            state += [JITTER, deepest, self._showing, view, out, places, times]
            done, written = kernel.replay_levels(done, *state)
            self._room *= 8 if written == self._room else 1
            levels = self._columns(out, width, fields, written)
            yield buffers.column(places[:written]), buffers.column(times[:written]), levels
            if self.counts[kernel.MOST_LEVELS] >= MOST_LEVELS:
                raise DataError(
                    f"a side of a book has reached the limit of {MOST_LEVELS:,} levels. Check that "
                    "the feed's deletions are among its rows, and that --col names the right price."
                )
            if done == len(rows[0]):
                return
            if 8 * (self._pool[ladder.FIRST_UNUSED] + 3) > len(self._nodes):
                nodes_so_far, self._nodes = self._nodes, buffers.aligned(2 * len(self._nodes), "d")
                self._nodes[: len(nodes_so_far)] = nodes_so_far
                self._recent = self._no_recent_levels()

    def _no_recent_levels(self) -> Array:
        """An empty cache of levels, with 4 slots a node to keep clashes rare."""
        return buffers.zeros(4 * (len(self._nodes) // 8), "i")

    def _columns(self, out: Array, width: int, fields: int, rows: int) -> list[pl.Series]:
        room, flat, columns = len(out) // (2 * width * fields), buffers.column(out), []
        for side in self._part.sides:
            for level in range(1, width + 1):
                first = (SIDES.index(side) * width + level - 1) * fields
                cells = [flat.slice((first + n) * room, rows) for n in range(fields)]
                if self._part.levels is None and level > 1 and cells[0].is_nan().all():
                    break
                if level > MOST_LEVELS_SHOWN and self._lists_all:
                    raise DataError(
                        f"a book has more levels than the {MOST_LEVELS_SHOWN:,} that can be "
                        "listed. Ask for fewer, with --within or --levels."
                    )
                if fields == 3 or math.isnan(cast(float, cells[0].sum())):
                    cells = [values.fill_nan(None) for values in cells]
                names = (price_at(side, level), size_at(side, level), rank_at(side, level))
                columns += [values.alias(name) for values, name in zip(cells, names, strict=False)]
        return columns

    def as_frame(self) -> pl.DataFrame:
        """Every level, with its book's number and how many orders make it up."""
        values, links = buffers.column(self._nodes), buffers.column(buffers.cast(self._nodes, "i"))
        nodes = pl.DataFrame(
            {
                "head": links.gather_every(16, ladder.HEAD).cast(pl.Int64),
                "key": values.gather_every(8, ladder.KEY),
                "size": values.gather_every(8, ladder.LEVEL_SIZE),
                "orders": links.gather_every(16, ladder.ORDERS),
            }
        )
        heads = pl.concat(
            self.field(field)
            .cast(pl.Int64)
            .to_frame("head")
            .with_row_index("book")
            .with_columns(side=side)
            for field, side in ((kernel.HEADS, 1), (kernel.ASK_HEAD, -1))
        )
        levels = (
            nodes.filter(pl.col("head") > 0, pl.col("size") > 0)
            .join(heads, "head")
            .sort("book", "side", "key")
        )
        return levels.select(
            "book", "side", "size", "orders", price=-pl.col("side") * pl.col("key")
        )
