"""The Shanghai and Shenzhen stock exchanges."""

from fincli.read.layout import SHANGHAI, Layout, unsupported_feed

_ORDERS = unsupported_feed("order-events", "Shanghai's or Shenzhen's orders")

LAYOUTS = (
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
