"""Refinitiv Tick History."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "refinitiv",
        "Refinitiv Tick History, trades and quotes in one file",
        header=("#RIC", "Date-Time", "Type"),
        columns={"time": ("Date-Time",)},
        rows={"trades": ("Type", ("Trade",)), "quotes": ("Type", ("Quote", "Normalized LL2"))},
    ),
)
