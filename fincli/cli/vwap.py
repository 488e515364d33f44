from typing import Annotated

from fincli.charts import Chart, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, Text, Texts, option


class Vwap(Grouping, Analytic):
    """Volume-weighted average price: sum(price x size) / sum(size).

    \b
      fincli vwap trades.parquet --by sym --window 1m
      fincli vwap 'drop/*.csv' --rolling 1m,5m --last --state vwap.state
    """

    name = "vwap"
    measure = "fincli.metrics.vwap:Vwap"

    per_trade: Annotated[
        bool, option("--per-trade", None, "Each trade, with its group's or bucket's VWAP.")
    ]
    running: Annotated[
        bool, option("--running", None, "Each trade, with the VWAP of all up to it.")
    ]
    ticks: Annotated[Texts, option("--ticks", "N,...", "Each trade, with the VWAP of the last N.")]
    rolling: Annotated[
        Texts, option("--rolling", "SPANS", "Each trade, with the VWAP of a moving window: 1m,5m.")
    ]
    last: Annotated[bool, option("--last", None, "Only each group's last row.")]
    twap: Annotated[bool, option("--twap", None, "Add the time-weighted average price.")]
    ohlc: Annotated[bool, option("--ohlc", None, "Add open, high, low and close.")]
    state: Annotated[
        Text, option("--state", "FILE", "Keep the sums here, and read only what is new.")
    ]

    def chart(self) -> Chart:
        return Lines("VWAP", ("vwap*", "twap*"), "price", faint="price", beneath=("volume", "size"))
