"""Sums over trades, in every mode: totals, buckets, running, and in moving windows."""

from collections.abc import Iterator
from functools import partial

import polars as pl
from msgspec import Struct

from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, TAKES_BACK, Frames, Step, Stream
from fincli.engine import buffers, sizes, sums, weighted
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.buckets import BucketTotals, bucket_totals, bucketed
from fincli.engine.decimals import tidy
from fincli.engine.groups import matched
from fincli.engine.parallel import added_up, ahead, in_parallel, on_spare_core, on_spare_cores
from fincli.engine.plan import (
    Split,
    Totals,
    visible,
    with_time,
)
from fincli.engine.running import OPENS, POSITION, Moving, Running
from fincli.engine.sorter import stack
from fincli.engine.terms import EACH_ROW, Product, Terms
from fincli.engine.weighted import BUCKET
from fincli.market.trades.tick_rule import with_ticks
from fincli.market.trades.usable import (
    IS_USABLE,
    PRICE,
    TRADES,
    USABLE,
    mark_usable,
)
from fincli.metrics.plans import ohlc

# Batches, each with the exact sums of its rows under their windows' suffixes.
Summed = Iterator[tuple[pl.DataFrame, dict[str, pl.DataFrame]]]

_ROW_COUNT = "~rows"  # part of the state format
MONEY = "money"  # the notional, where the trades have a multiplier
_TAKEN_BACK = "taken back"
_HELD_PRICE = weighted.span_terms("price")
PLAIN_PRICE = weighted.row_terms("price", pl.when(USABLE).then(PRICE))


