from typing import Annotated

from fincli.charts import Chart, Ladder, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks, Text, option


class Depth(Grouping, OfBooks, Analytic):
    """Volume and notional that rest in the book, whole or near the best price.

    \b
      fincli depth book.parquet --within 10bps --window 5m
      fincli depth book.parquet --per-level --sym ACME --plot ladder.png
    """

    name = "depth"
    measure = "fincli.metrics.depth:Depth"

    within: Annotated[
        Text, option("--within", "DISTANCE", "From the side's best price: 1%, 10bps or 0.1.")
    ]
    per_level: Annotated[
        bool, option("--per-level", None, "A row for each level, with the volume up to it.")
    ]

    def chart(self) -> Chart:
        if self.per_level:
            return Ladder("Depth at the last snapshot")
        return Lines("Depth", ("bid_volume", "ask_volume"), "resting size")
