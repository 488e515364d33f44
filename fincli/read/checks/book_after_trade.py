"""Trade rows in Databento's columns that show the book after the trade."""

import polars as pl

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.checks.evidence.trades_in_books import (
    ASK,
    ASK_SIZE,
    BID,
    BID_SIZE,
    IS_TRADE,
    PRICE,
    example,
    mostly,
)


def warn_of_book_after_trade(profile: Profile) -> None:
    """The vendor's trade row repeats the book of the row before it."""
    if not profile.reading.needs.marks_trades:
        return

    def before(column: pl.Expr) -> pl.Expr:
        return column.shift().over("instrument_id")

    def is_eaten(price: pl.Expr, size: pl.Expr) -> pl.Expr:
        left = pl.when(price == PRICE).then(size).otherwise(0)
        return pl.when(before(price) == PRICE).then(left < before(size))

    eaten = pl.coalesce(is_eaten(BID, BID_SIZE), is_eaten(ASK, ASK_SIZE))
    if mostly(profile, pl.when(~before(IS_TRADE)).then(eaten)):
        profile.binder.remarks.report(
            "book-after-trade",
            f"the trade rows of {profile.binder.table.file.name} show the book after the trade, "
            "where Databento's show the one before; against quotes, --quote-lag 1ns takes the "
            "book of an earlier time, and for fading-detect use the mbo file",
        )


CHECK = Check(
    name="book-after-trade",
    finds="In Databento's columns, a trade's row already lacks what it took",
    why="a trade meets a quote that it made itself",
    settled_by="`--quote-lag 1ns`",
    example=Example(
        command="effective-spread --window all",
        trips=example("A,A,11.0,1,9.0,11.0,5,1", "T,B,11.0,1,9.0,13.0,5,5"),
        sound=example("A,A,11.0,1,9.0,11.0,5,1", "T,B,11.0,1,9.0,11.0,5,1"),
        advice="--quote-lag 1ns",
        right={"effective_spread": [2]},
    ),
    of_first_rows={"quotes": [warn_of_book_after_trade]},
)
