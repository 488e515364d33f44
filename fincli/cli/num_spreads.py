from fincli.charts import Chart, Histogram
from fincli.cli.command import Analytic
from fincli.cli.shared import Keeping, OfBooks, OfOrders


class NumSpreads(OfOrders, Keeping, OfBooks, Analytic):
    """How many spreads from the far touch at its arrival each order was filled.

    \b
      fincli num-spreads orders.csv --quotes quotes.parquet
      fincli num-spreads orders.csv --fills fills.csv --quotes 'quotes/*.csv.gz'
    """

    name = "num-spreads"
    measure = "fincli.metrics.num_spreads:NumSpreads"

    def chart(self) -> Chart:
        unit = "signed spreads (-1 is the near touch, 0 the far)"
        return Histogram("Spreads paid beyond the far touch", "signed_spreads", unit)
