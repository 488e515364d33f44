"""The trades of a user's order events, which need the orders that they execute."""

from collections import deque

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import BookNeeds, Frames, Needs
from fincli.engine.carry import Carry
from fincli.market.books.executions import completed, orders_taken_from
from fincli.market.books.soundness import without_unsound_rows
from fincli.read.batches.context import Context
from fincli.read.batches.reader import Reader
from fincli.read.reading import Reading
from fincli.read.vocabulary.settings import Settings


def are_executions(reader: Reader) -> bool:
    is_ours = reader.needs.kind == "trades" and reader.first.layout.name == "order-events"
    return is_ours and bool(reader.binder.candidates("order_id"))


def with_orders_terms(
    trades: Frames, reader: Reader, settings: Settings, context: Context, carry: Carry
) -> Frames:
    def translated(reading: Reading, rows: pl.DataFrame) -> pl.DataFrame:
        assert reading.events
        return without_unsound_rows(reading.events.translate(rows, {}, Remarks()), Remarks())

    def events() -> Frames:
        every_row = replace(settings, where=None, is_main=False)
        needs = Needs("quotes", book=BookNeeds())
        event_reader = Reader(reader.files, every_row, needs, context.without_selection())
        yield from event_reader.read(translated, Remarks())

    may_go_on = context.run.keeps_state
    orders = orders_taken_from(events(), carry, may_go_on=may_go_on)
    yield from completed(trades, orders)
    if may_go_on:
        deque(orders, maxlen=0)
