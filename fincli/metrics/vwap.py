"""Volume-weighted average price."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

import polars as pl

from fincli import units
from fincli.charts import Chart, Lines
from fincli.engine import sizes, sums, weighted
from fincli.engine.attempt import Run, unchanged
from fincli.engine.decimals import ratio, tidy
from fincli.engine.groups import matched
from fincli.engine.moving import POSITION, Window
from fincli.engine.parallel import ahead, in_parallel
from fincli.engine.plan import (
    Plan,
    Rows,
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
from fincli.errors import UsageError
from fincli.flags import Switch, Values
from fincli.market.trades import IS_USABLE, NOTIONAL_AND_VOLUME, PRICE, USABLE, mark_usable
from fincli.measure import Grouping, Measure
from fincli.records import keyword_record
from fincli.stream import ROW, Frames, Need, Needs, Stream

# Batches, each with its running sums, and those that stand when a row opens a window.
Summed = Iterator[tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]]

_OHLC = {
    "open": pl.col("open").min_by("~first"),
    "high": pl.max("high"),
    "low": pl.min("low"),
    "close": pl.col("close").max_by("~last"),
    "~first": pl.min("~first"),
    "~last": pl.max("~last"),
}
_BEFORE_ALL_ROWS = pl.col("~first", "~last") // 2**63 * 2**63  # of their time, in a later run
_HELD_PRICE = weighted.span_terms("price")
_PLAIN_PRICE = weighted.row_terms("price", pl.when(USABLE).then(PRICE))


@keyword_record
class Vwap(Grouping, Measure):
    """Volume-weighted average price: sum(price x size) / sum(size).

    A row for each group, or each bucket of `window`. `per_trade`, `running`, `ticks` and `rolling`
    give a row for each trade instead.
    """

    examples = (
        "trades.parquet --by sym --window 1m",
        "'drop/*.csv' --rolling 1m,5m --last --state vwap.state",
    )
    reads = "trades"
    takes_state = True

    per_trade: Annotated[bool, Switch("Each trade, with its group's or bucket's VWAP.")] = False
    running: Annotated[bool, Switch("Each trade, with the VWAP of all up to it.")] = False
    ticks: Annotated[
        int | units.Amounts | None, Values("N,...", "Each trade, with the VWAP of the last N.")
    ] = None
    rolling: Annotated[
        units.Durations | None,
        Values("SPANS", "Each trade, with the VWAP of a moving window: 1m,5m."),
    ] = None
    last: Annotated[bool, Switch("Only each group's last row.")] = False
    twap: Annotated[bool, Switch("Add the time-weighted average price.")] = False
    ohlc: Annotated[bool, Switch("Add open, high, low and close.")] = False

    def __post_init__(self) -> None:
        modes = {
            "--per-trade": self.per_trade,
            "--running": self.running,
            "--ticks": self.ticks is not None,
            "--rolling": self.rolling is not None,
        }
        chosen = [flag for flag, given in modes.items() if given]
        if len(chosen) > 1:
            raise UsageError(f"{' and '.join(chosen)} are different VWAPs. Choose one.")
        if self.lengths and self.window is not None:
            raise UsageError(f"{chosen[0]} moves with each trade, so it takes no --window.")
        if chosen and self.ohlc:
            raise UsageError(f"--ohlc goes with totals and buckets, not with {chosen[0]}.")
        if not chosen:
            self.refuse_keep()

    @property
    def needs_later_rows(self) -> bool:
        return self.per_trade

    @property
    def lengths(self) -> dict[str, int]:
        """How far back each moving window reaches, under its columns' suffix."""
        lengths = units.durations(self.rolling, "--rolling") or {
            text: units.count(text, "--ticks") - 1 for text in units.items(self.ticks)
        }
        return {f"_{text}" if len(lengths) > 1 else "": n for text, n in lengths.items()}

    def chart(self) -> Chart:
        return Lines("VWAP", ("vwap*", "twap*"), "price", faint="price", beneath=("volume", "size"))

    def plan(self, run: Run) -> Plan:
        cumulative = self.running or bool(self.lengths)
        time: Need = "optional" if cumulative or self.per_trade or self.ohlc else "unused"
        if self.bucket_length or self.rolling is not None or self.twap:
            time = "required"
        needs = Needs(
            "trades",
            time,
            required=("price", "size"),
            by=self.groups,
            keep=self.kept,
            ordered=cumulative or self.ohlc,
        )
        trades = run.open("main", needs)
        if not cumulative and not self.per_trade:
            return self._totals(run, trades)
        parts = self._cumulative(run, trades) if cumulative else self._beside_totals(run, trades)
        names = [name for suffix in self.lengths or [""] for name in self._averages(suffix)]
        return Rows(
            stream=trades,
            parts=parts,
            columns=trades.shape.row_columns(["price", "size", *names]),
            split="sym" if "sym" in trades.shape.groups else None,
            last=self.last,
        )

    def _averages(self, suffix: str = "") -> dict[str, pl.Expr]:
        averages = {f"vwap{suffix}": ratio(pl.col("notional"), pl.col("volume"))}
        if self.twap:
            traded = pl.when(pl.col("volume") > 0)
            averages[f"twap{suffix}"] = traded.then(weighted.mean_over_time("price"))
        return averages

    def _totals(self, run: Run, trades: Stream) -> Totals:
        shape, length = trades.shape, self.bucket_length
        keys = with_time(shape.keys, length)
        terms = {**NOTIONAL_AND_VOLUME, "trades": USABLE}
        picks = _OHLC if self.ohlc else {}
        if self.twap:
            terms |= {"~rows": EACH_ROW, **_PLAIN_PRICE}

        def of_rows(frame: pl.DataFrame) -> pl.DataFrame:
            if self.ohlc:
                frame = _with_bar_terms(frame)
            return bucket_totals(frame, keys, terms, shape.clock, length, picks)

        def of_rows_and_spans(frame: pl.DataFrame) -> pl.DataFrame:
            pooled = shape.series != shape.keys
            spans = weighted.span_totals(
                frame, shape.keys, ["price"], shape.clock, length, pooled=pooled
            )
            return stack([of_rows(frame), spans])

        mark = partial(mark_usable, report=run.report)
        split: Split = "file"
        if self.twap:
            frames = run.in_group_order(trades, shape.series, mark)
            parts = in_parallel(of_rows_and_spans, _with_spans(run, trades, shape.series, frames))
            split = "sym"
        else:
            parts = trades.read(lambda frame: of_rows(mark(frame)))
        averages = self._averages()
        bars = ["open", "high", "low", "close"] if self.ohlc else []
        return Totals(
            stream=trades,
            parts=parts,
            keys=keys,
            picks=picks,
            when_stored=[_BEFORE_ALL_ROWS] if self.ohlc else [],
            having=pl.col("~rows") > 0 if self.twap else None,
            measures={**averages, **{name: tidy(pl.col(name)) for name in NOTIONAL_AND_VOLUME}},
            columns=[*visible(keys), *averages, "volume", "notional", "trades", *bars],
            split=split,
            last=self.last,
        )

    def _beside_totals(self, run: Run, trades: Stream) -> Frames:
        shape, plan = trades.shape, self._totals(run, trades)
        totals = stack(plan.finish(run, plan.parts)).select(*plan.keys, *self._averages())
        again = run.in_group_order(trades, shape.series) if self.twap else trades.read(unchanged)
        for frame in again:
            keys = bucketed(frame, shape.clock, self.bucket_length).select(plan.keys)
            yield frame.hstack(matched(keys, totals, plan.keys))

    def _cumulative(self, run: Run, trades: Stream) -> Frames:
        """Running sums; a moving window takes off those that stood when it opened."""
        shape, length = trades.shape, self.bucket_length
        frames = run.in_group_order(trades, shape.keys, partial(mark_usable, report=run.report))
        terms = dict(NOTIONAL_AND_VOLUME)
        if self.ticks is not None:
            terms[POSITION] = EACH_ROW
        if self.twap:
            frames = _with_spans(run, trades, shape.keys if self.lengths else shape.series, frames)
            since = weighted.FROM.clip(pl.col(BUCKET)) if length else weighted.FROM
            terms |= weighted.span_terms("price", since)
            terms |= _PLAIN_PRICE
        restart = BUCKET if length else None
        running = run.continued("sums", shape.keys)
        names = [name for name in terms if name != POSITION]
        # A window holds its first trade, but not the span that this trade ends.
        excluded = [name for name in names if self.lengths and name not in _HELD_PRICE]

        def accumulated() -> Summed:
            for frame in sizes.in_slices(frames, len(terms) + len(self.lengths) // 2):
                if length:
                    start = shape.clock.bucket_start(pl.col("time"), length)
                    frame = frame.with_columns(start.alias(BUCKET))
                yield frame, *running.running(frame, terms, restart, excluded)

        if self.lengths:
            return self._moving(run, trades, names, ahead(accumulated()))
        return (
            frame.hstack(
                so_far.lazy()
                .select(sums.total(name, so_far.columns) for name in names)
                .select(**self._averages())
                .collect()
            )
            for frame, so_far, _ in ahead(accumulated())
        )

    def _moving(self, run: Run, trades: Stream, names: list[str], summed: Summed) -> Frames:
        keys, by_time = trades.shape.keys, self.ticks is None and run.is_by_time(trades)
        windows = {
            suffix: Window(run.carry, f"window{suffix}", keys, length)
            for suffix, length in self.lengths.items()
        }
        for frame, so_far, before in summed:
            position = frame["time"] if self.ticks is None else so_far[POSITION]
            rows = frame.select(keys).with_columns(position.alias(POSITION))
            entries = before.with_columns(rows).filter(frame[IS_USABLE])
            for suffix, window in windows.items():
                opened = window.openers(rows, entries, sorted_overall=by_time)
                inside = sums.less(so_far, opened, names).with_columns(opened[POSITION])
                traded = pl.col(POSITION).is_not_null()
                averages = self._averages(suffix).items()
                values = inside.lazy().select(pl.when(traded).then(v).alias(n) for n, v in averages)
                frame = frame.hstack(values.collect())
            yield frame
        if run.keeps_state:
            for window in windows.values():
                window.save()


def _with_bar_terms(frame: pl.DataFrame) -> pl.DataFrame:
    """Rank trades by time, then row, so that bars merge whatever the input's order."""
    rank = pl.col(ROW).cast(pl.Int128)
    if "time" in frame.columns:
        rank += pl.col("time").cast(pl.Int128) * 2**63
    return frame.with_columns(
        pl.when(USABLE).then(rank if name.startswith("~") else PRICE).alias(name) for name in _OHLC
    )


def _with_spans(run: Run, trades: Stream, keys: list[str], frames: Frames) -> Frames:
    """Add the span that each usable trade ends."""
    series = run.continued("held price", keys)
    for frame in frames:
        yield weighted.with_spans(frame, series, trades.shape.clock, ["price"], frame[IS_USABLE])
