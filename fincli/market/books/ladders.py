"""The levels of all books, and the snapshots that are taken of them."""

import random
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from fincli.contract.stream import BookNeeds
from fincli.declarations.units import SECOND
from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array
from fincli.engine.decimals import SCALES
from fincli.errors import DataError
from fincli.kernels import ladder
from fincli.kernels import replay_levels as kernel
from fincli.market.books.event_arrays import Leaving, MarkedRows, Terms, Times
from fincli.market.books.views import View

MOST_LEVELS = 4_000_000  # on one side of a book
JITTER = 10 * SECOND  # how far a sound feed may stamp an event before its book's last
NO_TIME = -(2**63)
_VALUES, _LINKS = 8, 16  # a node, seen as floats and as integers
_NODES_PER_ROW = 3  # at most: a level, and the heads of a new book's sides
_RECENT_PER_NODE = 4  # which keeps clashes in the cache of levels rare


class Snapshots(NamedTuple):
    rows: pl.Series  # the last of each snapshot's event
    times: pl.Series
    levels: list[pl.Series]


class Levels:
    def __init__(self, part: BookNeeds, *, showing: int, starts_known: bool) -> None:
        self._part, self._showing = part, showing
        self._books, self.counts = buffers.zeros(0, "q"), buffers.zeros(kernel.REPLAY_COUNTS, "q")
        self._nodes, self._pool = buffers.aligned(_VALUES * 1_024, "d"), buffers.zeros(3, "q")
        self._recent = self._no_recent_levels()
        self._room = 1_024  # for snapshots; it grows when they fill it
        self._pool[ladder.FIRST_UNUSED] = 1
        self._pool[ladder.RANDOM] = random.getrandbits(62)  # so that no file can skew the trees
        self._new_book = buffers.zeros(kernel.BOOK_FIELDS, "q")
        self._new_book[kernel.LAST_TIME] = self._new_book[kernel.LAST_STAMP] = NO_TIME
        self._new_book[kernel.IS_KNOWN] = starts_known

    def make_books(self, count: int) -> None:
        self._books = buffers.grown(self._books, count * kernel.BOOK_FIELDS, self._new_book)

    def field(self, field: int) -> pl.Series:
        """One field of each book's present state."""
        return buffers.column(self._books).gather_every(kernel.BOOK_FIELDS, field)

    def set_field(self, field: int, values: pl.Series) -> None:
        self._books[field :: kernel.BOOK_FIELDS] = buffers.whole(values.cast(pl.Int64), "q")

    def apply(
        self, rows: MarkedRows, terms: Terms, times: Times, leaving: Leaving, events: int
    ) -> Iterator[Snapshots]:
        """Replay rows that end so many `events`. The kernel pauses when it needs more room."""
        done = 0
        while True:
            view = View(self._part, self.counts[kernel.MOST_LEVELS])
            most = min(events, self._room, sizes.BATCH_ROWS, sizes.BATCH_CELLS // 2 // view.cells)
            room = max(1, most)
            cells = view.blank_cells(room)
            shown_rows, shown_times = buffers.zeros(room, "i"), buffers.zeros(room, "q")
            done, written = kernel.replay_levels(
                done,
                *rows,
                *terms,
                *times,
                *leaving,
                books=self._books,
                links=buffers.cast(self._nodes, "i"),
                values=self._nodes,
                pool=self._pool,
                recent=self._recent,
                scales=SCALES,
                counts=self.counts,
                jitter=JITTER,
                deepest=view.outgrown_at or MOST_LEVELS,
                showing=self._showing,
                view=view.settings,
                out=cells,
                out_rows=shown_rows,
                out_times=shown_times,
            )
            if written == self._room:
                self._room *= 8
            yield Snapshots(
                buffers.column(shown_rows[:written]),
                buffers.column(shown_times[:written]),
                view.columns(cells, written),
            )
            if self.counts[kernel.MOST_LEVELS] >= MOST_LEVELS:
                raise DataError(
                    f"a side of a book has reached the limit of {MOST_LEVELS:,} levels. Check that "
                    "the feed's deletions are among its rows, and that --col names the right price."
                )
            if done == len(rows.books):
                return
            if _VALUES * (self._pool[ladder.FIRST_UNUSED] + _NODES_PER_ROW) > len(self._nodes):
                self._double_the_nodes()

    def _double_the_nodes(self) -> None:
        nodes_so_far, self._nodes = self._nodes, buffers.aligned(2 * len(self._nodes), "d")
        self._nodes[: len(nodes_so_far)] = nodes_so_far
        self._recent = self._no_recent_levels()

    def _no_recent_levels(self) -> Array:
        return buffers.zeros(_RECENT_PER_NODE * (len(self._nodes) // _VALUES), "i")

    def as_frame(self) -> pl.DataFrame:
        """Every level, with its book's number and how many orders make it up."""
        values, links = buffers.column(self._nodes), buffers.column(buffers.cast(self._nodes, "i"))
        nodes = pl.DataFrame(
            {
                "head": links.gather_every(_LINKS, ladder.HEAD).cast(pl.Int64),
                "key": values.gather_every(_VALUES, ladder.KEY),
                "size": values.gather_every(_VALUES, ladder.LEVEL_SIZE),
                "orders": links.gather_every(_LINKS, ladder.ORDERS),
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
