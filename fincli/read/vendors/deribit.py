"""Deribit's trades."""

from fincli.read.layout import Layout
from fincli.read.vendors import inverse

LAYOUTS = (
    Layout(
        "deribit",
        "Deribit trades",
        header=("trade_seq", "instrument_name", "amount"),
        columns={"size": ("amount",)},
        refine=lambda layout, table, _: inverse.DERIBIT.offer_coins(layout, table),
    ),
)
