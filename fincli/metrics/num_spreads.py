"""How many spreads from the far touch an order was filled."""

from dataclasses import dataclass

import polars as pl

from fincli.contract.stream import ASK, BID, ROW, Frames, unique
from fincli.declarations.charts import Chart, Histogram
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import minus, ratio, tidy
from fincli.engine.measure import OfOrders
from fincli.engine.plan import Plan, Rows
from fincli.market.orders.log import OrderLog
from fincli.market.orders.log_rows import IN_FILLS_FILE
from fincli.market.orders.order_ids import FIRST_TIME, ORDER
from fincli.market.quotes.prevailing import TOUCH, Quotes

DIRECTION = pl.col("~direction")
SIDE_NAME = DIRECTION.replace_strict({1: "buy", -1: "sell"}, return_dtype=pl.String)
NEAR_TOUCH = pl.when(DIRECTION > 0).then(BID).otherwise(ASK)
FAR_TOUCH = pl.when(DIRECTION > 0).then(ASK).otherwise(BID)
_SPREAD = pl.col("quoted_spread")


def paid_over(price: pl.Expr) -> pl.Expr:
    """What an order paid beyond `price`. Money is an exact decimal, which a VWAP seldom is."""
    return DIRECTION * minus(tidy(pl.col("notional")), tidy(pl.col("filled") * price))


SIGNED_SPREADS = ratio(paid_over(pl.col("far_touch")), pl.col("filled") * _SPREAD)


@dataclass(kw_only=True, eq=False, repr=False)
class NumSpreads(OfOrders):
    """How many spreads from the far touch at its arrival each order was filled."""

    examples = (
        "orders.csv --quotes quotes.parquet",
        "orders.csv --fills fills.csv --quotes 'quotes/*.csv.gz'",
    )
    other_inputs = ("quotes", "fills")

    def chart(self) -> Chart:
        unit = "signed spreads (-1 is the near touch, 0 the far)"
        return Histogram("Spreads paid beyond the far touch", "signed_spreads", unit)

    def plan(self, run: Attempt) -> Plan:
        log = OrderLog(run, self)
        quotes = Quotes(run, log.stream, self)

        def parts() -> Frames:
            [touch], _ = quotes.in_one_pass(
                keyed_fills(log, quotes.pairing.keys), {"orders": log.arrived}
            )
            yield at_arrival(log, touch, log.orders)

        touch = ["near_touch", "far_touch", "num_spreads", "signed_spreads"]
        return order_rows(log, parts(), ["time", "filled", "vwap", *touch, "status"])


def keyed_fills(log: OrderLog, keys: list[str]) -> pl.DataFrame:
    """Each fill with its order's side and `keys`. Its time is null unless it is its own."""
    fills = log.fills.with_columns(pl.when(log.fills_have_times).then("time"))
    return fills.join(log.orders.select(ORDER, "side", *keys), ORDER, maintain_order="left")


def order_rows(log: OrderLog, parts: Frames, names: list[str]) -> Rows:
    shape = log.stream.shape
    first = ["order_id", *filter(shape.has, ["sym"]), "side"]
    return Rows(
        stream=log.stream,
        parts=parts,
        columns=unique(first, names, shape.kept),
        split="sym",
        order=(FIRST_TIME, IN_FILLS_FILE, ROW),
    )


def at_arrival(log: OrderLog, touch: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """The orders, each with the quote that it arrived to and its status."""
    touch = touch.with_columns(log.arrived[ORDER])
    status = pl.coalesce(
        pl.when(pl.col("vwap").is_null()).then(pl.lit("unfilled")),
        pl.when(pl.col("time").is_null()).then(pl.lit("no_arrival")),
        pl.when(_SPREAD.is_null()).then(pl.lit("no_quote")),
        pl.when(_SPREAD == 0).then(pl.lit("locked")),
        pl.when(_SPREAD < 0).then(pl.lit("crossed")),
        pl.lit("ok"),
    )
    return (
        orders.join(touch, ORDER, how="left", maintain_order="left")
        .rename({"side": DIRECTION.meta.output_name()})
        .with_columns(
            **TOUCH,
            side=SIDE_NAME,
            near_touch=NEAR_TOUCH,
            far_touch=FAR_TOUCH,
        )
        .with_columns(status=status, signed_spreads=pl.when(_SPREAD > 0).then(SIGNED_SPREADS))
        .with_columns(num_spreads=pl.col("signed_spreads").abs())
    )
