"""Coinbase's streams. A match has the maker's side."""

from collections.abc import Iterable, Iterator
from typing import Any

from msgspec.structs import replace

from fincli.read.formats.feed import (
    SEED,
    SNAPSHOT,
    UPDATE,
    Capture,
    Feed,
    Message,
    UnsupportedFeed,
    microseconds,
    trade,
)
from fincli.read.vendors.numbered_events import layout_of_messages
from fincli.read.vocabulary.layout import Layout

_IS_BID = {"buy": True, "bid": True, "sell": False, "offer": False, "ask": False}


def _sides(changes: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    bids: list[Any] = []
    asks: list[Any] = []
    for side, *level in changes:
        (bids if _IS_BID[side] else asks).append(level)
    return bids, asks


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    kind, symbol = body.get("type"), body.get("product_id", "")
    if kind == "snapshot":
        time = body.get("time") and microseconds(body["time"])
        yield Message(SNAPSHOT if time else SEED, symbol, time, body["bids"], body["asks"])
    elif kind == "l2update":
        yield Message(UPDATE, symbol, microseconds(body["time"]), *_sides(body["changes"]))
    elif kind in ("match", "last_match"):
        terms = symbol, microseconds(body["time"]), body["price"], body["size"]
        own = trade(*terms, is_purchase=not _IS_BID[body["side"]])
        yield own._replace(last_id=body.get("trade_id"))
    elif body.get("channel") == "l2_data":
        for event in body["events"]:
            levels = _sides(
                (u["side"], u["price_level"], u["new_quantity"]) for u in event["updates"]
            )
            kind = SNAPSHOT if event["type"] == "snapshot" else UPDATE
            yield Message(kind, event["product_id"], microseconds(body["timestamp"]), *levels)


_BOOKS = rb'"type":\s*"l2update"|"type":\s*"snapshot",\s*"product_id"|"channel":\s*"l2_data"'
FEED = Feed("coinbase", _BOOKS, rb'"type":\s*"(?:last_)?match"', _read, has_trade_records=True)

_MATCHES = Layout(
    "coinbase",
    "Coinbase matches, whose side is the maker's",
    header=("product_id", "maker_order_id", "taker_order_id"),
    sides={"buy": -1, "sell": 1},
    rows={"trades": ("type", ("match", "last_match")), "quotes": ("type", ("ticker",))},
    repeats_trades=True,
)

LAYOUTS = (
    replace(
        layout_of_messages("coinbase", "Coinbase's messages").with_columns(trade_id=("last_id",)),
        repeats_trades=True,
    ),
    _MATCHES,
    # The first match may come after hundreds of orders.
    replace(
        _MATCHES,
        summary="Coinbase's full channel, whose matches have the maker's side",
        header=("type", "product_id", "sequence", "order_id"),
    ),
)

_ORDERS = rb'"type":\s*"(?:received|open|done)"[^\n]*"product_id"'
UNSUPPORTED = (
    UnsupportedFeed("Coinbase's full channel", _ORDERS, "order-events", rb'"type":\s*"ticker"'),
)
