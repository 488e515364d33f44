"""Coinbase's feed."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "coinbase",
        "Coinbase matches, whose side is the maker's",
        header=("product_id", "maker_order_id", "taker_order_id"),
        sides={"buy": -1, "sell": 1},
    ),
)
