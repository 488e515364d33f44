"""Kraken's trade history, and both versions of its stream."""

import re
from collections.abc import Iterator
from typing import Any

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
from fincli.read.vendors import inverse
from fincli.read.vendors.numbered_events import layout_of_messages
from fincli.read.vendors.sequencing import CuttingSequencer
from fincli.read.vocabulary.layout import NUMBER, Layout

_PAIR = r"(?P<sym>[A-Z0-9]{1,12}(USD[TC]?|EUR|GBP|JPY|CAD|CHF|AUD|XBT|ETH|DAI))\."
_DEPTHS = (10, 25, 100, 500, 1_000)
_IS_BUY = {"b": True, "buy": True, "s": False, "sell": False}


def _version_1(body: list[Any]) -> Iterator[Message]:
    _, *parts, channel, pair = body
    if channel == "trade":
        for price, size, time, side, *_ in parts[0]:
            yield trade(pair, microseconds(time), price, size, is_purchase=_IS_BUY[side])
    elif channel.startswith("book-"):
        kind = SNAPSHOT if "as" in parts[0] or "bs" in parts[0] else UPDATE
        bids, asks = (
            [level for part in parts for key in (side, side + "s") for level in part.get(key, ())]
            for side in "ba"
        )
        if times := [microseconds(level[2]) for level in bids + asks]:
            yield Message(kind, pair, max(times, key=int), bids, asks, depth=int(channel[5:]))


def _subscribed(blocks: Iterator[bytes]) -> dict[str, int]:
    answers = (
        found for b in blocks for found in re.findall(rb'\{[^{}]*"channel":\s*"book"[^{}]*\}', b)
    )
    fields = (dict(re.findall(rb'"(symbol|depth)":\s*"?([^",}\[]+)', text)) for text in answers)
    return {own[b"symbol"].decode(): int(own[b"depth"]) for own in fields if len(own) == 2}


def _version_2(body: dict[str, Any], capture: Capture) -> Iterator[Message]:
    for own in body["data"]:
        symbol, time = own["symbol"], own.get("timestamp") and microseconds(own["timestamp"])
        if body["channel"] == "trade":
            yield trade(symbol, time, own["price"], own["qty"], is_purchase=_IS_BUY[own["side"]])
            continue
        bids, asks = ([(x["price"], x["qty"]) for x in own.get(s, ())] for s in ("bids", "asks"))
        if body["type"] != "snapshot":
            yield Message(UPDATE, symbol, time, bids, asks, depth=0)
            continue
        fitting = [depth for depth in _DEPTHS if depth >= max(len(bids), len(asks))]
        depth = capture.surveyed(_subscribed).get(symbol) or fitting[0]
        yield Message(SNAPSHOT if time else SEED, symbol, time, bids, asks, depth=depth)


def _read(body: Any, origin: str, capture: Capture) -> Iterator[Message]:
    if isinstance(body, list):
        return _version_1(body)
    return _version_2(body, capture) if body.get("channel") in ("book", "trade") else iter(())


_BOOKS = rb'\},\s*"book-\d+"|"channel":\s*"book",\s*"type"'
FEED = Feed("kraken", _BOOKS, rb'\]\],\s*"trade",|"channel":\s*"trade",\s*"type"', _read)

LAYOUTS = (
    layout_of_messages("kraken", "Kraken's messages", inverse.KRAKEN, CuttingSequencer),
    Layout(
        "kraken",
        "Kraken trade history",
        tried=True,
        first_row=rf"\d{{10}}(\.\d+)?,{NUMBER},{NUMBER}",
        file_name=_PAIR,
        needs_file_name=True,
        names=("time", "price", "volume"),
    ),
    Layout(
        "kraken",
        "Kraken's quarterly trades, whose header is a name short",
        header_row="Price,Volume,Timestamp,Type,Miscellaneous,Trade ID,?",
        file_name=_PAIR,
        names=("price", "volume", "time", "side", "order_type", "miscellaneous", "trade_id"),
    ),
)

UNSUPPORTED = (
    UnsupportedFeed("Kraken's level3 channel", rb'"channel":\s*"level3",\s*"type"', "order-events"),
)
