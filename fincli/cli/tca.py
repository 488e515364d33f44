from typing import Annotated

from fincli.charts import Chart, Curve, Histogram, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks, OfOrders, Texts, option


class Tca(OfOrders, Grouping, OfBooks, Analytic):
    """Each order's slippage, shortfall, price improvement and markouts.

    \b
      fincli tca orders.csv --quotes quotes.parquet --horizon 1s,1m
      fincli tca orders.csv --quotes quotes.parquet --trades trades.csv --by broker
    """

    name = "tca"
    measure = "fincli.metrics.tca:Tca"

    trades: Annotated[
        Texts, option("--trades", "FILES", "The market's trades, for its VWAP and participation.")
    ]
    horizon: Annotated[
        Texts, option("--horizon", "SPANS", "Markouts this long after each fill: 1s,1m.")
    ]
    by: Annotated[
        Texts, option("--by", "COLS", "Roll orders up by these columns, weighted by notional.")
    ]

    def chart(self) -> Chart:
        if self.horizon:
            return Curve("Mean markout", ("markout_bps_*",), "gain (bps)", weight="filled")
        title, unit = "Slippage from the arrival mid", "slippage (bps; positive is a cost)"
        if self.by or self.window:
            return Lines(title, ("slippage_bps",), unit)
        return Histogram(title, "slippage_bps", unit)
