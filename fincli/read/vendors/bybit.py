"""Bybit's and BitMEX's public data."""

from fincli.read.layout import NO_UPDATES, Layout

LAYOUTS = (
    Layout(
        "bybit",
        "Bybit order-book stream (refused)",
        header=("topic", "type", "ts", "data"),
        refusals=NO_UPDATES,
    ),
    Layout(
        "bybit",
        "Bybit and BitMEX trades",
        header=("timestamp", "tickDirection", "trdMatchID"),
        zone="UTC",
    ),
)
