"""Coinbase's streams. A match has the maker's side."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.read.formats.feed import (
    IS_BARE,
    LOST,
    SEED,
    SNAPSHOT,
    TRADE,
    UPDATE,
    Capture,
    Feed,
    Form,
    Forms,
    Levels,
    Message,
    UnsupportedFeed,
    are_lists,
    is_none_of,
    iso_microseconds,
    meaning,
    microseconds,
    oldest_first,
    trade,
)
from fincli.read.vendors.numbered_events import each_trade_once, layout_of_messages
from fincli.read.vocabulary.layout import Layout

_IS_BID = {"buy": True, "bid": True, "sell": False, "offer": False, "ask": False}
_ENVELOPE = [
    re.compile(rb'"%s":\s*"?([^",}\s]+)' % key)
    for key in (b"channel", b"sequence_num", b"timestamp")
]
_PRODUCT = re.compile(rb'"product_id":\s*"([^"]+)')


def _sides(changes: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    bids: list[Any] = []
    asks: list[Any] = []
    for side, *level in changes:
        (bids if _IS_BID[side] else asks).append(level)
    return bids, asks


def _trade(match: dict[str, Any]) -> Message:
    terms = match["product_id"], microseconds(match["time"]), match["price"], match["size"]
    is_purchase = not _IS_BID[match["side"].lower()]
    return trade(*terms, is_purchase=is_purchase, trade_id=match.get("trade_id"))


def _gaps(blocks: Iterator[bytes]) -> dict[tuple[str, str], list[str]]:
    """By the number and timestamp of each message that follows a lost one, the books till then.

    The numbers count all channels of a connection, so those of one channel alone show no loss.
    """
    gaps: dict[tuple[str, str], list[str]] = {}
    products: set[str] = set()
    last_by_channel: dict[bytes, int] = {}
    last = None
    for line in (line for block in blocks for line in block.splitlines()):
        fields = [match[1] for pattern in _ENVELOPE if (match := pattern.search(line))]
        if len(fields) < len(_ENVELOPE) or not fields[1].isdigit():
            continue
        channel, number, time = fields[0], int(fields[1]), fields[2].decode(errors="replace")
        # A channel may have a connection to itself, and a lower number begins a new connection.
        if last is not None and number > last + 1 and last_by_channel.get(channel) != number - 1:
            gaps[str(number), time] = sorted(products)
        last = last_by_channel[channel] = number
        if channel == b"l2_data" and b'"snapshot"' in line:
            products.update(name.decode(errors="replace") for name in _PRODUCT.findall(line))
    return gaps if len(last_by_channel) > 1 else {}


def _book_change(event: dict[str, Any], sent: str) -> Message:
    updates = event["updates"]
    levels = _sides((u["side"], u["price_level"], u["new_quantity"]) for u in updates)
    stamps = filter(None, {update.get("event_time") for update in updates})
    latest = max((int(microseconds(stamp)) for stamp in stamps), default=0)
    time = str(latest) if latest > 0 else microseconds(sent)  # a snapshot's may be 1970
    kind = SNAPSHOT if event["type"] == "snapshot" else UPDATE
    return Message(kind, event["product_id"], time, *levels)


def _advanced_trade(body: dict[str, Any], capture: Capture) -> Iterator[Message]:
    sent, messages = body.get("timestamp", ""), []
    if body["channel"] == "l2_data":
        messages = [_book_change(event, sent) for event in body["events"]]
    elif body["channel"] == "market_trades":
        messages = oldest_first(_trade(t) for event in body["events"] for t in event["trades"])
    products = capture.surveyed(_gaps).get((body.get("sequence_num", ""), sent))
    if products is not None:
        times = (change.time for change in messages if change.kind == UPDATE and change.time)
        time = min(times, key=int, default=microseconds(sent))
        renewed = {change.symbol for change in messages if change.kind == SNAPSHOT}
        lost = (product for product in products if product not in renewed)
        yield from (Message(LOST, product, time, (), ()) for product in (None, *lost))
    yield from messages


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    kind, symbol = body.get("type"), body.get("product_id", "")
    if kind == "snapshot":
        time = body.get("time") and microseconds(body["time"])
        yield Message(SNAPSHOT if time else SEED, symbol, time, body["bids"], body["asks"])
    elif kind == "l2update":
        yield Message(UPDATE, symbol, microseconds(body["time"]), *_sides(body["changes"]))
    elif kind in ("match", "last_match"):
        yield _trade(body)
    elif "channel" in body:
        yield from _advanced_trade(body, capture)


def _forms() -> Forms:
    """Advanced Trade's messages have none, since each is looked up among the gaps."""
    kind, matches = pl.col("type"), ("match", "last_match")
    side, price, size = (pl.col(f"changes[].#{nth}") for nth in range(3))
    update = Form(
        when=IS_BARE & (kind == "l2update"),
        requires=are_lists("changes"),
        kind=pl.lit(UPDATE),
        symbol=pl.col("product_id"),
        time=iso_microseconds("time"),
        levels=[Levels("changes[]", price, size, meaning(side, _IS_BID))],
    )
    match = Form(
        when=IS_BARE & kind.is_in(matches),
        kind=pl.lit(TRADE),
        symbol=pl.col("product_id"),
        time=iso_microseconds("time"),
        levels=[Levels("", pl.col("price"), pl.col("size"), ~meaning(pl.col("side"), _IS_BID))],
        last_id=pl.col("trade_id"),
    )
    is_other = is_none_of("type", "snapshot", "l2update", *matches) & pl.col("channel*").is_null()
    return Forms([update, match], IS_BARE & is_other)


_BOOKS = rb'"type":\s*"l2update"|"type":\s*"snapshot",\s*"product_id"|"channel":\s*"l2_data"'
_MARKET_TRADES = rb'"channel":\s*"market_trades"'
_TRADES = rb'"type":\s*"(?:last_)?match"|' + _MARKET_TRADES
FEED = Feed(
    "coinbase",
    _BOOKS,
    _TRADES,
    _read,
    _forms,
    has_trade_records=True,
    wrapped_trades=_MARKET_TRADES,
)

_MATCHES = Layout(
    "coinbase",
    "Coinbase matches, whose side is the maker's",
    header=("product_id", "maker_order_id", "taker_order_id"),
    sides={"buy": -1, "sell": 1},
    rows={"trades": ("type", ("match", "last_match")), "quotes": ("type", ("ticker",))},
    repeats_trades=True,
)

LAYOUTS = (
    each_trade_once(layout_of_messages("coinbase", "Coinbase's messages")),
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
