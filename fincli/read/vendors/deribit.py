"""Deribit's trades."""

from fincli.read.formats.feed import UnsupportedFeed
from fincli.read.vendors import inverse
from fincli.read.vocabulary.layout import Layout

LAYOUTS = (
    Layout(
        "deribit",
        "Deribit trades",
        header=("trade_seq", "instrument_name", "amount"),
        columns={"size": ("amount",)},
        refine=lambda layout, table, _: inverse.DERIBIT.offer_coins(layout, table),
    ),
)

UNSUPPORTED = (
    UnsupportedFeed(
        "Deribit's book changes",
        rb'"prev_change_id"|\[\s*\[\s*"(?:new|change|delete)",\s*\d',
        "updates",
    ),
)
