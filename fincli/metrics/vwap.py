"""Volume-weighted average price."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl

from fincli.contract.stream import EXTRA, Need, Needs
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines, Profile
from fincli.declarations.flags import Switch, Value, Values
from fincli.declarations.options import flag_of
from fincli.engine import weighted
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.gaps import HAS_ROWS
from fincli.engine.measure import Grouping, Measure
from fincli.engine.moments import Moments
from fincli.engine.plan import (
    Plan,
    Rows,
)
from fincli.errors import UsageError
from fincli.market.trades.tick_rule import TICK
from fincli.market.trades.usable import MULTIPLIED, NOTIONAL_AND_VOLUME, PRICE, SIZE, USABLE, VOLUME
from fincli.metrics.plans.trade_bars import bar_totals
from fincli.metrics.plans.trade_sums import MONEY, TradeSums
from fincli.metrics.plans.volume_profile import share_of_volume, volume_profile

# Over the trades in question, notional is sum(price x size) and volume is sum(size).
VWAP = ratio(pl.col("notional"), pl.col("volume"))
TWAP = pl.when(pl.col("volume") > 0).then(weighted.mean_over_time("price"))
# In an empty bucket, the last price prevails.
TWAP_IN_ANY_BUCKET = pl.when(HAS_ROWS).then(TWAP).otherwise(weighted.mean_over_time("price"))

# The variance is sum(size x (price - VWAP)^2) / volume, which is squares / volume - VWAP^2.
_MOMENTS = Moments(weights="volume", products="notional", squares="squares")
STDEV = tidy(_MOMENTS.variance.sqrt())

BUYS, SELLS = pl.col("buy_volume"), pl.col("sell_volume")
FLOW = {"buy_volume": tidy(BUYS), "sell_volume": tidy(SELLS), "delta": minus(BUYS, SELLS)}

# What a trade adds to a bar. A count needs no amount.
BAR_AMOUNTS = {"trades": None, "volume": SIZE, "notional": PRICE * SIZE}

_NOT_WITH_PROFILE: tuple[str, ...] = (
    "per_trade",
    "running",
    "ticks",
    "rolling",
    "bar",
    "last",
    "twap",
    "ohlc",
)
_NOT_WITH_PROFILE += ("bands", "flow", "fill_gaps", "across_days")

_WITH_MOMENTS = partial(_MOMENTS.with_terms, value="price", weight=VOLUME)


def bands(widths: dict[str, float]) -> dict[str, pl.Expr]:
    columns = {"stdev": STDEV}
    for label, width in widths.items():
        columns[f"lower_{label}"] = minus(VWAP, width * STDEV)
        columns[f"upper_{label}"] = minus(VWAP, -width * STDEV)
    return columns


def flow_terms(direction: pl.Expr) -> dict[str, pl.Expr]:
    """What a trade adds to the buy and the sell volume. One with no direction adds to neither."""
    signs = {"buy_volume": 1, "sell_volume": -1}
    return {
        name: pl.when(USABLE, direction == sign).then(SIZE).otherwise(0.0)
        for name, sign in signs.items()
    }


@dataclass(kw_only=True, eq=False, repr=False)
class Vwap(Grouping, Measure):
    """Volume-weighted average price: sum(price x size) / sum(size).

    A row for each group, each bucket of `window`, or each `bar`. `per_trade`, `running`, `ticks`
    and `rolling` give a row for each trade instead. The input is trades, or OHLCV bars.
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
    bar: Annotated[
        units.Pairs | None,
        Value("KIND=N", "A row for each bar of trades=N, volume=N or notional=N."),
    ] = None
    last: Annotated[bool, Switch("Only each group's last row.")] = False
    twap: Annotated[bool, Switch("Add the time-weighted average price.")] = False
    ohlc: Annotated[bool, Switch("Add open, high, low and close.")] = False
    bands: Annotated[
        units.Amounts | None, Values("K,...", "Add stdev, and bands at K of them about the VWAP.")
    ] = None
    flow: Annotated[bool, Switch("Add buy_volume, sell_volume and their delta.")] = False
    profile: Annotated[
        float | str | None, Value("STEP", "A row for each step of price, with its volume: 0.05.")
    ] = None

    def __post_init__(self) -> None:
        if self.profile is not None:
            units.amount(self.profile, "--profile")
            for name in (name for name in _NOT_WITH_PROFILE if getattr(self, name)):
                raise UsageError(f"--profile gives volume by price. Leave out {flag_of(name)}.")
        modes = {
            "--per-trade": self.per_trade,
            "--running": self.running,
            "--ticks": self.ticks is not None,
            "--rolling": self.rolling is not None,
        }
        chosen = [flag for flag, given in modes.items() if given]
        if self.bar is not None and (chosen or self.window is not None):
            raise UsageError(
                f"--bar and {[*chosen, '--window'][0]} are different VWAPs. Choose one."
            )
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

    @property
    def bar_size(self) -> tuple[pl.Expr | None, float] | None:
        """What each trade adds to a bar, and the amount that closes it."""
        if self.bar is None:
            return None
        kind, _, amount = (part.strip() for part in ",".join(units.items(self.bar)).partition("="))
        if kind not in BAR_AMOUNTS:
            raise UsageError(
                f"--bar {self.bar!r} must be trades=N, volume=N or notional=N. "
                "For bars of a length of time, give --window."
            )
        read = units.count if kind == "trades" else units.amount
        return BAR_AMOUNTS[kind], float(read(amount, f"--bar {kind}"))

    def chart(self) -> Chart:
        if self.profile is not None:
            return Profile("Volume profile", float(self.profile))
        if self.across_days and not self.flow:
            return Lines("Volume by time of day", ("share",), "share of the volume")
        return Lines(
            "VWAP",
            ("vwap*", "twap*"),
            "price",
            faint="price",
            beneath=("delta*",) if self.flow else ("volume", "size"),
            bands=("lower_", "upper_") if self.bands is not None else None,
        )

    def _by_price(self, run: Attempt, step: float) -> Plan:
        length = self.bucket_length
        time: Need = "required" if length else "unused"
        trades = run.open("main", Needs("trades", time, ("price", "size"), by=self.groups))
        return volume_profile(run, trades, step, length)

    def plan(self, run: Attempt) -> Plan:
        if self.profile is not None:
            return self._by_price(run, float(self.profile))
        cumulative = self.running or bool(self.lengths)
        bar_size = self.bar_size
        widths = {text: units.amount(text, "--bands") for text in units.items(self.bands)}
        ordered = cumulative or self.ohlc or self.flow or bar_size is not None
        time: Need = "optional" if ordered or self.per_trade else "unused"
        if self.bucket_length or self.rolling is not None or self.twap:
            time = "required"
        needs = Needs(
            "trades",
            time,
            required=("price", "size"),
            optional=("side",) if self.flow else (),
            takes_bars=True,
            sums_money=True,
            takes_back=not (ordered or self.twap or self.per_trade),
            by=self.groups,
            keep=self.kept_columns,
            ordered=ordered,
            bucket=0 if ordered or self.twap or self.per_trade else self.bucket_length or 0,
        )
        trades = run.open("main", needs)
        twap = TWAP_IN_ANY_BUCKET if self.fill_gaps else TWAP
        results = {"vwap": VWAP} | ({"twap": twap} if self.twap else {})
        terms = dict(NOTIONAL_AND_VOLUME)
        if trades.shape.has("multiplier"):
            terms[MONEY] = pl.when(USABLE).then(MULTIPLIED).otherwise(0.0)
            if bar_size and bar_size[0] is BAR_AMOUNTS["notional"]:
                bar_size = MULTIPLIED, bar_size[1]
        if widths:
            results |= bands(widths)
            terms |= _MOMENTS.terms(VOLUME)
        by_ticks = self.flow and not trades.shape.has("side")
        if self.flow:
            results |= FLOW
            terms |= flow_terms(pl.col(TICK if by_ticks else "side"))
        if by_ticks:
            labels = [key[1:] for key in trades.shape.instrument if key.startswith(EXTRA)]
            within = f" (at its {' and '.join(labels)})" if labels else ""
            run.remarks.note(
                "with no side column, --flow goes by the tick rule: a row is a buy if its symbol's "
                f"last change in price{within} was a rise; --col side=NAME names the "
                "aggressor's side"
            )
        sums = TradeSums(
            run=run,
            trades=trades,
            results=results,
            length=self.bucket_length,
            reaches=self.lengths,
            counts_trades=self.ticks is not None,
            holds_prices=self.twap,
            needs_ticks=by_ticks,
            terms=terms,
            with_terms=_WITH_MOMENTS if widths else unchanged,
            has_ohlc=self.ohlc,
        )
        if bar_size:
            return bar_totals(sums, *bar_size, last=self.last)
        if not cumulative and not self.per_trade:
            totals = sums.totals(last=self.last)
            if self.across_days:
                share = share_of_volume(trades.shape.keys)
                totals.within_groups = lambda buckets: buckets.with_columns(share=share)
                totals.columns.append("share")
            return totals
        parts = sums.running() if cumulative else sums.beside_totals()
        if trades.shape.are_bars:  # a third of three prices is summed with all its digits
            parts = (part.with_columns(tidy(PRICE)) for part in parts)
        names = [name + suffix for suffix in self.lengths or [""] for name in results]
        return Rows(
            stream=trades,
            parts=parts,
            columns=trades.shape.row_columns(["price", "size", *names]),
            split="sym" if "sym" in trades.shape.groups else None,
            last=self.last,
        )
