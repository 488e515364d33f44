"""Numbering the orders of a log, whose rows may have the venue's ids, the client's, or both."""

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import ASIDE, COMPLETES, ENDS, POOL
from fincli.declarations.units import HOUR, MINUTE
from fincli.engine import buffers
from fincli.engine.groups import Numbering
from fincli.engine.ids import numbers_of
from fincli.kernels import order_numbers as kernel

IS_ARRIVAL = "~arrival"
IS_CARRIED = "~carried"  # a fill under an id that had others on an earlier day
ORDER = "~order"
FIRST_TIME = "~since"  # an order's arrival, or else its earliest row
ARRIVAL = pl.col(IS_ARRIVAL)
# In the order in which the kernel takes them, each with whether it is an id of the client's.
ID_COLUMNS = {"order_id": False, "replaces": False, "client_id": True, "client_replaces": True}
SLOWEST_ANSWER = MINUTE  # "pending" and "new" may fall on either side of midnight
_LONGEST_PAUSE = HOUR  # of an order that merely trades on through midnight
_STATE, _ENDS = pl.col("state"), pl.col("state").is_in([COMPLETES, ENDS])
_KIND = (
    pl.when(ARRIVAL & _ENDS)
    .then(kernel.ROW_IS_WHOLE)
    .when(ARRIVAL)
    .then(kernel.ROW_ARRIVES)
    .when(_ENDS)
    .then(kernel.ROW_ENDS)
    .when(_STATE == ASIDE)
    .then(kernel.ROW_IS_ASIDE)
    .otherwise(kernel.ROW_GOES_ON)
    .cast(pl.UInt8)
)


def fingerprints(ids: pl.Series) -> pl.Series:
    """Ids as numbers that are the same in every run, with null for a blank."""
    if ids.dtype.is_integer():
        return ids
    prints = buffers.column(buffers.cast(numbers_of(ids), "q"), ids.name)
    return prints.set((ids == "").fill_null(True), None)


class OrderNumbers:
    """Adds ORDER to batches in time order. It is null on a row that names no order."""

    def __init__(self, clock: Clock, *, by_symbol: bool, fills_alone: bool = False) -> None:
        """`fills_alone` have no states to tell where orders begin."""
        self._clock, self._fills_alone = clock, fills_alone
        self._symbol = "sym" if by_symbol else POOL
        self._ids, self._records = Numbering([self._symbol, "id"]), buffers.zeros(0, "q")
        self.count = 0

    def added_to(self, rows: pl.DataFrame) -> pl.DataFrame:
        places = [self._places(rows, *column) for column in ID_COLUMNS.items()]
        room = kernel.ID_FIELDS * self._ids.count
        self._records = buffers.grown(self._records, room, spare=True)
        time = pl.col("time").fill_null(0)
        side = (pl.col("side") + 2).fill_null(0) if "side" in rows.columns else pl.lit(0)
        facts = rows.with_columns(
            kind=_KIND,
            time=time,
            day=self._clock.day(time).cast(pl.Int64),
            side=side.cast(pl.UInt8),
        )
        orders, carried = buffers.zeros(rows.height, "i"), buffers.zeros(rows.height, "B")
        self.count = kernel.number_orders(
            places[0],
            places[1],
            places[2],
            places[3],
            buffers.whole(facts["kind"], "B"),
            buffers.whole(facts["time"], "q"),
            buffers.whole(facts["day"], "q"),
            buffers.whole(facts["side"], "B"),
            self._fills_alone,
            SLOWEST_ANSWER,
            _LONGEST_PAUSE,
            self._records,
            self.count,
            orders,
            carried,
        )
        numbers = buffers.column(orders, ORDER).cast(pl.UInt32, strict=False)
        return rows.with_columns(numbers, buffers.column(carried, IS_CARRIED).cast(pl.Boolean))

    def _places(self, rows: pl.DataFrame, name: str, is_clients: bool) -> buffers.Array:
        if name not in rows.columns:
            return buffers.no_rows(rows.height)
        ids = fingerprints(rows[name])
        keys = rows.select(self._symbol, id=~ids if is_clients else ids)
        places = buffers.column(self._ids.of(keys).of_rows)
        return buffers.whole(places.set(ids.is_null(), -1) if ids.has_nulls() else places, "i")
