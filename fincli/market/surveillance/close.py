"""Marking the close: one account's fills on one side are much of the day's last volume."""

from functools import cached_property

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import POOL, Frames
from fincli.declarations.units import MINUTE
from fincli.engine.attempt import unchanged
from fincli.engine.decimals import ratio, tidy
from fincli.engine.groups import matched
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import DAY
from fincli.engine.sorter import stack
from fincli.market.orders.events import FILL
from fincli.market.surveillance.rule import (
    ACTION,
    TIME,
    Rule,
    Scene,
    Watch,
    as_alerts_of_one,
    merged,
)
from fincli.market.trades.usable import USABLE, mark_usable

_LAST, _VOLUME = "~last trade", "~closing volume"
_POOLED = pl.lit(0, pl.UInt8).alias(POOL)  # the key where an input has no symbols


class Closes(Watch):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        assert scene.market
        self._market, self._days = scene.market, [*scene.market.keys, DAY]
        self._limit, span = scene.figures("close")
        self._day = scene.shape.clock.day(TIME).alias(DAY)
        self._is_closing = TIME.is_between(pl.col(_LAST) - span, pl.col(_LAST), closed="right")
        self._bought_or_sold: list[pl.DataFrame] = []
        self._lead_of_unjudged = 0  # over the fills that were judged

    def _trades(self, remarks: Remarks) -> Frames:
        for frame in self._market.other.read(unchanged):
            usable = mark_usable(frame, remarks).filter(USABLE)
            yield usable.with_columns(self._day, _POOLED).select(*self._days, "time", "size")

    @cached_property
    def _closes(self) -> pl.DataFrame:
        """For each instrument and day, its last trade's time and the volume of the span to it."""
        days, last = self._days, TIME.max().alias(_LAST)
        lasts = stack(
            trades.group_by(days).agg(last) for trades in self._trades(self.scene.run.remarks)
        )
        lasts = lasts.group_by(days).agg(pl.max(_LAST))
        closing = (
            trades.hstack(matched(trades, lasts, days)).filter(self._is_closing)
            for trades in self._trades(Remarks())
        )
        sums = stack(trades.group_by(*days, _LAST).agg(pl.sum("size")) for trades in closing)
        return sums.group_by(*days, _LAST).agg(pl.sum("size").alias(_VOLUME))

    def _count_unjudged(self, lasts: pl.Series, *, is_last: bool) -> None:
        self._market.count_misses(lasts, "fills on a day with no trades of their symbol")
        self._lead_of_unjudged += 2 * lasts.null_count() - lasts.len()
        if is_last and self._lead_of_unjudged > 0:
            self.scene.run.remarks.report(
                "no-match/most",
                "under half of the fills can be judged for marking the close, since the trades "
                "lack their symbols or days",
                answer("add those trades, or choose the symbols and days that they have"),
            )

    def see(self, events: pl.DataFrame, now: int | None) -> pl.DataFrame:
        keys = [*self.scene.shape.series, DAY, "side", _VOLUME]
        fills = events.filter(ACTION == FILL).filter(self.scene.has_owner, pl.col("side") != 0)
        fills = fills.with_columns(self._day, _POOLED)
        closes = matched(spelt_alike(fills, self._days), self._closes, self._days)
        self._count_unjudged(closes[_LAST], is_last=now is None)
        closing = fills.hstack(closes).filter(self._is_closing)
        closing = as_alerts_of_one(closing, keys, value=pl.col("size"))
        self._bought_or_sold.append(merged(closing, keys, value=pl.sum("value")))
        totals = stack(self._bought_or_sold) if now is None else closing.clear()
        shares = merged(totals, keys, value=pl.sum("value")).with_columns(
            value=ratio(tidy(pl.col("value")), tidy(pl.col(_VOLUME))), rule=pl.lit("close")
        )
        return shares.filter(pl.col("value") >= self._limit)


RULE = Rule("close", Closes, limit=0.25, span=5 * MINUTE, needs_accounts=True, needs_trades=True)
