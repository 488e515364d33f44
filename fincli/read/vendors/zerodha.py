"""Zerodha's Kite ticks."""

from fincli.read.vocabulary.layout import Layout

LAYOUTS = (
    Layout(
        "zerodha",
        "Zerodha Kite ticks",
        header=("instrument_token", "last_price"),
        columns={
            "time": ("exchange_timestamp", "timestamp", "last_trade_time"),
            "sym": ("tradingsymbol", "symbol", "instrument_token"),
            "size": ("last_traded_quantity", "last_quantity"),
        },
        total_size=("volume_traded", "volume"),
    ),
)
