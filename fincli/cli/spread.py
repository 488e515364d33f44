from fincli.charts import Chart, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks


class Spread(Grouping, OfBooks, Analytic):
    """Best bid and ask, mid and spread. With --window, their means over time.

    \b
      fincli spread quotes.parquet
      fincli spread quotes.parquet --window 5m --hours 09:30-16:00
    """

    name = "spread"
    measure = "fincli.metrics.spread:Spread"

    def chart(self) -> Chart:
        return Lines("Quoted spread", ("spread_bps",), "spread (bps)")
