"""--clean: silent passes find what to leave out, and the inputs are then read without it."""

import dataclasses
from collections.abc import Callable
from functools import cache, partial

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import SIDES, Needs, Stream
from fincli.engine.measure import AgainstQuotes, OfBooks
from fincli.errors import DataError, UsageError
from fincli.market.quotes.cleaning import StrayTrades, UnsoundQuotes
from fincli.market.quotes.prevailing import TOP_OF_BOOK, Quotes
from fincli.read.batches.context import Context, Share
from fincli.read.input import Sieve, SieveMaker

Opener = Callable[[Context, str, Needs, SieveMaker | None], Stream]


def open_clean(opener: Opener, context: Context, name: str, needs: Needs) -> Stream:
    """An input without its unsound quotes and stray trades. Orders and fills stay whole."""
    options, maker = context.options, None
    if needs.kind == "quotes" and needs.book:
        prices = "optional" if needs.book.prices == "unused" else needs.book.prices
        needs = replace(needs, book=replace(needs.book, sides=SIDES, prices=prices))
        maker = partial(_of_quotes, opener, context, name, needs)
    elif needs.kind == "trades" and isinstance(options, AgainstQuotes):
        maker = partial(_of_trades, opener, context, name, needs, options)
    return opener(context, name, needs, maker and cache(maker))


def _silent(context: Context) -> Context:
    """For a pass whose findings the run's own pass will make again."""
    remarks = context.remarks.muted()
    run = replace(context.run, remarks=remarks, carry={}, checks=[], _sorted={})
    return replace(context, remarks=remarks, checks=[], run=run, progress=None, is_silent=True)


def _unsound_quotes(opener: Opener, context: Context, name: str, needs: Needs) -> UnsoundQuotes:
    """A day's median is of all its quotes, whichever times are selected or sampled."""
    given = context.options
    options = dataclasses.replace(
        context.without_selection().options, sym=given.sym, where=given.where
    )
    if isinstance(options, OfBooks):
        options = dataclasses.replace(options, every=None)
    share = context.share if context.share.by_symbol else Share()
    whole = replace(_silent(context), options=options, share=share)
    return UnsoundQuotes(opener(whole, name, replace(needs, book=TOP_OF_BOOK, keep=()), None))


def _of_quotes(opener: Opener, context: Context, name: str, needs: Needs) -> Sieve:
    unsound = _unsound_quotes(opener, context, name, needs)
    return lambda quotes, remarks: quotes.filter(~unsound.among(quotes, remarks))


def _of_own_quotes(opener: Opener, context: Context) -> Sieve:
    """For trades whose rows carry quotes. One that loses its own takes the quote before it."""
    unsound = _unsound_quotes(opener, context, "quotes", Needs("quotes", "required"))

    def sieve(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        is_sound = ~unsound.among(rows, remarks.muted())  # they are counted among the quotes
        rows = rows.with_columns(pl.when(is_sound).then(pl.col(SIDES)))
        return rows.filter(is_sound | rows["price"].is_not_null())

    return sieve


def _of_trades(
    opener: Opener, context: Context, name: str, needs: Needs, options: AgainstQuotes
) -> Sieve:
    silent = _silent(context)
    silent.run.open = partial(open_clean, opener, silent)
    of_own = _of_own_quotes(opener, context) if needs.book else lambda rows, _: rows

    def as_judged(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        rows = of_own(rows, remarks)
        return rows if options.quote_lag is None else rows.drop(SIDES, strict=False)

    trades = opener(silent, name, replace(needs, time="required"), lambda: as_judged)
    try:
        quotes = Quotes(silent.run, trades, options)
    except DataError:
        if options.quotes is not None:
            raise
        raise UsageError(f"--clean needs quotes. {options.how_to_give_quotes}") from None
    strays = StrayTrades(trades, quotes)
    if 2 * strays.rows.len() > strays.judged:
        context.remarks.report(
            "no-quote/most",
            "--clean would leave out most trades, which lie far outside their quotes; check that "
            "both inputs have the same clock and the same unit of price",
        )
    return lambda rows, remarks: of_own(rows.filter(~strays.among(rows, remarks)), remarks)
