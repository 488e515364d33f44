"""Sums over bars of so many trades, so much volume or so much money."""

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.engine import weighted
from fincli.engine.adding import partial_totals
from fincli.engine.amount_bars import BAR, BarTotals, Pieces, cut_into_bars
from fincli.engine.carry import previous_of
from fincli.engine.parallel import in_parallel
from fincli.engine.plan import visible
from fincli.market.trades.usable import IS_USABLE, TRADES, USABLE
from fincli.metrics.plans import ohlc
from fincli.metrics.plans.trade_sums import PLAIN_PRICE, TradeSums

_TIMES = {"time": pl.min("time"), "end_time": pl.max("end_time")}
_SINCE_IN_BAR = pl.when(pl.col(previous_of(BAR)) == pl.col(BAR)).then(weighted.FROM)


def bar_totals(of: TradeSums, amount: pl.Expr | None, limit: float, *, last: bool) -> BarTotals:
    run, shape = of.run, of.trades.shape
    times = _TIMES if shape.has("time") else {}
    picks = ohlc.PICKS if of.has_ohlc else {}
    terms = {**of.terms, "trades": TRADES}
    if of.holds_prices:  # as in a moving window, only a bar's own trades count
        terms |= weighted.span_terms("price", _SINCE_IN_BAR) | PLAIN_PRICE
    filling = run.continued(Carried.OPEN_BARS, shape.keys)
    held = run.continued(Carried.BAR_PRICES, shape.keys)

    def cut(frame: pl.DataFrame) -> tuple[pl.DataFrame, Pieces]:
        frame = frame if frame[IS_USABLE].all() else frame.filter(USABLE)
        pieces = cut_into_bars(frame, filling, amount, limit)
        if of.holds_prices:
            frame = frame.with_columns(pieces.numbers_of_rows)
            frame = weighted.with_spans(frame, held, shape.clock, ["price", BAR])
        return frame, pieces

    def summed(batch: tuple[pl.DataFrame, Pieces]) -> pl.DataFrame:
        frame, pieces = batch
        labels = [*shape.keys, *filter(shape.has, ["time"])]
        totals = partial_totals(of.prepared(frame), labels, terms, picks, pieces.groups)
        ends = [frame["time"][pieces.last_rows].alias("end_time")] if times else []
        return totals.hstack([pieces.numbers, *ends])

    return BarTotals(
        stream=of.trades,
        parts=in_parallel(summed, map(cut, of.in_order(shape.keys))),
        keys=[*shape.keys, BAR],
        picks=times | picks,
        when_stored=[ohlc.BEFORE_ALL_ROWS] if of.has_ohlc else [],
        measures=of.measures,
        columns=[*times, *visible(shape.keys), *of.columns],
        split="sym" if "sym" in shape.groups else None,
        last=last,
    )
