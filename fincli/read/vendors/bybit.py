"""Bybit's and BitMEX's public data."""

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
    UnsupportedFeed,
    are_lists,
    both_sides,
    meaning,
    trade,
)
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors import inverse
from fincli.read.vendors.derived import numbers
from fincli.read.vendors.numbered_events import layout_of_messages
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout, unsupported_feed

_IS_BUY = {"Buy": True, "Sell": False}
_AMOUNTS = ("size", "price", "homeNotional", "foreignNotional")


def _coins(rows: pl.DataFrame) -> pl.Series:
    """BitMEX has the coins in homeNotional, and Bybit's inverse contracts in foreignNotional."""
    size, price, home, foreign = (pl.lit(numbers(column)) for column in rows)
    is_home = (home * price - foreign).abs() <= (foreign * price - home).abs()
    coins = pl.when(is_home & (size == foreign)).then(home).when(~is_home & (size == home))
    stated = coins.then(foreign).cast(pl.String).fill_null(pl.lit(as_text(rows[:, 0])))
    return pl.select(stated).to_series()


def _in_coins(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    sources = [name for amount in _AMOUNTS for name in roles.named(amount, table.schema)]
    if len(sources) != len(_AMOUNTS):
        return layout
    rows = table.first_rows(sources)[sources]
    # Bybit's files hold one symbol. BitMEX's hold all, sorted, and so XBTUSD comes late.
    is_bitmex = "D" in "".join(table.sample(roles.named("timestamp", table.schema)[0])[:1])
    if not is_bitmex and numbers(_coins(rows)).equals(numbers(rows[:, 0])):
        return layout
    table.derive(inverse.COINS, sources, _coins)
    return replace(
        layout.with_columns(size=(inverse.COINS,)),
        summary=f"{layout.summary}; inverse contracts in coins (homeNotional or foreignNotional)",
        coin_size=inverse.COINS,
        contract_size=sources[0],
    )


def _read(body: dict[str, Any], origin: str, capture: Capture) -> Iterator[Message]:
    channel, *rest = str(body.get("topic")).split(".")
    if channel == "publicTrade":
        for item in body["data"]:
            yield trade(item["s"], item["T"], item["p"], item["v"], is_purchase=_IS_BUY[item["S"]])
    elif channel == "orderbook" and rest and rest[0].isdigit():
        book = body["data"]
        number = int(book["u"])  # it starts again at 1, with a whole book
        kind = SNAPSHOT if body["type"] == "snapshot" or number == 1 else UPDATE
        levels = book["b"], book["a"]
        time = body.get("cts") or body["ts"]  # the former is on the clock of the trades
        yield Message(kind, book["s"], time, *levels, number, number - 1, depth=int(rest[0]))


def _forms() -> Forms:
    topic, number = pl.col("topic"), pl.col("data.u").cast(pl.Int64, strict=False)
    is_whole = (pl.col("type") == "snapshot") | (number == 1)
    is_purchase = meaning(pl.col("data[].S"), _IS_BUY)
    trades = Form(
        when=IS_BARE & topic.str.starts_with("publicTrade."),
        each="data[]",
        kind=pl.lit(TRADE),
        symbol=pl.col("data[].s"),
        time=pl.col("data[].T"),
        levels=[Levels("data[]", pl.col("data[].p"), pl.col("data[].v"), is_purchase)],
    )
    books = Form(
        when=IS_BARE & topic.str.contains(r"^orderbook\.\d+\."),
        requires=are_lists("data.b", "data.a") & (number > 0) & pl.col("type").is_not_null(),
        kind=pl.when(is_whole).then(pl.lit(SNAPSHOT)).otherwise(pl.lit(UPDATE)),
        symbol=pl.col("data.s"),
        time=pl.coalesce("cts", "ts"),
        levels=both_sides("data.b", "data.a"),
        last_id=number,
        previous_id=number - 1,
        depth=topic.str.split(".").list.get(1),
    )
    return Forms([trades, books], IS_BARE & ~topic.str.contains("^(publicTrade|orderbook)"))


FEED = Feed("bybit", rb'"topic":\s*"orderbook\.\d', rb'"topic":\s*"publicTrade\.', _read, _forms)
UNSUPPORTED = (UnsupportedFeed("BitMEX's orderBookL2", rb'"table":\s*"orderBookL2', "updates"),)

LAYOUTS = (
    layout_of_messages("bybit", "Bybit's messages", inverse.BYBIT),
    Layout(
        "bybit",
        "Bybit's older streams, and messages not one on each line (refused)",
        header=("topic", "type", "ts", "data"),
        refusals=unsupported_feed("updates"),
    ),
    Layout(
        "bybit",
        "Bybit and BitMEX trades",
        header=("timestamp", "tickDirection", "trdMatchID"),
        zone="UTC",
        refine=_in_coins,
    ),
    Layout(
        "bybit",
        "BitMEX quotes",
        header_row="timestamp,symbol,bidSize,bidPrice,askPrice,askSize(,pool)?",
        zone="UTC",
    ),
    Layout(
        "bybit",
        "Bybit spot trades",
        header_row="id,timestamp,price,volume,side(,rpi)?",
        file_name=r"(?P<sym>[A-Z0-9]{4,})[-_]\d{4}-\d\d",
        needs_file_name=True,
    ),
)