class TradeSums(Struct, frozen=True, kw_only=True):
    run: Attempt
    trades: Stream
    results: dict[str, pl.Expr]  # made of the sums
    length: int | None  # of a bucket
    reaches: dict[str, int]  # how far back each moving window goes, under its columns' suffix
    counts_trades: bool  # the reaches are in trades, and not in time
    holds_prices: bool  # also sum what a mean price over time needs
    needs_ticks: bool  # the terms use TICK
    terms: Terms  # to sum
    with_terms: Step  # adds what the terms need that is no expression
    has_ohlc: bool

    def totals(self, *, last: bool = False) -> Totals:
        shape, length = self.trades.shape, self.length
        keys, pooled = with_time(shape.keys, length), shape.series != shape.keys
        terms = {**self.terms, "trades": TRADES}
        measures = self.measures
        if self.run.keeps_state and shape.is_log:  # each is counted as a trade, and undoes another
            terms[_TAKEN_BACK] = Product(where=(IS_USABLE, TAKES_BACK))
            measures["trades"] = pl.col("trades") - 2 * pl.col(_TAKEN_BACK).fill_null(0)
        picks = ohlc.PICKS if self.has_ohlc else {}
        if self.holds_prices:
            terms |= {_ROW_COUNT: EACH_ROW, **PLAIN_PRICE}

        def of_rows(frames: Frames) -> Frames:
            new_adder = partial(BucketTotals, keys, terms, shape.clock, length, picks)
            return added_up(on_spare_core(frames), new_adder)

        def of_rows_and_spans(frame: pl.DataFrame) -> pl.DataFrame:
            spans = weighted.span_totals(
                frame,
                shape.keys,
                ["price"],
                shape.clock,
                length,
                pooled=pooled,
                fills_gaps=bool(self.run.filling),
            )
            rows = bucket_totals([self.prepared(frame)], keys, terms, shape.clock, length, picks)
            return stack([*rows, spans])

        split: Split = "sym"
        if self.holds_prices:
            frames = self.in_order(shape.series)
            parts = in_parallel(of_rows_and_spans, self._with_spans(shape.series, frames))
        elif self.needs_ticks:
            parts = of_rows(in_parallel(self.prepared, self.in_order(shape.series)))
        else:
            split = "file"
            parts = of_rows(self.trades.read(lambda frame: self.prepared(self._marked(frame))))
        return Totals(
            stream=self.trades,
            parts=parts,
            keys=keys,
            picks=picks,
            when_stored=[ohlc.BEFORE_ALL_ROWS] if self.has_ohlc else [],
            having=pl.col(_ROW_COUNT) > 0 if self.holds_prices else None,
            open_since=partial(
                weighted.open_since,
                self.run.continued(Carried.LAST_PRICES, shape.series),
                shape.clock,
                length if pooled and self.holds_prices else None,
            ),
            measures=measures,
            columns=[*visible(keys), *self.columns],
            split=split,
            last=last,
        )

    @property
    def measures(self) -> dict[str, pl.Expr]:
        money = pl.col(MONEY if MONEY in self.terms else "notional")
        return {**self.results, "notional": tidy(money), "volume": tidy(pl.col("volume"))}

    @property
    def columns(self) -> list[str]:
        """The columns of totals that follow their keys."""
        return [*self.results, "volume", "notional", "trades", *ohlc.NAMES * self.has_ohlc]

    def prepared(self, frame: pl.DataFrame) -> pl.DataFrame:
        return self.with_terms(ohlc.with_terms(frame) if self.has_ohlc else frame)

    def in_order(self, keys: list[str]) -> Frames:
        if not self.needs_ticks:
            return self.run.in_group_order(self.trades, keys, self._marked)
        instrument = self.trades.shape.instrument
        both = [key for key in keys if key in instrument] or [POOL]
        frames = self.run.in_group_order(self.trades, both, self._marked)
        return with_ticks(self.run, instrument, frames)

    def _marked(self, frame: pl.DataFrame) -> pl.DataFrame:
        remarks = self.run.remarks
        if "side" in frame.columns and "buy_volume" in self.terms:
            remarks.count_in_note(
                "trades with no side, in neither volume", frame["side"].null_count()
            )
        return mark_usable(frame, remarks, "bars" if self.trades.shape.are_bars else "trades")

    def beside_totals(self) -> Frames:
        shape, plan = self.trades.shape, self.totals()
        totals = stack(plan.finish(self.run, plan.parts)).select(*plan.keys, *self.results)
        again = (
            self.run.in_group_order(self.trades, shape.series)
            if self.holds_prices or self.needs_ticks
            else self.trades.read(unchanged)
        )
        for frame in again:
            keys = bucketed(frame, shape.clock, self.length).select(plan.keys)
            yield frame.hstack(matched(keys, totals, plan.keys))

    def running(self) -> Frames:
        """Each trade with the results of the sums up to it, or within its moving windows."""
        shape, length = self.trades.shape, self.length
        frames, terms = self.in_order(shape.keys), dict(self.terms)
        if self.holds_prices:
            frames = self._with_spans(shape.keys if self.reaches else shape.series, frames)
            since = weighted.FROM.clip(pl.col(BUCKET)) if length else weighted.FROM
            terms |= weighted.span_terms("price", since) | PLAIN_PRICE
        frames = map(self.with_terms, sizes.in_slices(frames, len(terms) + len(self.reaches) // 2))
        summed = (self._moving if self.reaches else self._cumulative)(on_spare_core(frames), terms)

        def with_results(item: tuple[pl.DataFrame, dict[str, pl.DataFrame]]) -> pl.DataFrame:
            frame, exact = item
            for suffix, held in exact.items():
                totals = held.lazy().select(sums.total(name, held.columns) for name in terms)
                values = totals.select(v.alias(name + suffix) for name, v in self.results.items())
                frame = buffers.beside(frame, values.collect().get_columns())
            return frame

        return on_spare_cores(with_results, ahead(summed))

    def _cumulative(self, frames: Frames, terms: Terms) -> Summed:
        shape, length, carry = self.trades.shape, self.length, self.run.carry
        running = Running(shape.keys, terms, BUCKET if length else None, are_final=True)
        if Carried.RUNNING_SUMS in carry:
            running.restore(carry[Carried.RUNNING_SUMS])
        for frame in frames:
            if length:
                start = shape.clock.bucket_start(pl.col("time"), length)
                frame = frame.with_columns(start.alias(BUCKET))
            yield frame, {"": running.add(frame)}
        carry[Carried.RUNNING_SUMS] = running.stored()

    def _moving(self, frames: Frames, terms: Terms) -> Summed:
        keys, carry = self.trades.shape.keys, self.run.carry
        # A window holds its first trade, but not the span that this trade ends.
        inclusive = [name for name in terms if name not in _HELD_PRICE]
        windows = {suffix: Moving(keys, terms, inclusive, n) for suffix, n in self.reaches.items()}
        counter = Running(keys, {POSITION: EACH_ROW}) if self.counts_trades else None
        if Carried.RUNNING_SUMS in carry:
            for running in filter(None, [*windows.values(), counter]):
                running.restore(carry[Carried.RUNNING_SUMS])
            for suffix, window in windows.items():
                window.restore_window(carry[Carried.WINDOW + suffix])
        for frame in frames:
            position = counter.add(frame).to_series() if counter else frame["time"]
            rows = buffers.beside(frame, [position.alias(POSITION), frame[IS_USABLE].alias(OPENS)])
            yield frame, {suffix: window.add(rows) for suffix, window in windows.items()}
        if self.run.keeps_state:
            counted = counter.stored().drop(keys).get_columns() if counter else []
            for suffix, window in windows.items():
                carry[Carried.RUNNING_SUMS] = window.stored().hstack(counted)  # the same for all
                carry[Carried.WINDOW + suffix] = window.stored_window()

    def _with_spans(self, keys: list[str], frames: Frames) -> Frames:
        """Add the span that each usable trade ends."""
        series, clock = self.run.continued(Carried.LAST_PRICES, keys), self.trades.shape.clock
        for frame in frames:
            yield weighted.with_spans(frame, series, clock, ["price"], frame[IS_USABLE])
