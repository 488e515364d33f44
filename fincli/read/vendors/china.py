"""The Shanghai and Shenzhen stock exchanges."""

from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vendors.derived import first_named
from fincli.read.vocabulary.layout import SHANGHAI, Layout, Unsure, unsupported_feed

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


LAYOUTS = (
    Layout(
        "china",
        "Shanghai's merged ticks, of which only Type T is a trade",
        header=("TickTime", "Type", "BuyOrderNO", "SellOrderNO"),
        columns={"time": ("TickTime",), "side": ("TickBSFlag",)},
        sides={"n": None},
        zone=SHANGHAI,
        time_format="%H%M%S%3f",
        rows={"trades": ("Type", ("T",))},
        refusals={"quotes": _ORDERS["quotes"]},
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
