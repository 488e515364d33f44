from typing import Annotated

from fincli.charts import Chart, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks, Text, option


class Imbalance(Grouping, OfBooks, Analytic):
    """Bid size against ask size: (bid - ask) / (bid + ask).

    \b
      fincli imbalance quotes.parquet --window 1m
      fincli imbalance book.parquet --levels 5 --pressure
    """

    name = "imbalance"
    measure = "fincli.metrics.imbalance:Imbalance"

    levels: Annotated[Text, option("--levels", "N", "How many levels, or all. Default: 1.")]
    pressure: Annotated[
        bool, option("--pressure", None, "Add each side's sum of size x distance from the mid.")
    ]
    per_level: Annotated[bool, option("--per-level", None, "A row for each level.")]

    def chart(self) -> Chart:
        unit = "imbalance (+1 is all bids)"
        return Lines("Imbalance", ("imbalance",), unit, apart=("level",), around_zero=True)
