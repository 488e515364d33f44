"""The table that research starts from: volume, spreads, depth, order flow and price impact."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.stream import SIDES, Frames, Needs, Stream, size_at
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines
from fincli.declarations.flags import Value, Values
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import BucketTotals, bucket_totals, bucketed, last_in_buckets
from fincli.engine.buffers import beside, frame_of
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import bps, ratio, tidy
from fincli.engine.measure import AcrossDays, AgainstQuotes, Windowed, groups_named
from fincli.engine.names import spelt_alike
from fincli.engine.parallel import ahead
from fincli.engine.plan import Plan, Totals, visible, with_time
from fincli.engine.sizes import in_slices
from fincli.engine.tee import Backlog
from fincli.engine.terms import EACH_ROW, Product, Term
from fincli.errors import UsageError, listing
from fincli.market.quotes.formulas import spreads_of
from fincli.market.quotes.prevailing import SOUND_MID, TOUCH, Quotes, mid_after
from fincli.market.trades.beside_quotes import holds_quotes, open_among_quotes
from fincli.market.trades.paid_spread import realized_and_impact, with_paid_spread
from fincli.market.trades.tick_rule import with_ticks
from fincli.market.trades.usable import (
    IS_USABLE,
    MULTIPLIED,
    NOTIONAL_AND_VOLUME,
    PRICE,
    SIZE,
    TRADES,
    mark_usable,
)
from fincli.metrics.effective_spread import PaidMeans, Sign, check_sign, with_quotes
from fincli.metrics.imbalance import OFI, QUOTIENTS, volume_of
from fincli.metrics.plans import ohlc
from fincli.metrics.plans.over_time import HAS_SNAPSHOTS, OverTime
from fincli.metrics.plans.passing_quotes import PassingQuotes
from fincli.metrics.plans.returns import RETURN, SIGNED_MONEY, SampledReturns, log_change_bps
from fincli.metrics.plans.snapshots import NOTHING
from fincli.metrics.plans.trade_sums import MONEY
from fincli.metrics.vwap import BUYS, FLOW, SELLS, VWAP, flow_terms

_COLUMNS = (
    *("trades", "volume", "notional", "vwap", "close", "return_bps"),
    *("quoted_bps", "depth", "imbalance", "ofi", "delta"),
    *("effective_bps", "realized_bps", "impact_bps", "horizon_share"),
    *("volatility_bps", "amihud", "kyle_lambda"),
)
_MILLION, _LATER = 1e6, "the horizon"
_ROWS, _UNSIZED = "~rows", "~quotes without a size"
_AT_HORIZON, _RETURNS = "~money at the horizon", "~returns"

_OF_TRADES = {
    "volume": tidy(pl.col("volume")),
    "notional": tidy(pl.col(MONEY)),
    "vwap": VWAP,
    "delta": pl.when((BUYS + SELLS > 0) | (pl.col("trades") == 0)).then(FLOW["delta"]),
}
_LATER_BPS = {
    "realized_bps": bps(pl.col("realized_spread"), pl.col("mid")),
    "impact_bps": bps(pl.col("price_impact"), pl.col("mid")),
}
_RETURN_TERMS: dict[str, Term] = {
    _RETURNS: EACH_ROW,
    "~r x r": RETURN * RETURN,
    "~r x s": RETURN * SIGNED_MONEY,
    "~s x s": SIGNED_MONEY * SIGNED_MONEY,
}
_OF_RETURNS = {
    "volatility_bps": pl.when(pl.col(_RETURNS) > 0).then(tidy(pl.col("~r x r").sqrt())),
    "kyle_lambda": ratio(pl.col("~r x s") * _MILLION, pl.col("~s x s")),
}
_AMIHUD = ratio(pl.col("return_bps").abs() * _MILLION, pl.col("notional"))


def _with_best_level(quotes: pl.DataFrame) -> pl.DataFrame:
    volumes = {f"{side}_volume": volume_of(quotes, side) for side in SIDES}
    depth = pl.sum_horizontal(*volumes, ignore_nulls=False)
    sizes = (
        pl.DataFrame()
        .select_seq(**volumes)
        .select_seq(depth=depth, imbalance=QUOTIENTS["imbalance"])
    )
    *_, quoted = spreads_of(quotes)
    return beside(quotes, [quoted.alias("quoted_bps"), *sizes])


def _with_later_bps(trades: pl.DataFrame) -> pl.DataFrame:
    parts = frame_of(trades["mid"], *realized_and_impact(trades, mid_after(_LATER)))
    return beside(trades, parts.select_seq(**_LATER_BPS).get_columns())


def _without_size(quotes: pl.DataFrame) -> pl.DataFrame:
    if not any(quotes[size_at(side, 1)].has_nulls() for side in SIDES):
        return quotes.clear()
    lacks = (pl.col(side).is_not_null() & pl.col(size_at(side, 1)).is_null() for side in SIDES)
    return quotes.filter(pl.any_horizontal(lacks))


def _with_mid(quotes: pl.DataFrame) -> pl.DataFrame:
    """Those that have one."""
    if (quotes["bid"] <= quotes["ask"]).all(ignore_nulls=False):
        return quotes
    return quotes.filter(SOUND_MID.is_not_null())


@dataclass(kw_only=True, eq=False, repr=False)
class Liquidity(AgainstQuotes, Windowed):
    """Volume, spreads, depth, order flow, volatility, Amihud and Kyle's lambda in one table.

    There is a row for each symbol and `window`. What needs quotes is null without them.
    """

    examples = (
        "trades.parquet --quotes quotes.parquet",
        "trades.parquet --quotes quotes.parquet --window 1m --horizon 10s",
    )
    reads = "trades"
    other_inputs = ("quotes",)

    by: Annotated[
        units.Names | None,
        Values("COLS", "Group by roles or columns; none pools. Default: sym.", "Groups"),
    ] = None
    window: Annotated[
        units.Duration, Value("SPAN", "Clock-aligned buckets: 1m, 1d (default) or all.", "Groups")
    ] = "1d"
    across_days: AcrossDays = False
    horizon: Annotated[
        units.Duration, Value("SPAN", "Realized spread and impact this long after. Default: 5m.")
    ] = "5m"
    sample: Annotated[
        units.Duration | None,
        Value("SPAN", "Between sampled prices. Default: 5m, or 1s for a window under 1h."),
    ] = None
    sign: Sign = None

    def __post_init__(self) -> None:
        check_sign(self.sign)
        if self.sample_length >= units.DAY:
            raise UsageError("returns are taken within a day, so --sample must be shorter than 1d.")

    @property
    def sample_length(self) -> int:
        is_short = (self.bucket_length or units.DAY) < units.HOUR
        default = "1s" if is_short else "5m"
        return units.duration(default if self.sample is None else self.sample, "--sample")

    def chart(self) -> Chart:
        if self.quotes is None:
            return Lines("Volatility", ("volatility_bps",), "bps", beneath=("volume",))
        spreads = "quoted_bps", "effective_bps", "realized_bps"
        return Lines("Liquidity", spreads, "spread (bps)", beneath=("volume",))

    def plan(self, run: Attempt) -> Plan:
        horizons = {_LATER: units.duration(self.horizon, "--horizon")}
        needs = Needs(
            "trades",
            "required",
            required=("price", "size", "side") if self.sign == "side" else ("price", "size"),
            optional=("side",) if self.sign is None else (),
            sums_money=True,
            by=groups_named(self.by),
            ordered=True,
        )
        is_among_quotes = self.quotes is None and holds_quotes(run)
        trades = open_among_quotes(run, needs, self) if is_among_quotes else run.open("main", needs)
        if self.quotes is None and not is_among_quotes:
            return _Table(run, trades, self, None).plan(self._unquoted(run, trades))
        quotes = Quotes(run, trades, self, horizons, with_sizes=True)
        quoted = with_quotes(run, trades, quotes, horizons, by_ticks=self.sign != "side")
        return _Table(run, trades, self, quotes).plan(quoted)

    def _unquoted(self, run: Attempt, trades: Stream) -> Frames:
        frames = run.in_group_order(trades, trades.shape.instrument)
        if self.sign == "tick":
            frames = with_ticks(run, trades.shape.instrument, frames)
        return (frame.with_columns(bid=NOTHING, ask=NOTHING) for frame in frames)


class _Table:
    """The sums of the other commands, which all take their rows from one pass over the inputs."""

    def __init__(self, run: Attempt, trades: Stream, options: Liquidity, quotes: Quotes | None):
        shape, length = trades.shape, options.bucket_length
        self._run, self._trades, self._length, self._sign = run, trades, length, options.sign
        self._keys, self._labels = with_time(shape.keys, length), []
        self._paid, self._book, self._of_quotes = None, None, Backlog()
        terms: dict[str, Term] = {**NOTIONAL_AND_VOLUME, **flow_terms(pl.col("direction"))}
        terms |= {"trades": TRADES, _ROWS: EACH_ROW, MONEY: Product((MONEY,), (IS_USABLE,))}
        self._is_one_series = shape.series == shape.keys
        has_prices = self._is_one_series
        if not self._is_one_series:
            run.remarks.note(
                "return_bps, volatility_bps, amihud and kyle_lambda follow one symbol's price, "
                "so they are null unless --by has sym"
            )
        self._follows_closes = bool(length and self._is_one_series and not options.across_days)
        if options.across_days:
            run.remarks.note("return_bps and amihud are of single days, so --across-days has none")
        if quotes:
            self._labels = quotes.pairing.labels
            self._paid = PaidMeans(shape, length, ["effective_bps", *_LATER_BPS], "notional")
            terms[_AT_HORIZON] = Product((MONEY,), (IS_USABLE, mid_after(_LATER)))
            self._book = self._means_of(quotes)
            has_prices &= self._book is not None
        self._sums = BucketTotals(self._keys, terms, shape.clock, length)
        self._sampled = None
        if has_prices:
            self._sampled = SampledReturns(run, trades, options.sample_length, MONEY)

    def _means_of(self, quotes: Quotes) -> OverTime | None:
        passing = PassingQuotes(quotes.pairing)
        if passing.lacking:
            self._run.remarks.note(
                f"the quotes are not told apart by {listing(passing.lacking, 3)}, so quoted_bps, "
                "depth, imbalance, ofi, volatility_bps and kyle_lambda are null"
            )
            return None
        names = ["quoted_bps", "depth", "imbalance"]
        book = OverTime(self._run, passing.shape, self._length, _with_best_level, names, flow=OFI)

        unsized = BucketTotals(self._keys, {_UNSIZED: EACH_ROW}, passing.shape.clock, self._length)

        def summing(frames: Frames) -> Frames:
            for frame in in_slices(frames, 2):
                chosen = passing.regrouped(frame)
                self._of_quotes.extend(book.add(book.spanned(book.measured(chosen))))
                if passing.shape.start:
                    chosen = chosen.filter(passing.shape.is_selected)
                self._of_quotes.extend(unsized.add(_without_size(chosen)))
                if self._sampled:
                    self._sampled.see_prices(_with_mid(chosen), TOUCH["mid"])
                yield frame
            self._of_quotes.extend([*book.rest(), *unsized.rest()])

        quotes.share_pass(lambda frames: ahead(summing(frames)))
        return book

    def plan(self, frames: Frames) -> Plan:
        measures = dict.fromkeys(_COLUMNS, NOTHING) | _OF_TRADES
        del measures["trades"], measures["close"]
        has_rows = pl.col(_ROWS) > 0
        if self._paid:
            measures |= self._paid.measures
            measures["horizon_share"] = ratio(pl.col(_AT_HORIZON), pl.col(MONEY))
        if self._book:
            has_rows |= HAS_SNAPSHOTS
            measures |= {n: pl.when(HAS_SNAPSHOTS).then(v) for n, v in self._book.measures.items()}
            is_unsized = measures["depth"].is_null() & (pl.col(_UNSIZED) > 0)
            measures["ofi"] = pl.when(~is_unsized).then(measures["ofi"])
        if self._sampled:
            measures |= _OF_RETURNS
        return Totals(
            stream=self._trades,
            parts=self._parts(frames),
            keys=self._keys,
            picks=ohlc.CLOSE_PICKS,
            having=has_rows,
            measures=measures,
            within_groups=self._with_returns if self._follows_closes else None,
            half_rules=[sums.half_rule for sums in (self._paid, self._book) if sums],
            columns=[*visible(self._keys), *_COLUMNS],
            split="sym",
        )

    def _parts(self, frames: Frames) -> Frames:
        shape, length = self._trades.shape, self._length
        for frame in map(self._measured, ahead(frames)):
            usable = frame if frame[IS_USABLE].all() else frame.filter(IS_USABLE)
            last = last_in_buckets(usable, shape.series, shape.clock, length)
            closes = ohlc.closes(last, shape.keys)
            # These go first, since a merge of any parts needs the columns of the picks.
            yield bucketed(closes, shape.clock, length)[[*self._keys, *ohlc.CLOSE_PICKS]]
            yield from self._sums.add(frame)
            if self._paid:
                yield from self._paid.add(self._paid.with_weight(_with_later_bps(frame)))
            if self._sampled:
                self._sampled.see_trades(frame)
                if not self._paid:
                    self._sampled.see_prices(usable, PRICE)
        yield from self._sums.rest()
        yield from self._paid.rest() if self._paid else ()
        yield from self._of_quotes.drain()
        if self._sampled:
            returns = self._sampled.returns()
            yield from bucket_totals(returns, self._keys, _RETURN_TERMS, shape.clock, length)

    def _measured(self, trades: pl.DataFrame) -> pl.DataFrame:
        money = MULTIPLIED if self._trades.shape.has("multiplier") else PRICE * SIZE
        trades = beside(
            spelt_alike(trades, self._labels), [trades.select_seq(money).to_series().alias(MONEY)]
        )
        trades = mark_usable(trades, self._run.remarks)
        return with_paid_spread(trades, self._sign, self._run.remarks)

    def _with_returns(self, rows: pl.DataFrame) -> pl.DataFrame:
        closes = Continued({}, "closes", self._trades.shape.keys)
        rows = closes.previous(rows, ["close", "time"], rows["close"].is_not_null())
        change = log_change_bps(pl.col("close"), pl.col(previous_of("close")))
        if self._length and self._length < units.DAY:
            day = self._trades.shape.clock.day
            change = pl.when(day(pl.col("time")) == day(pl.col(previous_of("time")))).then(change)
        return rows.with_columns(return_bps=change).with_columns(amihud=_AMIHUD)
