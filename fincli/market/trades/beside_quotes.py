"""Trades from files that hold their quotes too."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import ASK, BID, Frames, Needs, Step, Stream
from fincli.engine.attempt import Attempt
from fincli.engine.measure import AgainstQuotes
from fincli.errors import DataError, UsageError
from fincli.market.quotes.prevailing import TOP_OF_BOOK
from fincli.market.trades.usable import PRICE

_ALL_QUOTES = Needs("quotes", "required", book=TOP_OF_BOOK, unselected=True)


def holds_quotes(run: Attempt) -> bool:
    """Whether the trades' own files do."""
    try:
        return not run.open("quotes", _ALL_QUOTES).shape.empty
    except DataError:
        return False


def open_among_quotes(run: Attempt, needs: Needs, options: AgainstQuotes) -> Stream:
    """A plain file's trades keep their rows' `bid` and `ask`, unless a lag asks for others."""
    try:
        quotes = run.open("quotes", _ALL_QUOTES)
    except DataError as cause:
        run.open("main", needs)  # a file that can't be read at all has its own error
        raise UsageError(
            f"the trades come with no quotes. {options.how_to_give_quotes}. "
            f"If the file does hold them: {cause}"
        ) from None
    if quotes.shape.layout is not None:  # which tells the trades' rows
        return run.open("main", needs)
    rows = run.open("main", replace(needs, book=TOP_OF_BOOK))

    def trades_of(frame: pl.DataFrame) -> pl.DataFrame:
        sized = pl.col("size").is_not_null() if rows.shape.has("size") else False
        unquoted = BID.is_null() & ASK.is_null()
        # A trade that has lost its price stays, to be counted.
        trades = frame.filter(PRICE.is_not_null() | (unquoted & sized))
        return trades if options.quote_lag is None else trades.drop("bid", "ask")

    def read(step: Step) -> Frames:
        return rows.read(lambda frame: step(trades_of(frame)))

    return replace(rows, read=read)
