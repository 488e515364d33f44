"""An execution may leave its price, side and size to the order that it names."""

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, ROW, Frames
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.carry import Carry
from fincli.engine.groups import Numbering
from fincli.market.books import events as ev
from fincli.market.books.event_arrays import Leaving, MarkedRows, Terms
from fincli.market.books.resting_orders import RestingOrders


def _applied(orders: RestingOrders, books: Array, count: int, rows: pl.DataFrame) -> Leaving:
    """The side, price and size that each row's order had before it."""
    terms = Terms.of(rows, writable=True)
    return orders.apply(MarkedRows.ending_nothing(books), rows["order_id"], terms, count)


def orders_taken_from(events: Frames, carry: Carry, *, may_go_on: bool) -> Frames:
    """By ROW, the order that each cancel or execution meets, as a trade of all of it."""
    orders, known = RestingOrders(), None
    if Carried.EXECUTION_ORDERS in carry:
        stored = carry[Carried.EXECUTION_ORDERS].with_columns(pl.lit(ev.ADD_ORDER).alias(ev.ACTION))
        books = buffers.whole(stored["book"].cast(pl.Int32), "i")
        _applied(orders, books, carry[Carried.EXECUTION_BOOKS].height, stored)
    for rows in events:
        if known is None:
            known = Numbering([key for key in (POOL, "sym", "venue") if key in rows.columns])
            known.of(carry.get(Carried.EXECUTION_BOOKS, rows.clear()))
        books = known.of(rows).of_rows
        carry[Carried.EXECUTION_BOOKS] = known.labels
        side, price, size = map(buffers.column, _applied(orders, books, known.count, rows))
        aggressor = side.cast(pl.Int8) * 2 - 1
        met = pl.DataFrame({ROW: rows[ROW], "side": aggressor, "price": price, "size": size})
        yield met.filter(rows[ev.ACTION] == ev.REDUCE_ORDER, size > 0)
    if may_go_on and Carried.EXECUTION_BOOKS in carry:
        carry[Carried.EXECUTION_ORDERS] = orders.as_frame()


def completed(trades: Frames, orders: Frames) -> Frames:
    """The trades with their blanks filled. `orders` are read only as far as a blank needs."""
    held: list[pl.DataFrame] = []
    for frame in trades:
        names = [name for name in ("side", "price", "size") if name in frame.columns]
        if any(frame[name].has_nulls() for name in names):
            parts, last = [], frame[ROW][-1]
            while held or (held := [part for part in [next(orders, None)] if part is not None]):
                parts.append(held[0].filter(pl.col(ROW).is_in(frame[ROW].implode())))
                if held[0].height and held[0][ROW][-1] >= last:
                    break
                held = []
            if parts:
                terms = frame.select(ROW).join(pl.concat(parts), ROW, "left", maintain_order="left")
                frame = frame.with_columns(frame[name].fill_null(terms[name]) for name in names)
        yield frame
