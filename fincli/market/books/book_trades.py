"""The trades that go with a book: from files of their own, or from the book's."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import ASK, BID, Frames, Needs, Step, Stream
from fincli.engine.attempt import Attempt
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.errors import DataError, UsageError
from fincli.market.trades.usable import PRICE

_NO_TRADES = "--rule fade needs trades. Give them with --trades"


def trade_needs(book: Stream, *, sides: bool) -> Needs:
    optional = (*filter(book.shape.has, ["venue"]), *(["side"] if sides else []))
    return Needs("trades", "required", ("price", "size"), optional, match=labels_to_match(book))


def paired_with_own_trades(run: Attempt, book: Stream) -> Pairing:
    """The book and the trades of the same files."""
    try:
        trades = run.open("trades", trade_needs(book, sides=True))
    except DataError as cause:
        raise UsageError(f"{_NO_TRADES}. If the book's file does hold them: {cause}") from None
    if book.shape.layout is None:  # a layout tells which rows are which
        book = _rows_of(book, BID.is_not_null() | ASK.is_not_null())
        trades = _rows_of(trades, PRICE.is_not_null())
    return Pairing(run, book, trades)


def _rows_of(stream: Stream, condition: pl.Expr) -> Stream:
    def read(step: Step) -> Frames:
        return stream.read(lambda frame: step(frame.filter(condition)))

    return replace(stream, read=read)
