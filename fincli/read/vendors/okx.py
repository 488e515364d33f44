"""OKX's messages, and its trades from the archive or the API."""

from collections.abc import Iterator
from typing import Any

from fincli.read.formats.feed import (
    SNAPSHOT,
    UPDATE,
    Capture,
    Feed,
    Message,
    symbols_in,
    trade,
)
from fincli.read.layout import Layout
from fincli.read.vendors import inverse
from fincli.read.vendors.numbered_events import layout_of_messages

_IS_BUY = {"buy": True, "sell": False}
_KINDS = {"snapshot": SNAPSHOT, "update": UPDATE}
# Their levels, and one more for the quicker of two that are alike.
_DEPTHS = {"bbo-tbt": 1, "books5": 5, "books50-l2-tbt": 50, "books": 400, "books-l2-tbt": 401}
_SINGLY_TRADED = symbols_in(rb'"channel":\s*"trades-all",\s*"instId":\s*"([^"]+)"\s*\},\s*"data"')


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    if "arg" not in body or "data" not in body:
        return
    channel, symbol = body["arg"]["channel"], body["arg"].get("instId")
    if channel in _DEPTHS:
        kind = _KINDS[body.get("action", "snapshot")]
        for own in body["data"]:
            levels, ids = (own["bids"], own["asks"]), (own.get("seqId"), own.get("prevSeqId"))
            yield Message(kind, symbol, own["ts"], *levels, *ids, depth=_DEPTHS[channel])
    elif channel == "trades-all" or (
        channel == "trades" and symbol not in capture.surveyed(_SINGLY_TRADED)
    ):
        for own in body["data"]:
            yield trade(symbol, own["ts"], own["px"], own["sz"], is_purchase=_IS_BUY[own["side"]])


_CHANNEL = rb'"arg":\s*\{[^}]*"channel":\s*"(?:%s)"'
FEED = Feed("okx", _CHANNEL % "|".join(_DEPTHS).encode(), _CHANNEL % b"trades|trades-all", _read)

_TRADES = tuple(
    Layout(
        "okx",
        f"OKX trades from the {source}; sizes of swaps and futures are contracts",
        header=header,
        lacks="ordid",
        refine=lambda layout, table, _: inverse.OKX.offer_coins(layout, table),
    )
    for source, header in (
        ("archive", ("instrument_name", "trade_id", "size", "created_time")),
        ("API", ("instId", "tradeId", "px", "sz")),
    )
)
LAYOUTS = (
    layout_of_messages(
        "okx", "OKX's messages; sizes of swaps and futures are contracts", inverse.OKX
    ),
    *_TRADES,
)
