"""The orders that rest in all books."""

import random
from typing import Any

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.engine import buffers
from fincli.engine.decimals import SCALES
from fincli.engine.ids import numbers_of
from fincli.errors import DataError
from fincli.kernels.replay_orders import (
    REPEATED_ORDERS,
    SLOTS_USED,
    UNKNOWN_ORDERS,
    move_orders,
    replay_orders,
)
from fincli.market.books.event_arrays import Leaving, MarkedRows, Terms
from fincli.market.books.events import ADD_ORDER

MOST_ORDERS = 25_000_000
REMOVALS, UNKNOWN_REMOVALS = "events that change or remove an order", "events for unknown orders"
_AT_ONCE = 16_000  # rows, since a table with room for more would outgrow the cache
_FULL = 0.8  # the share of its slots at which the table is made anew
_SLOTS_PER_ORDER = 1.6  # in a new table


class RestingOrders:
    def __init__(self) -> None:
        self._table, self._eras = buffers.zeros(4, "Q"), buffers.zeros(0, "q")
        self._counts = buffers.zeros(3, "q")
        self._removals = 0
        self._seed = random.getrandbits(63)  # so that no file can make its ids collide

    def apply(self, rows: MarkedRows, ids: pl.Series, terms: Terms, book_count: int) -> Leaving:
        """Rewrite the `terms` as what joins a level at each row, and give what leaves one."""
        self._eras = buffers.grown(self._eras, book_count)
        self._removals += int((buffers.column(terms.actions) > ADD_ORDER).sum())
        leaving = Leaving.zeros(ids.len())
        columns = [*rows, numbers_of(ids), *terms, *leaving]
        for start in range(0, ids.len(), _AT_ONCE):
            some: list[Any] = [column[start : start + _AT_ONCE] for column in columns]
            if self._counts[SLOTS_USED] + len(some[0]) > _FULL * len(self._table) / 4:
                self._make_room(len(some[0]))
            some += [self._eras, self._table, buffers.cast(self._table, "d"), self._seed]
            some += [SCALES, self._counts]
            replay_orders(*some)
        return leaving

    def _make_room(self, more: int) -> None:
        resting = move_orders(self._table, self._eras, self._seed, buffers.zeros(0, "Q"))
        if resting > MOST_ORDERS:
            raise DataError(
                f"the books hold more orders than the limit of {MOST_ORDERS:,}. Choose fewer "
                "symbols with --sym, or check that the feed's cancels are among its rows."
            )
        table = buffers.aligned(4 << int(_SLOTS_PER_ORDER * (resting + more)).bit_length(), "Q")
        self._counts[SLOTS_USED] = move_orders(self._table, self._eras, self._seed, table)
        self._table = table

    def as_frame(self) -> pl.DataFrame:
        self._make_room(1)
        words, terms = (buffers.column(buffers.cast(self._table, form)) for form in ("q", "d"))
        owners = words.gather_every(4, 1)
        orders = {"book": owners % 2**32 // 2, "side": 1 - 2 * (owners % 2)}
        orders |= {"price": terms.gather_every(4, 2), "size": terms.gather_every(4, 3)}
        frame = pl.DataFrame({**orders, "order_id": words.gather_every(4)})
        return frame.filter(owners != 0).sort("book", "order_id")

    def tell(self, remarks: Remarks) -> None:
        remarks.tally(REMOVALS, self._removals)
        remarks.tally(UNKNOWN_REMOVALS, self._counts[UNKNOWN_ORDERS])
        remarks.count(
            "odd-events",
            "orders added under an id that was in use, which they replace",
            self._counts[REPEATED_ORDERS],
        )
