"""Binance's public data."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors import inverse
from fincli.read.vendors.derived import first_named, numbers
from fincli.read.vocabulary.layout import FLAG, NUMBER, Layout, Void

_FILE = r"(?P<sym>[A-Z0-9_]+)-(trades|aggTrades|bookTicker)-"
_EPOCH = r"\d{13}(\d{3})?"


_IS_AGGREGATE = "~repeats single trades"
OFF_THE_BOOK = Void(
    "trades", "transfers off the book", ("X", "condition"), "^(NA|INSURANCE_FUND|ADL)$"
)


def _in_coins(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """COIN-M counts contracts of so many dollars. Its trades state the coins; aggTrades don't."""
    if "base_qty" not in table.schema:
        return inverse.BINANCE.offer_coins(layout, table)
    return replace(
        layout.with_columns(size=("base_qty",)),
        summary=f"{layout.summary}; inverse contracts in coins (base_qty)",
        coin_size="base_qty",
        contract_size="qty",
    )


def _klines_in_coins(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """In COIN-M's, `volume` is contracts, and the column for money holds the coins."""
    names = [first_named(table, name) for name in ("low", "high", "volume")]
    names.append(coins := first_named(table, "quote_volume", "quote_asset_volume", "base_volume"))
    if None in names:
        return layout
    columns = list(filter(None, names))
    rows = table.first_rows(columns)
    low, high, volume, other = (numbers(rows[name]) for name in columns)

    def is_the_price(prices: pl.Series) -> bool:
        fits = ((prices >= low * 0.99) & (prices <= high * 1.01)).filter(volume > 0)
        return fits.any() and fits.all()

    dollars = (inverse.BINANCE.dollars, inverse.BINANCE.dollars_of_bitcoin)
    if is_the_price(other / volume) or not any(is_the_price(volume * d / other) for d in dollars):
        return layout
    return replace(
        layout.with_columns(size=(columns[-1],)),
        summary=f"{layout.summary}; inverse contracts in coins ({coins})",
        coin_size=coins,
        contract_size=columns[2],
    )


def _with_sides(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """Under this name the flag is understood."""
    if "m" in table.schema and "is_buyer_maker" not in table.schema:
        table.derive("is_buyer_maker", ["m"], lambda rows: rows["m"])
    if table.schema.keys() >= {"e", "s", "t", "a"}:  # single trades have t, and aggregates a
        singly: set[str] = set()
        for rows in table.read_through({"e": pl.String, "s": pl.String}):
            singly.update(rows.filter(e="trade")["s"].cast(pl.String).unique())

        def is_aggregate(rows: pl.DataFrame) -> pl.Series:
            return (rows["e"] == "aggTrade") & as_text(rows["s"]).is_in(list(singly))

        table.derive(_IS_AGGREGATE, ["e", "s"], is_aggregate)
    return layout


def _headerless(kind: str, first_row: str, names: str) -> Layout:
    return Layout(
        "binance",
        f"Binance {kind} without header",
        first_row=first_row,
        names=tuple(names.split()),
        file_name=_FILE,
        columns={"time": ("time",), "price": ("price",), "size": ("qty",)},
        refine=_in_coins,
    )


_TRADE_ROW = rf"\d+(,{NUMBER}){{3}},{_EPOCH}(,{FLAG}){{1,2}}"
_KLINES = Layout(
    "binance",
    "Binance klines without header",
    first_row=rf"{_EPOCH}(,{NUMBER}){{5}},{_EPOCH}(,{NUMBER}){{5}}",
    names=(
        *("open_time", "open", "high", "low", "close", "volume", "close_time", "quote_volume"),
        *("count", "taker_buy_volume", "taker_buy_quote_volume", "ignore"),
    ),
    file_name=r"(?P<sym>[A-Z0-9_]+)-\d+(s|m|h|d|w|mo)-",
    columns={"time": ("open_time",)},
    refine=_klines_in_coins,
)

LAYOUTS = (
    Layout(
        "binance",
        "Binance trades and aggTrades",
        header=("price", "is_buyer_maker"),
        file_name=_FILE,
        refine=_in_coins,
    ),
    Layout(
        "binance",
        "Binance trades and aggTrades from the API",
        header=("p", "q", "T", "m"),
        cased=True,
        columns={
            "time": ("T",),
            "sym": ("s",),
            "price": ("p",),
            "size": ("q",),
            "trade_id": ("t", "a"),
        },
        rows={"trades": ("e", ("trade", "aggTrade"))},
        void=(
            OFF_THE_BOOK,
            Void("trades", "aggregates of single trades", (_IS_AGGREGATE,), "true"),
        ),
        refine=_with_sides,
    ),
    Layout(
        "binance",
        "Binance bookTicker",
        header=("update_id", "best_bid_price", "transaction_time"),
        file_name=_FILE,
    ),
    replace(
        _headerless("COIN-M trades", _TRADE_ROW, "id price qty base_qty time is_buyer_maker flag"),
        file_name=r"(?P<sym>[A-Z0-9]+USD_(PERP|\d{6}))-trades-",
        needs_file_name=True,
    ),
    _headerless(
        "trades",
        _TRADE_ROW,
        "id price qty quote_qty time is_buyer_maker is_best_match",
    ),
    _headerless(
        "aggTrades",
        rf"\d+(,{NUMBER}){{2}},\d+,\d+,{_EPOCH}(,{FLAG}){{1,2}}",
        "id price qty first_trade_id last_trade_id time is_buyer_maker is_best_match",
    ),
    _headerless(
        "bookTicker",
        rf"\d+(,{NUMBER}){{4}},{_EPOCH},{_EPOCH}",
        "update_id bid bid_size ask ask_size time event_time",
    ),
    _KLINES,
    replace(
        _KLINES,
        summary="Binance klines",
        header=("open_time", "close", "taker_buy_volume"),
        first_row=None,
        names=(),
    ),
)
