"""Sums over trades, in every mode: totals, buckets, running, and in moving windows."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from fincli.engine import sizes, sums, weighted
from fincli.engine.attempt import Run, unchanged
from fincli.engine.decimals import tidy
from fincli.engine.groups import matched
from fincli.engine.moving import POSITION, Window
from fincli.engine.parallel import ahead, in_parallel
from fincli.engine.plan import (
    Split,
    Totals,
    bucket_totals,
    bucketed,
    visible,
    with_time,
)
from fincli.engine.sorter import stack
from fincli.engine.sums import EACH_ROW
from fincli.engine.weighted import BUCKET
from fincli.market.trades import IS_USABLE, NOTIONAL_AND_VOLUME, PRICE, USABLE, mark_usable
from fincli.records import keyword_record
from fincli.stream import ROW, Frames, Stream

# Batches, each with its running sums, and those that stand when a row opens a window.
Summed = Iterator[tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]]

# These names are part of the state format.
_FIRST_RANK, _LAST_RANK, _ROW_COUNT = "~first", "~last", "~rows"
_OHLC = {
    "open": pl.col("open").min_by(_FIRST_RANK),
    "high": pl.max("high"),
    "low": pl.min("low"),
    "close": pl.col("close").max_by(_LAST_RANK),
    _FIRST_RANK: pl.min(_FIRST_RANK),
    _LAST_RANK: pl.max(_LAST_RANK),
}
_BEFORE_ALL_ROWS = pl.col(_FIRST_RANK, _LAST_RANK) // 2**63 * 2**63  # of their time, in a later run
_HELD_PRICE = weighted.span_terms("price")
_PLAIN_PRICE = weighted.row_terms("price", pl.when(USABLE).then(PRICE))


@keyword_record
class TradeSums:
    run: Run
    trades: Stream
    results: dict[str, pl.Expr]  # made of the sums
    length: int | None  # of a bucket
    reaches: dict[str, int]  # how far back each moving window goes, under its columns' suffix
    counts_trades: bool  # the reaches are in trades, and not in time
    holds_prices: bool  # also sum what a mean price over time needs

    def totals(self, *, ohlc: bool = False, last: bool = False) -> Totals:
        shape, length = self.trades.shape, self.length
        keys = with_time(shape.keys, length)
        terms = {**NOTIONAL_AND_VOLUME, "trades": USABLE}
        picks = _OHLC if ohlc else {}
        if self.holds_prices:
            terms |= {_ROW_COUNT: EACH_ROW, **_PLAIN_PRICE}

        def of_rows(frame: pl.DataFrame) -> pl.DataFrame:
            if ohlc:
                frame = _with_bar_terms(frame)
            return bucket_totals(frame, keys, terms, shape.clock, length, picks)

        def of_rows_and_spans(frame: pl.DataFrame) -> pl.DataFrame:
            pooled = shape.series != shape.keys
            spans = weighted.span_totals(
                frame, shape.keys, ["price"], shape.clock, length, pooled=pooled
            )
            return stack([of_rows(frame), spans])

        mark = partial(mark_usable, report=self.run.report)
        split: Split = "file"
        if self.holds_prices:
            frames = self.run.in_group_order(self.trades, shape.series, mark)
            parts = in_parallel(of_rows_and_spans, self._with_spans(shape.series, frames))
            split = "sym"
        else:
            parts = self.trades.read(lambda frame: of_rows(mark(frame)))
        averages = self.results
        bars = ["open", "high", "low", "close"] if ohlc else []
        return Totals(
            stream=self.trades,
            parts=parts,
            keys=keys,
            picks=picks,
            when_stored=[_BEFORE_ALL_ROWS] if ohlc else [],
            having=pl.col(_ROW_COUNT) > 0 if self.holds_prices else None,
            measures={**averages, **{name: tidy(pl.col(name)) for name in NOTIONAL_AND_VOLUME}},
            columns=[*visible(keys), *averages, "volume", "notional", "trades", *bars],
            split=split,
            last=last,
        )

    def beside_totals(self) -> Frames:
        shape, plan = self.trades.shape, self.totals()
        totals = stack(plan.finish(self.run, plan.parts)).select(*plan.keys, *self.results)
        again = (
            self.run.in_group_order(self.trades, shape.series)
            if self.holds_prices
            else self.trades.read(unchanged)
        )
        for frame in again:
            keys = bucketed(frame, shape.clock, self.length).select(plan.keys)
            yield frame.hstack(matched(keys, totals, plan.keys))

    def running(self) -> Frames:
        """Running sums; a moving window takes off those that stood when it opened."""
        shape, length = self.trades.shape, self.length
        frames = self.run.in_group_order(
            self.trades, shape.keys, partial(mark_usable, report=self.run.report)
        )
        terms = dict(NOTIONAL_AND_VOLUME)
        if self.counts_trades:
            terms[POSITION] = EACH_ROW
        if self.holds_prices:
            frames = self._with_spans(shape.keys if self.reaches else shape.series, frames)
            since = weighted.FROM.clip(pl.col(BUCKET)) if length else weighted.FROM
            terms |= weighted.span_terms("price", since)
            terms |= _PLAIN_PRICE
        restart = BUCKET if length else None
        running = self.run.continued("sums", shape.keys)
        names = [name for name in terms if name != POSITION]
        # A window holds its first trade, but not the span that this trade ends.
        excluded = [name for name in names if self.reaches and name not in _HELD_PRICE]

        def accumulated() -> Summed:
            for frame in sizes.in_slices(frames, len(terms) + len(self.reaches) // 2):
                if length:
                    start = shape.clock.bucket_start(pl.col("time"), length)
                    frame = frame.with_columns(start.alias(BUCKET))
                yield frame, *running.running(frame, terms, restart, excluded)

        if self.reaches:
            return self._moving(names, ahead(accumulated()))
        return (
            frame.hstack(
                so_far.lazy()
                .select(sums.total(name, so_far.columns) for name in names)
                .select(**self.results)
                .collect()
            )
            for frame, so_far, _ in ahead(accumulated())
        )

    def _moving(self, names: list[str], summed: Summed) -> Frames:
        keys, by_time = (
            self.trades.shape.keys,
            not self.counts_trades and self.run.is_by_time(self.trades),
        )
        windows = {
            suffix: Window(self.run.carry, f"window{suffix}", keys, length)
            for suffix, length in self.reaches.items()
        }
        for frame, so_far, before in summed:
            position = frame["time"] if not self.counts_trades else so_far[POSITION]
            rows = frame.select(keys).with_columns(position.alias(POSITION))
            entries = before.with_columns(rows).filter(frame[IS_USABLE])
            for suffix, window in windows.items():
                opened = window.openers(rows, entries, sorted_overall=by_time)
                inside = sums.less(so_far, opened, names).with_columns(opened[POSITION])
                traded = pl.col(POSITION).is_not_null()
                averages = ((name + suffix, value) for name, value in self.results.items())
                values = inside.lazy().select(pl.when(traded).then(v).alias(n) for n, v in averages)
                frame = frame.hstack(values.collect())
            yield frame
        if self.run.keeps_state:
            for window in windows.values():
                window.save()

    def _with_spans(self, keys: list[str], frames: Frames) -> Frames:
        """Add the span that each usable trade ends."""
        series, clock = self.run.continued("held price", keys), self.trades.shape.clock
        for frame in frames:
            yield weighted.with_spans(frame, series, clock, ["price"], frame[IS_USABLE])


def _with_bar_terms(frame: pl.DataFrame) -> pl.DataFrame:
    """Rank trades by time, then row, so that bars merge whatever the input's order."""
    rank = pl.col(ROW).cast(pl.Int128)
    if "time" in frame.columns:
        rank += pl.col("time").cast(pl.Int128) * 2**63
    return frame.with_columns(
        pl.when(USABLE).then(rank if name.startswith("~") else PRICE).alias(name) for name in _OHLC
    )
