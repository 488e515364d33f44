"""The Shanghai and Shenzhen stock exchanges."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, ROW
from fincli.declarations.units import DAY
from fincli.engine.carry import Carry
from fincli.engine.sorter import stack
from fincli.market.books import events as ev
from fincli.read.formats.table import Table
from fincli.read.vendors.derived import first_named
from fincli.read.vocabulary.layout import SHANGHAI, Events, Layout, Unsure, unsupported_feed

_ORDERS = unsupported_feed("order-events", "Shanghai's or Shenzhen's orders")


def _with_stated_power(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    name = first_named(table, "DataMultiplePowerOf10")
    power = next(iter(table.sample(name)), "") if name else ""
    prices = [n for n in table.schema if n.endswith(("Price", "Px"))]
    if power not in list("123456789") or any("." in t for n in prices for t in table.sample(n)):
        return layout
    text = f"{name} is {power}, so the prices may have that many decimals left out"
    scaled = answer("puts them in", price_scale=str(10 ** int(power)))
    whole = answer("takes the prices as they are", price_scale="1")
    return replace(layout, unsure=(Unsure("price-scale", text, (scaled, whole)),))


def _with_days_cleared(events: pl.DataFrame, carry: Carry) -> pl.DataFrame:
    """Orders lapse at the close with no row, and the next day numbers its own from 1."""
    keys = [name for name in (POOL, "sym") if name in events.columns]
    days = events.select(*keys, day=pl.col("time") // DAY)  # a session lies within one day of UTC
    known = stack([carry.get(Carried.BOOK_DAYS, days.clear()), days])
    carry[Carried.BOOK_DAYS] = known.group_by(keys).agg(pl.max("day"))
    if known["day"].min() == known["day"].max():
        return events
    is_new = pl.col("day") > pl.col("day").cum_max().shift().over(keys)
    firsts = events.filter(known.select(is_new).to_series().tail(events.height))
    clears = firsts.with_columns(pl.lit(ev.CLEAR_BOOK, pl.UInt8).alias(ev.ACTION))
    return stack([clears, events]).sort(ROW, maintain_order=True)


def _merged_ticks(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    """A trade names both its orders, but the aggressor is only added afterwards, with its rest.

    In an auction there is no aggressor, and both have rested.
    """
    buy, sell, side = pl.col("buy_order"), pl.col("sell_order"), pl.col("side")
    is_trade = ((buy > 0) & (sell > 0)).fill_null(False)
    is_deletion = ~is_trade & (pl.col(ev.ACTION) == ev.REDUCE_ORDER)
    rows = rows.with_columns(
        pl.col("time").fill_null(0).alias(ev.STAMP), size=pl.when(~is_deletion).then("size")
    )
    resting = pl.when(side > 0).then(sell).otherwise(buy)
    events = rows.with_columns(
        order_id=pl.when(is_trade).then(resting).otherwise(pl.max_horizontal(buy, sell))
    )
    if (auctioned := rows.filter(is_trade, side.is_null())).height:
        events = stack([events, auctioned.with_columns(order_id=sell)]).sort(
            ROW, maintain_order=True
        )
    return _with_days_cleared(events.drop("buy_order", "sell_order"), carry)


LAYOUTS = (
    Layout(
        "china",
        "Shanghai's merged ticks, of which only Type T is a trade",
        header=("TickTime", "Type", "BuyOrderNO", "SellOrderNO"),
        columns={
            "time": ("TickTime",),
            "side": ("TickBSFlag",),
            "state": ("Type",),
            "buy_order": ("BuyOrderNO",),
            "sell_order": ("SellOrderNO",),
        },
        sides={"n": None},
        zone=SHANGHAI,
        time_format="%H%M%S%3f",
        rows={"trades": ("Type", ("T",)), "quotes": ("Type", ("A", "D", "T"))},
        events=Events(
            _merged_ticks,
            integers=("buy_order", "sell_order"),
            actions={"a": ev.ADD_ORDER, "d": ev.REDUCE_ORDER, "t": ev.REDUCE_ORDER},
            lists_trades=True,
        ),
    ),
    *(
        Layout(
            "china",
            f"Shanghai and Shenzhen {kind}",
            tried=tried,
            header=header,
            zone=SHANGHAI,
            time_format="%H%M%S%3f",
            zero_is_no_quote=True,
            total_size=("TotalVolumeTrade", "TotalVolume"),
            refusals=refusals,
            refine=_with_stated_power,
        )
        for kind, tried, header, refusals in (
            ("snapshots", True, ("SecurityID", "BidPrice0", "BidOrderQty0"), {}),
            ("snapshots from Huatai", False, ("HTSCSecurityID", "MDDate", "MDTime"), {}),
            ("trades", False, ("SecurityID", "TradePrice", "TradeBSFlag"), {}),
            (
                "orders (refused)",
                False,
                ("OrderBSFlag", "OrderType"),
                _ORDERS,
            ),
            (
                "orders merged with trades (refused)",
                False,
                ("SecurityID", "SourceType", "BSFlag", "BuyNo", "SellNo"),
                _ORDERS,
            ),
        )
    ),
)
