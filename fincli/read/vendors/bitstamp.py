"""Bitstamp's trades and books."""

from fincli.contract.remarks import Remarks
from fincli.read.formats.feed import UnsupportedFeed
from fincli.read.formats.table import Table
from fincli.read.vendors.derived import first_named, numbers, sides
from fincli.read.vocabulary.layout import Layout, unsupported_feed


def _with_sides(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """`type` is 0 for a purchase and 1 for a sale."""
    if kind := first_named(table, "type"):
        table.derive(
            "taker_side", [kind], lambda r: sides(*(numbers(r[kind]) == n for n in (0, 1)))
        )
    return layout


LAYOUTS = (
    Layout(
        "bitstamp",
        "Bitstamp order events (refused)",
        header=("microtimestamp", "order_type", "amount"),
        refusals=unsupported_feed("order-events", "Bitstamp's orders"),
    ),
    Layout(
        "bitstamp",
        "Bitstamp order events from ob-analytics (refused)",
        header=("id", "exchange_timestamp", "price", "volume", "action", "direction"),
        refusals=unsupported_feed("order-events", "Bitstamp's orders, from ob-analytics"),
    ),
    Layout(
        "bitstamp",
        "Bitstamp trades and books",
        header=("timestamp", "microtimestamp"),
        columns={"time": ("microtimestamp",)},
        refine=_with_sides,
    ),
)

UNSUPPORTED = (
    UnsupportedFeed("Bitstamp's diff_order_book", rb'"channel":\s*"diff_order_book_', "updates"),
    UnsupportedFeed("Bitstamp's live_orders", rb'"channel":\s*"live_orders_', "order-events"),
)
