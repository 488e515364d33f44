"""Coinbase's feed."""

from typing import Literal

from msgspec.structs import replace

from fincli.read.formats.feed import UnsupportedFeed
from fincli.read.layout import Layout

_MATCHES = Layout(
    "coinbase",
    "Coinbase matches, whose side is the maker's",
    header=("product_id", "maker_order_id", "taker_order_id"),
    sides={"buy": -1, "sell": 1},
    rows={"trades": ("type", ("match", "last_match")), "quotes": ("type", ("ticker",))},
)

LAYOUTS = (
    _MATCHES,
    # The first match may come after hundreds of orders.
    replace(
        _MATCHES,
        summary="Coinbase's full channel, whose matches have the maker's side",
        header=("type", "product_id", "sequence", "order_id"),
    ),
)

_BOOK_CHANNELS: tuple[tuple[str, bytes, Literal["updates", "order-events"]], ...] = (
    ("level2", rb'"type":\s*"l2update"', "updates"),
    ("l2_data", rb'"channel":\s*"l2_data"', "updates"),
    ("full", rb'"type":\s*"(?:received|open|done)"[^\n]*"product_id"', "order-events"),
)

UNSUPPORTED = tuple(
    UnsupportedFeed(f"Coinbase's {channel} channel", pattern, plain, rb'"type":\s*"ticker"')
    for channel, pattern, plain in _BOOK_CHANNELS
)
