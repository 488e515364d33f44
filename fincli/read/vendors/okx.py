"""OKX's trades, from its archive or its API."""

from fincli.read.layout import Layout
from fincli.read.vendors import inverse

LAYOUTS = tuple(
    Layout(
        "okx",
        f"OKX trades from the {source}; sizes of swaps and futures are contracts",
        header=header,
        lacks="ordid",
        refine=lambda layout, table, _: inverse.OKX.offer_coins(layout, table),
    )
    for source, header in (
        ("archive", ("instrument_name", "trade_id", "size", "created_time")),
        ("API", ("instId", "tradeId", "px", "sz")),
    )
)
