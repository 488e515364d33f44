"""The quoted spread and mid."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.stream import BookNeeds
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines
from fincli.declarations.flags import Values
from fincli.engine.attempt import Attempt
from fincli.engine.buffers import beside
from fincli.engine.measure import OfSnapshots
from fincli.engine.plan import Plan, Totals
from fincli.errors import UsageError
from fincli.market.quotes.formulas import spreads_of, weighted_mid
from fincli.metrics.plans.percentiles import shares_named, with_percentiles
from fincli.metrics.plans.snapshots import Snapshots


def _with_spread(quotes: pl.DataFrame) -> pl.DataFrame:
    return beside(quotes, [*spreads_of(quotes), weighted_mid(quotes)])


def _with_uncrossed_spread(quotes: pl.DataFrame) -> pl.DataFrame:
    uncrossed = pl.when(pl.col("spread") >= 0).then(pl.col("spread_bps"))
    return beside(quotes, spreads_of(quotes)).with_columns(uncrossed)


@dataclass(kw_only=True, eq=False, repr=False)
class Spread(OfSnapshots):
    """Best bid and ask, mid and spread. With --window, their means over time."""

    examples = (
        "quotes.parquet",
        "quotes.parquet --window 5m --hours 09:30-16:00",
    )

    percentiles: Annotated[
        units.Amounts | None,
        Values("P,...", "With --window, add percentiles of spread_bps over time: 50,95."),
    ] = None

    def __post_init__(self) -> None:
        if shares_named(self.percentiles) and self.window is None:
            raise UsageError("--percentiles are over time, so give a --window such as 1d or all.")

    def chart(self) -> Chart:
        return Lines("Quoted spread", ("spread_bps*",), "spread (bps)")

    def plan(self, run: Attempt) -> Plan:
        def step(frame: pl.DataFrame) -> pl.DataFrame:
            frame = _with_spread(frame)
            if self.window is None:
                crossed = (frame["spread"] < 0).sum()
                run.remarks.count(
                    "crossed-quotes", "crossed quotes, shown with a negative spread", crossed
                )
            return frame

        snapshots = Snapshots(run, self, BookNeeds(sizes="optional", shows_sizes=False))
        names = ["bid", "ask", "mid", "spread", "spread_bps", "wmid"]
        plan = snapshots.each(step, names)
        if not (shares := shares_named(self.percentiles)):
            return plan
        assert isinstance(plan, Totals)
        return with_percentiles(
            run, plan, _with_uncrossed_spread, "spread_bps", shares, self.bucket_length
        )
