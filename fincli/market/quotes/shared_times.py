"""The check `book-after-trade`: a quote with a trade's own time may already show its effect."""

from collections.abc import Callable

import polars as pl

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import difference

_FEWEST, _LEAD = 50, 1.5
_MATCHED, _SHARED = "trades matched by time", "trades at the time of their quote"
AT_LATER, AT_EARLIER = "trades at the later touch", "trades at the earlier touch"
_MEND = finding(
    "book-after-trade",
    "rows set against the quote before their time, since a quote with a trade's own time is "
    "mostly the book after it",
    answer("takes the quote of their own time", quote_lag="0"),
    fix=changes(quote_lag="1ns"),
)


def see_shared_times(
    trades: pl.DataFrame, quotes: pl.DataFrame, is_shared: pl.Series, remarks: Remarks
) -> None:
    remarks.tally(_MATCHED, trades.height)
    remarks.tally(_SHARED, is_shared.sum())
    see_touches(AT_LATER, trades, quotes, is_shared, remarks)


def see_touches(
    tally: str, trades: pl.DataFrame, quotes: pl.DataFrame, is_shared: pl.Series, remarks: Remarks
) -> None:
    if is_shared.any():
        rows = is_shared.arg_true()
        at_bid, at_ask = (
            difference(trades["price"][rows], quotes[side][rows]) == 0 for side in ("bid", "ask")
        )
        remarks.tally(tally, (at_bid | at_ask).sum())


def mend_book_after_trade(run: Attempt, see_earlier: Callable[[], None], remarks: Remarks) -> None:
    """`see_earlier` may cost a pass, which is spared where the later touch can't be outdone."""
    shared, later = remarks.tallies[_SHARED], remarks.tallies[AT_LATER]
    if shared >= max(_FEWEST, _LEAD * later) and not remarks.allowed.covers(_MEND.name):
        see_earlier()
        # Where nearly all trades are at neither touch, the few others prove nothing.
        if remarks.tallies[AT_EARLIER] >= max(_LEAD * later, shared / 10):
            run.mend(_MEND)


def note_shared_times(remarks: Remarks) -> None:
    shared, matched = remarks.tallies[_SHARED], remarks.tallies[_MATCHED]
    if shared * 10 > matched:
        remarks.note(
            f"{shared:,} of {matched:,} trades share their time with their quote; if such a quote "
            "shows the book after the trade, --quote-lag 1ns takes the one before"
        )
