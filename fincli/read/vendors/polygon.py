"""Polygon's (Massive's) flat files."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "polygon",
        "Polygon (Massive) flat files",
        header=("ticker", "sip_timestamp"),
        columns={"time": ("sip_timestamp",)},
        zero_is_no_quote=True,
    ),
)
