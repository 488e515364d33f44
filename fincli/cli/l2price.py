from typing import Annotated

from fincli import units
from fincli.charts import Chart, Curve, Lines
from fincli.cli.command import Analytic
from fincli.cli.shared import Grouping, OfBooks, Text, Texts, option


class L2Price(Grouping, OfBooks, Analytic):
    """Mean price of a market order that walks the book.

    \b
      fincli l2price book.parquet --size 1000,5000
      fincli l2price book.parquet --notional 1000000 --side buy --window 5m
    """

    name = "l2price"
    measure = "fincli.metrics.l2price:L2Price"

    size: Annotated[Texts, option("--size", "Q,...", "The order's size; a row for each.")]
    notional: Annotated[
        Texts, option("--notional", "N,...", "The order's size in money, in place of --size.")
    ]
    side: Annotated[Text, option("--side", "SIDE", "buy (walks the asks) or sell. Default: both.")]

    def chart(self) -> Chart:
        one_side = self.side in ("buy", "sell")
        values, unit = (
            ((str(self.side),), "price") if one_side else (("spread_bps",), "round trip (bps)")
        )
        amounts = units.items(self.size or self.notional)
        if len(amounts) > 1:
            return Curve(
                "Mean cost by order size", values, unit, along="size" if self.size else "notional"
            )
        return Lines(f"Cost of an order of {amounts[0]}", values, unit)
