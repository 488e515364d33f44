"""Coinbase's feed."""

from dataclasses import replace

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
