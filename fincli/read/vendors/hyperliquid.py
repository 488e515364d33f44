"""Hyperliquid's trades and fills."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "hyperliquid",
        "Hyperliquid trades; side A is a sale",
        header=("coin", "side", "px", "sz"),
        sides={"a": -1},
    ),
)
