from typing import Annotated

from fincli.charts import Chart, Curve, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import AgainstQuotes, Grouping, OfBooks, Text, Texts, option


class EffectiveSpread(AgainstQuotes, Grouping, OfBooks, Analytic):
    """Twice each trade's signed distance from the mid; realized spread and price impact.

    \b
      fincli effective-spread trades.parquet --quotes quotes.parquet --window 1d
      fincli effective-spread trades.parquet --quotes quotes.parquet --horizon 5m
    """

    name = "effective-spread"
    measure = "fincli.metrics.effective_spread:EffectiveSpread"

    horizon: Annotated[
        Texts, option("--horizon", "SPANS", "Realized spread and impact this long after: 1s,5m.")
    ]
    sign: Annotated[
        Text, option("--sign", "RULE", "side, lee-ready or tick. Default: side, else lee-ready.")
    ]
    weight: Annotated[
        Text, option("--weight", "BY", "Of --window means: volume (default), notional or equal.")
    ]

    def chart(self) -> Chart:
        if self.horizon:
            values = ("realized_spread_*", "price_impact_*")
            return Curve(
                "Mean realized spread and price impact", values, "price units", weight="size"
            )
        unit = "effective spread (bps)"
        return Lines("Effective spread", ("effective_bps",), unit, dots=self.window is None)
