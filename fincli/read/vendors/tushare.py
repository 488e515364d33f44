"""Tushare's ticks of Chinese shares."""

from fincli.read.vocabulary.layout import Layout, in_lots

LAYOUTS = (
    Layout(
        "tushare",
        "Tushare ticks; volume is in lots of 100 shares",
        header_row=r"(?i)([^,]*,)?time,price,(pchange,)?change,volume,amount,type",
        columns={"side": ("type",)},
        sides={"买盘": 1, "卖盘": -1, "中性盘": None},
        unsure=(in_lots("trades"),),
    ),
)
