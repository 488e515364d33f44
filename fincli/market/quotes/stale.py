"""Quotes that no longer stand: the feed ends or has a hole, while trading goes on."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import cast

import polars as pl

from fincli.contract.answers import SPAN, answer, changes
from fincli.contract.findings import Finding, finding
from fincli.contract.stream import ASK, BID
from fincli.declarations.units import HOUR, MINUTE
from fincli.engine.asof import FOUND_AT
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import minus
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import DAY, Pairing
from fincli.engine.sorter import stack

SILENCE = 15 * MINUTE  # a market that quotes again within this has traded on
_OVERNIGHT = 4 * HOUR
_PRICE, _AGE = pl.col("price"), pl.col("time") - pl.col(FOUND_AT)
_IS_OUTSIDE = ((minus(_PRICE, ASK) > 0) | (minus(BID, _PRICE) > 0)) & (BID <= ASK)
_BELIES = (_AGE > SILENCE) & _IS_OUTSIDE


def stale_mend(what: str) -> Finding:
    undo = answer("takes any quote up to that age", max_quote_age=SPAN)
    text = f"{what} whose last quote is stale, and so have none"
    return finding("no-quote/stale", text, undo, fix=changes(max_quote_age="15m"))


def are_among(rows: pl.DataFrame, table: pl.DataFrame) -> pl.Series:
    """Whether `table` has each row's values of its columns, of which the last is a number."""
    number = table.columns[-1]
    marks = rows[number].is_in(table[number].implode()).fill_null(False)
    if not marks.any():
        return marks
    likely = spelt_alike(rows[table.columns].with_row_index().filter(marks), table.columns)
    missed = likely.join(table, table.columns, how="anti")["index"]
    return marks.scatter(missed, False)


class Staleness:
    """`met` gives all trades or fills, each with its quote. Sound data never asks for them."""

    def __init__(self, run: Attempt, pairing: Pairing, met: Callable[[], Iterable[pl.DataFrame]]):
        self._run, self._pairing, self._met = run, pairing, met
        self._day = pairing.main.shape.clock.day(pl.col("time")).alias(DAY)
        self._is_belied = run.mend_of("max_quote_age") is not None

    def watch(self, rows: pl.DataFrame, quotes: pl.DataFrame) -> None:
        """Void the attempt at the first sign of a stale quote, which earlier rows may have met."""
        if self._is_belied or not _has_old(rows["time"], quotes[FOUND_AT]):
            return
        is_suspect = quotes.hstack(rows[["time", "price"]]).select(_BELIES.any()).item()
        if is_suspect and self._belied.height:
            self._run.mend(stale_mend("trades"))

    def foresee(self) -> None:
        """In place of `watch`, where `met` costs no pass of its own."""
        self._is_belied = True

    def of(self, rows: pl.DataFrame, quoted_at: pl.Series) -> pl.Series | None:
        """Which of `rows` meet a stale quote. None if plainly none does."""
        if not _has_old(rows["time"], quoted_at):
            return None
        keys, day = self._pairing.keys, self._pairing.main.shape.clock.day
        rows = rows[[*keys, "time"]].with_columns(quoted_at).with_row_index()
        old = rows.filter(_AGE > SILENCE).with_columns(self._day)
        stale = [old.filter(are_among(old, self._belied))] if self._is_belied else []
        older = old.filter(_AGE > _OVERNIGHT, day(pl.col(FOUND_AT)) < pl.col(DAY))
        if older.height:
            stale.append(older.filter(~are_among(older, self._pairing.days[[*keys, DAY]])))
        if not stale:
            return None
        marks = rows["index"].is_in(pl.concat(part["index"] for part in stale).implode())
        if spared := self._run.remarks.allowed.symbols("no-quote"):
            marks &= ~rows["sym"].cast(pl.String).is_in(spared) if "sym" in keys else True
        return marks

    @cached_property
    def _belied(self) -> pl.DataFrame:
        """The quotes that most of a day's trades at them lie outside, one of those long after."""
        silence = [*self._pairing.keys, DAY, FOUND_AT]
        lead = pl.when(_IS_OUTSIDE).then(1).otherwise(-1)
        open_sums: list[pl.DataFrame] = []
        for rows in self._met():
            rows = spelt_alike(rows.with_columns(self._day), silence).drop_nulls(
                ["price", FOUND_AT]
            )
            rows = rows.select(*silence, lead=lead, is_belied=_BELIES.fill_null(False))
            sums = stack([*open_sums, rows]).group_by(silence)
            merged = sums.agg(pl.sum("lead"), pl.col("is_belied").any())
            # Each group's rows come in order of time, so only its last silence can grow.
            is_last = pl.col(FOUND_AT) == pl.max(FOUND_AT).over(self._pairing.keys)
            open_sums = [merged.filter(is_last | pl.col("is_belied"))]
        return open_sums[0].filter(pl.col("lead") > 0, "is_belied")[silence]


def _has_old(times: pl.Series, quoted_at: pl.Series) -> bool:
    latest, earliest = cast(int, times.max()), cast(int | None, quoted_at.min())
    if earliest is None or latest - earliest <= SILENCE:
        return False
    return cast(int, (times - quoted_at).max()) > SILENCE


def closing_quotes(pairing: Pairing) -> pl.DataFrame:
    """The time of each group's last quote of a trading day, unless the market traded on."""
    days, keys = pairing.days.sort(DAY), pairing.keys
    trades_on = pl.col("first").shift(-1).over(keys) - pl.col("last") <= SILENCE
    return days.filter(~trades_on.fill_null(False)).select(*keys, pl.col("last").alias(FOUND_AT))
