"""Volume-weighted average price."""

from typing import Annotated

import polars as pl

from fincli import units
from fincli.charts import Chart, Lines
from fincli.engine import weighted
from fincli.engine.attempt import Run
from fincli.engine.decimals import ratio
from fincli.engine.plan import (
    Plan,
    Rows,
)
from fincli.errors import UsageError
from fincli.flags import Switch, Values
from fincli.measure import Grouping, Measure
from fincli.metrics.shared.trade_sums import TradeSums
from fincli.records import keyword_record
from fincli.stream import Need, Needs

# Over the trades in question, notional is sum(price x size) and volume is sum(size).
VWAP = ratio(pl.col("notional"), pl.col("volume"))
TWAP = pl.when(pl.col("volume") > 0).then(weighted.mean_over_time("price"))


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
        results = {"vwap": VWAP} | ({"twap": TWAP} if self.twap else {})
        sums = TradeSums(
            run=run,
            trades=trades,
            results=results,
            length=self.bucket_length,
            reaches=self.lengths,
            counts_trades=self.ticks is not None,
            holds_prices=self.twap,
        )
        if not cumulative and not self.per_trade:
            return sums.totals(ohlc=self.ohlc, last=self.last)
        parts = sums.running() if cumulative else sums.beside_totals()
        names = [name + suffix for suffix in self.lengths or [""] for name in results]
        return Rows(
            stream=trades,
            parts=parts,
            columns=trades.shape.row_columns(["price", "size", *names]),
            split="sym" if "sym" in trades.shape.groups else None,
            last=self.last,
        )
