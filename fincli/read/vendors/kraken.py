"""Kraken's trade history, both versions of its spot stream, and that of its futures."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.read.formats.feed import (
    IS_ARRAY,
    IS_BARE,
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
    both_sides,
    decimal_microseconds,
    is_none_of,
    iso_microseconds,
    meaning,
    microseconds,
    oldest_first,
    trade,
)
from fincli.read.vendors import inverse
from fincli.read.vendors.numbered_events import each_trade_once, layout_of_messages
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
        subscription
        for b in blocks
        for subscription in re.findall(rb'\{[^{}]*"channel":\s*"book"[^{}]*\}', b)
    )
    fields = (dict(re.findall(rb'"(symbol|depth)":\s*"?([^",}\[]+)', text)) for text in answers)
    return {sent[b"symbol"].decode(): int(sent[b"depth"]) for sent in fields if len(sent) == 2}


def _levels(book: dict[str, Any]) -> Iterator[list[tuple[str, str]]]:
    return ([(x["price"], x["qty"]) for x in book.get(side, ())] for side in ("bids", "asks"))


def _version_2_trade(fill: dict[str, Any]) -> Message:
    terms = fill["symbol"], microseconds(fill["timestamp"]), fill["price"], fill["qty"]
    return trade(*terms, is_purchase=_IS_BUY[fill["side"]], trade_id=fill.get("trade_id"))


def _version_2_books(body: dict[str, Any], capture: Capture) -> Iterator[Message]:
    for book in body["data"]:
        symbol, time = book["symbol"], book.get("timestamp") and microseconds(book["timestamp"])
        bids, asks = _levels(book)
        if body["type"] != "snapshot":
            yield Message(UPDATE, symbol, time, bids, asks, depth=0)
            continue
        fitting = [depth for depth in _DEPTHS if depth >= max(len(bids), len(asks))]
        depth = capture.surveyed(_subscribed).get(symbol) or fitting[0]
        yield Message(SNAPSHOT if time else SEED, symbol, time, bids, asks, depth=depth)


def _futures_trade(fill: dict[str, Any], product: str) -> Message:
    uid = fill.get("uid")  # text, where a message's id is a number
    number = int.from_bytes(hashlib.sha256(uid.encode()).digest()[:7]) if uid else None
    terms = product, fill["time"], fill["price"], fill["qty"]
    return trade(*terms, is_purchase=_IS_BUY[fill["side"]], trade_id=number)


def _futures(body: dict[str, Any]) -> Iterator[Message]:
    feed, product, number = body["feed"], body.get("product_id", ""), body.get("seq")
    if feed == "trade":
        yield _futures_trade(body, product)
    elif feed == "trade_snapshot":
        fills = sorted(
            body["trades"], key=lambda fill: (int(fill["time"]), int(fill.get("seq", 0)))
        )
        yield from (_futures_trade(fill, product) for fill in fills)
    elif feed == "book_snapshot":
        bids, asks = _levels(body)
        yield Message(SNAPSHOT, product, body["timestamp"], bids, asks, number)
    elif feed == "book":
        level = [(body["price"], body["qty"])]
        bids, asks = (level, []) if _IS_BUY[body["side"]] else ([], level)
        previous = number and int(number) - 1
        yield Message(UPDATE, product, body["timestamp"], bids, asks, number, previous)


def _read(body: Any, origin: str, capture: Capture) -> Iterable[Message]:
    if isinstance(body, list):
        return _version_1(body)
    if body.get("channel") == "trade":
        return oldest_first(map(_version_2_trade, body["data"]))
    if body.get("channel") == "book":
        return _version_2_books(body, capture)
    return _futures(body) if "feed" in body and "event" not in body else ()


def _forms_of_version_1() -> list[Form]:
    """Of messages with one part, which leaves out the few that change both sides."""
    channel, has_one_part = pl.col("#2"), IS_ARRAY & pl.col("#4*").is_null()
    is_purchase = meaning(pl.col("#1[].#3"), _IS_BUY)
    trades = Form(
        when=has_one_part & (channel == "trade"),
        each="#1[]",
        kind=pl.lit(TRADE),
        symbol=pl.col("#3"),
        time=decimal_microseconds("#1[].#2"),
        levels=[Levels("#1[]", pl.col("#1[].#0"), pl.col("#1[].#1"), is_purchase)],
    )
    is_update = pl.col("#1.as*").is_null() & pl.col("#1.bs*").is_null()
    sides = both_sides("#1.b", "#1.a")
    update = Form(
        when=has_one_part & channel.str.starts_with("book-") & is_update,
        requires=are_lists("#1.b").fill_null(True) & are_lists("#1.a").fill_null(True),
        kind=pl.lit(UPDATE),
        symbol=pl.col("#3"),
        levels=[replace(side, time=decimal_microseconds(f"{side.each}.#2")) for side in sides],
        depth=channel.str.strip_prefix("book-"),
    )
    return [trades, update]


def _forms() -> Forms:
    channel, number = pl.col("channel"), pl.col("seq").cast(pl.Int64, strict=False)
    is_purchase = meaning(pl.col("data[].side"), _IS_BUY)
    trades = Form(
        when=IS_BARE & (channel == "trade"),
        each="data[]",
        kind=pl.lit(TRADE),
        symbol=pl.col("data[].symbol"),
        time=iso_microseconds("data[].timestamp"),
        levels=[Levels("data[]", pl.col("data[].price"), pl.col("data[].qty"), is_purchase)],
        last_id=pl.col("data[].trade_id"),
        is_unsorted=True,
    )
    update = Form(
        when=IS_BARE & (channel == "book") & (pl.col("type") == "update"),
        each="data[]",
        requires=are_lists("data[].bids", "data[].asks"),
        kind=pl.lit(UPDATE),
        symbol=pl.col("data[].symbol"),
        time=iso_microseconds("data[].timestamp"),
        levels=both_sides("data[].bids", "data[].asks", "price", "qty"),
        depth=pl.lit(0),
    )
    is_not_spot = IS_BARE & is_none_of("channel", "trade", "book")
    of_futures = Form(
        when=is_not_spot & (pl.col("feed") == "book") & pl.col("event*").is_null(),
        requires=number > 0,
        kind=pl.lit(UPDATE),
        symbol=pl.col("product_id"),
        time=pl.col("timestamp"),
        levels=[Levels("", pl.col("price"), pl.col("qty"), meaning(pl.col("side"), _IS_BUY))],
        last_id=number,
        previous_id=number - 1,
    )
    is_other = is_none_of("feed", "trade", "trade_snapshot", "book", "book_snapshot")
    return Forms([*_forms_of_version_1(), trades, update, of_futures], is_not_spot & is_other)


_OF_FUTURES = rb'"feed":\s*"%s(?:_snapshot)?"(?!,\s*"product_ids")'  # not an acknowledgement
_BOOKS = rb'\},\s*"book-\d+"|"channel":\s*"book",\s*"type"|' + _OF_FUTURES % b"book"
_OF_VERSION_1 = rb'\]\],\s*"trade",|'
_TRADES = _OF_VERSION_1 + rb'"channel":\s*"trade",\s*"type"|' + _OF_FUTURES % b"trade"
_WRAPPED_TRADES = _OF_VERSION_1 + _OF_FUTURES % b"trade" + rb'[^\n]*"product_id"'
FEED = Feed("kraken", _BOOKS, _TRADES, _read, _forms, wrapped_trades=_WRAPPED_TRADES)

LAYOUTS = (
    each_trade_once(
        layout_of_messages("kraken", "Kraken's messages", inverse.KRAKEN, CuttingSequencer)
    ),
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
