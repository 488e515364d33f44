"""OKX's messages, and its trades from the archive or the API."""

from collections.abc import Iterator
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.feed import (
    IS_BARE,
    SNAPSHOT,
    TRADE,
    UPDATE,
    Capture,
    Feed,
    Form,
    Forms,
    Levels,
    Message,
    are_lists,
    both_sides,
    meaning,
    symbols_in,
    trade,
)
from fincli.read.formats.table import Table
from fincli.read.vendors import inverse
from fincli.read.vendors.numbered_events import layout_of_messages
from fincli.read.vocabulary.layout import Layout, unsupported_feed

_IS_BUY = {"buy": True, "sell": False}
_KINDS = {"snapshot": SNAPSHOT, "update": UPDATE}
# Their levels, and one more for the quicker of two that are alike.
_DEPTHS = {"bbo-tbt": 1, "books5": 5, "books50-l2-tbt": 50, "books": 400, "books-l2-tbt": 401}
_SINGLY_TRADED = symbols_in(rb'"channel":\s*"trades-all",\s*"instId":\s*"([^"]+)"\s*\},\s*"data"')


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    if "action" in body and "instId" in body:  # the archive's lines have no wrapping
        body = {"arg": {"channel": "books", **body}, "action": body["action"], "data": [body]}
    if "arg" not in body or "data" not in body:
        return
    channel, symbol = body["arg"]["channel"], body["arg"].get("instId")
    if channel in _DEPTHS:
        kind = _KINDS[body.get("action", "snapshot")]
        for item in body["data"]:
            levels, ids = (item["bids"], item["asks"]), (item.get("seqId"), item.get("prevSeqId"))
            yield Message(kind, symbol, item["ts"], *levels, *ids, depth=_DEPTHS[channel])
    elif channel == "trades-all" or (
        channel == "trades" and symbol not in capture.surveyed(_SINGLY_TRADED)
    ):
        for item in body["data"]:
            yield trade(
                symbol, item["ts"], item["px"], item["sz"], is_purchase=_IS_BUY[item["side"]]
            )


def _forms() -> Forms:
    def books(at: str, when: pl.Expr, symbol: str, depth: pl.Expr) -> Form:
        return Form(
            when=when,
            each=at.removesuffix("."),
            requires=are_lists(at + "bids", at + "asks"),
            kind=meaning(pl.col("action").fill_null("snapshot"), _KINDS),
            symbol=pl.col(symbol),
            time=pl.col(at + "ts"),
            levels=both_sides(at + "bids", at + "asks"),
            last_id=pl.col(at + "seqId"),
            previous_id=pl.col(at + "prevSeqId"),
            depth=depth,
        )

    channel, is_streamed = pl.col("arg.channel"), IS_BARE & pl.col("instId").is_null()
    is_archived = IS_BARE & pl.col("action").is_not_null() & pl.col("channel*").is_null()
    is_purchase = meaning(pl.col("data[].side"), _IS_BUY)
    single = Form(
        when=is_streamed & (channel == "trades-all"),
        each="data[]",
        kind=pl.lit(TRADE),
        symbol=pl.col("arg.instId"),
        time=pl.col("data[].ts"),
        levels=[Levels("data[]", pl.col("data[].px"), pl.col("data[].sz"), is_purchase)],
    )
    is_of_a_book = is_streamed & channel.is_in(list(_DEPTHS))
    usual = [
        books("data[].", is_of_a_book, "arg.instId", meaning(channel, _DEPTHS)),
        books("", is_archived & pl.col("instId").is_not_null(), "instId", pl.lit(_DEPTHS["books"])),
        single,
        replace(single, when=is_streamed & (channel == "trades"), repeats=_SINGLY_TRADED),
    ]
    return Forms(usual, is_streamed & ~channel.is_in([*_DEPTHS, "trades", "trades-all"]))


_CHANNEL = rb'"arg":\s*\{[^}]*"channel":\s*"(?:%s)"'
_ARCHIVED = rb'\{(?=[^{}\n]*"instId")(?=[^{}\n]*"asks")[^{}\n]*"action":\s*"(?:snapshot|update)"'
_BOOKS = _CHANNEL % "|".join(_DEPTHS).encode() + b"|" + _ARCHIVED
FEED = Feed("okx", _BOOKS, _CHANNEL % b"trades|trades-all", _read, _forms)


def _by_english_names(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    by_role = dict(zip(("trade_id", "side", "size", "price", "time"), table.schema, strict=False))
    layout = layout.with_columns(**{role: (name,) for role, name in by_role.items()})
    return inverse.OKX.offer_coins(layout, table)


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
    Layout(
        "okx",
        "OKX trades from the older archive; sizes of swaps and futures are contracts",
        header_row="trade_id/[^,]*,side/[^,]*,size/[^,]*,price/[^,]*,created_time/[^,]*",
        file_name=r"(?P<sym>.+)-(?:agg)?trades-\d{4}",
        refine=_by_english_names,
    ),
    Layout(
        "okx",
        "OKX's book messages, saved as a table (refused)",
        header=("instId", "action", "asks", "bids"),
        refusals=unsupported_feed("updates", "OKX's book, saved as a table"),
    ),
)
