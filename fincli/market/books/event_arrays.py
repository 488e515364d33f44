"""A batch of events as the kernels take it. The fields are in the order of their parameters."""

from typing import NamedTuple, Self

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.market.books.events import ACTION

_NO_SIDE = 2  # the order keeps the side that it has


class MarkedRows(NamedTuple):
    books: Array  # the number of each row's book
    marks: Array  # whether it ends its event, or its event is unfinished
    clears: Array  # whether it begins a snapshot, which empties the book

    @classmethod
    def ending_nothing(cls, books: Array) -> Self:
        return cls(books, buffers.zeros(len(books), "B"), buffers.zeros(len(books), "B"))


class Terms(NamedTuple):
    actions: Array
    sides: Array  # 0 for bids, 1 for asks
    prices: Array
    sizes: Array

    @classmethod
    def of(cls, events: pl.DataFrame, *, writable: bool) -> Self:
        as_array = buffers.copied if writable else buffers.whole
        return cls(
            as_array(events[ACTION].cast(pl.UInt8), "B"),
            as_array((events["side"] < 0).cast(pl.UInt8).fill_null(_NO_SIDE), "B"),
            as_array(events["price"], "d"),
            as_array(events["size"], "d"),
        )


class Times(NamedTuple):
    shown: Array  # that of the row's event, or of the sample that will show it
    stamped: Array  # the feed's own, by which an event is late or not


class Leaving(NamedTuple):
    """What an order takes out of its level at each row. Empty for a feed of levels."""

    sides: Array
    prices: Array
    sizes: Array

    @classmethod
    def zeros(cls, rows: int) -> Self:
        return cls(buffers.zeros(rows, "B"), buffers.zeros(rows, "d"), buffers.zeros(rows, "d"))
