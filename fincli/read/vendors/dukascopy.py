"""Dukascopy's currency ticks."""

from fincli.read.layout import NUMBER, Layout

LAYOUTS = (
    Layout(
        "dukascopy",
        "Dukascopy ticks without header",
        first_row=rf"\d{{4}}\.\d\d\.\d\d \d\d:\d\d:\d\d\.\d{{3}}(,{NUMBER}){{4}}",
        names=("time", "bid", "ask", "bid_size", "ask_size"),
        zone="UTC",
    ),
)
