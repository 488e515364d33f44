"""Trade rows in Databento's columns that show the book after the trade."""

import polars as pl

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.evidence.trades_in_books import (
    ASK,
    ASK_SIZE,
    BID,
    BID_SIZE,
    IS_TRADE,
    PRICE,
    mostly,
)
from fincli.read.checks.profile import Profile


def book_after_trade(profile: Profile) -> Findings:
    """The vendor's trade row repeats the book of the row before it."""
    if not profile.reading.needs.marks_trades:
        return

    def before(column: pl.Expr) -> pl.Expr:
        return column.shift().over("instrument_id")

    def is_eaten(price: pl.Expr, size: pl.Expr) -> pl.Expr:
        left = pl.when(price == PRICE).then(size).otherwise(0)
        return pl.when(before(price) == PRICE).then(left < before(size))

    eaten = pl.coalesce(is_eaten(BID, BID_SIZE), is_eaten(ASK, ASK_SIZE))
    if not mostly(profile, pl.when(~before(IS_TRADE)).then(eaten)):
        return
    fact = "show the book after the trade, where Databento's show the one before"
    if profile.settings.is_main:
        text = f"the trade rows of {profile.table.file.name} {fact}"
        yield finding("book-after-trade/fading", text, answer("give the mbo file instead"))
    else:
        yield finding(
            "book-after-trade",
            f"rows that met the book of an earlier time, since the trade rows {fact}",
            answer("takes the book of their own time", quote_lag="0"),
            fix=changes(quote_lag="1ns"),
        )


JUDGES = [Judge("book-after-trade", book_after_trade, ("quotes",), is_of_columns=True)]
