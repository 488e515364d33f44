"""What vendors' files mean beyond their column names. Data only: an entry for each layout."""

from collections.abc import Mapping
from dataclasses import field, replace

from fincli.records import record

_NUMBER = r"[\d.eE+-]+"
_FLAG = "(?i:true|false)"
_UPDATES = (
    "holds changes to a book, one level or order at a time, which can't be read as {wanted}. "
    "Get the vendor's snapshot or trade file, or rebuild the book first"
)


@record
class Layout:
    name: str
    summary: str
    tried: bool = False  # on a real file, rather than from a description

    # How it is recognised: by all of these that are given.
    header: tuple[str, ...] = ()
    lacks: str | None = None  # a column that the header must not have
    first_row: str | None = None  # a pattern for the comma-joined cells of a file with no header
    file_name: str | None = None  # a pattern whose groups `sym` and `date` become columns
    needs_file_name: bool = False

    names: tuple[str, ...] = ()  # for a file with no header
    level_names: tuple[str, ...] = ()  # repeated after `names` for each level
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # a role's, best first
    zone: str | None = None
    counts_from_midnight: str | None = None  # the unit, for times that do
    time_format: str | None = None  # of times that are digits alone
    price_scale: float | None = None
    scale_from: float = 0  # smaller prices are in plain decimals, and not scaled
    no_price: tuple[float, ...] = ()  # sentinels
    no_size: tuple[float, ...] = ()
    zero_is_no_quote: bool = False
    blank_is_unchanged: bool = False
    sides: Mapping[str, int] = field(default_factory=dict)
    # For "trades" and "quotes": a column, and the values that mark such rows (none: any value).
    rows: Mapping[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)
    refusals: Mapping[str, str] = field(default_factory=dict)
    caution: str | None = None  # for trades


PLAIN = Layout("none", "columns are found by name")


def _binance(kind: str, first_row: str, names: str) -> Layout:
    return Layout(
        "binance",
        f"Binance {kind} without header",
        first_row=first_row,
        names=tuple(names.split()),
        file_name=_BINANCE_FILE,
        columns={"time": ("time",), "price": ("price",), "size": ("qty",)},
    )


_BINANCE_FILE = r"(?P<sym>[A-Z0-9_]+)-(trades|aggTrades|bookTicker)-"
_EPOCH = r"\d{13}(\d{3})?"
_LOBSTER_FILE = r"(?P<sym>[^_]+)_(?P<date>\d{4}-\d\d-\d\d)_\d+_\d+_%s_\d+"
_NO_UPDATES = {
    "trades": _UPDATES.format(wanted="trades"),
    "quotes": _UPDATES.format(wanted="quotes or snapshots"),
}
_TAQ_CAUTION = (
    "TAQ repeats the official open and close (conditions Q and M) and keeps corrected trades; "
    "all are counted unless --where leaves them out"
)
_NEW_YORK, _SHANGHAI = "America/New_York", "Asia/Shanghai"
_CTP_VOLUME = "has only a cumulative volume, which is not the size of a trade. Get a trade file"
_DATABENTO = Layout(
    "databento",
    "Databento CSV, fixed-point or pretty",
    tried=True,
    header=("ts_event", "rtype", "publisher_id", "instrument_id"),
    columns={
        "time": ("ts_recv", "ts_event"),
        "sym": ("symbol", "instrument_id"),
        "venue": ("publisher_id",),
    },
    price_scale=1e9,
    scale_from=1e6,
    no_price=(2.0**63,),
    no_size=(2.0**32 - 1,),
    sides={"a": -1},
    rows={"trades": ("action", ("T",))},
)
_LOBSTER_MESSAGES = Layout(
    "lobster",
    "LOBSTER messages; executions are the trades",
    tried=True,
    first_row=r"\d{1,5}(\.\d+)?,[1-7],-?\d+,\d+,-?\d+,-?1(,\w*)?",
    file_name=_LOBSTER_FILE % "message",
    needs_file_name=True,
    names=("time", "type", "order_id", "size", "price", "direction", "attribution"),
    zone=_NEW_YORK,
    counts_from_midnight="s",
    price_scale=10_000,
    sides={"1": -1, "-1": 1},  # the file gives the resting order's side
    rows={"trades": ("type", ("4", "5", "6"))},
    refusals={"quotes": _NO_UPDATES["quotes"] + " (LOBSTER's orderbook file, beside this one)"},
)

LAYOUTS = (
    Layout(
        "tardis",
        "Tardis incremental book (refused)",
        header=("local_timestamp", "is_snapshot"),
        refusals=_NO_UPDATES,
    ),
    Layout(
        "tardis",
        "Tardis trades, quotes and book snapshots",
        tried=True,
        header=("exchange", "symbol", "timestamp", "local_timestamp"),
    ),
    replace(
        _DATABENTO,
        summary="Databento quotes at intervals",
        tried=False,
        header=(*_DATABENTO.header, "bid_px_00"),
        lacks="action",
        refusals={"trades": "repeats the last trade beside each quote. Get a trades or tbbo file"},
    ),
    _DATABENTO,
    _LOBSTER_MESSAGES,
    Layout(
        "lobster",
        "LOBSTER order book, with the times of its message file",
        tried=True,
        first_row=r"([\d.]+,)?-?\d+(,-?\d+){3}((,-?\d+){4})*",
        file_name=_LOBSTER_FILE % "orderbook",
        needs_file_name=True,
        names=("time",),
        level_names=("ask", "ask_size", "bid", "bid_size"),
        zone=_NEW_YORK,
        counts_from_midnight="s",
        price_scale=10_000,
        no_price=(9_999_999_999, -9_999_999_999),
    ),
    Layout(
        "binance",
        "Binance depth updates (refused)",
        header=("first_update_id", "last_update_id", "update_type"),
        refusals=_NO_UPDATES,
    ),
    Layout(
        "binance",
        "Binance trades and aggTrades",
        header=("price", "is_buyer_maker"),
        file_name=_BINANCE_FILE,
    ),
    Layout(
        "binance",
        "Binance bookTicker",
        header=("update_id", "best_bid_price", "transaction_time"),
        file_name=_BINANCE_FILE,
    ),
    _binance(
        "trades",
        rf"\d+(,{_NUMBER}){{3}},{_EPOCH}(,{_FLAG}){{1,2}}",
        "id price qty quote_qty time is_buyer_maker is_best_match",
    ),
    _binance(
        "aggTrades",
        rf"\d+(,{_NUMBER}){{2}},\d+,\d+,{_EPOCH}(,{_FLAG}){{1,2}}",
        "id price qty first_trade_id last_trade_id time is_buyer_maker is_best_match",
    ),
    _binance(
        "bookTicker",
        rf"\d+(,{_NUMBER}){{4}},{_EPOCH},{_EPOCH}",
        "update_id bid bid_size ask ask_size time event_time",
    ),
    Layout(
        "bybit",
        "Bybit order-book stream (refused)",
        header=("topic", "type", "ts", "data"),
        refusals=_NO_UPDATES,
    ),
    Layout(
        "bybit",
        "Bybit and BitMEX trades",
        header=("timestamp", "tickDirection", "trdMatchID"),
        zone="UTC",
    ),
    Layout(
        "coinbase",
        "Coinbase matches, whose side is the maker's",
        header=("product_id", "maker_order_id", "taker_order_id"),
        sides={"buy": -1, "sell": 1},
    ),
    Layout(
        "kraken",
        "Kraken trade history",
        tried=True,
        first_row=rf"\d{{10}}(\.\d+)?,{_NUMBER},{_NUMBER}",
        file_name=r"(?P<sym>[A-Z0-9]{1,12}(USD[TC]?|EUR|GBP|JPY|CAD|CHF|AUD|XBT|ETH|DAI))\.",
        needs_file_name=True,
        names=("time", "price", "volume"),
    ),
    *(
        Layout(
            "taq",
            f"NYSE Daily TAQ {kind}",
            tried=True,
            header=("Time", "Exchange", "Symbol", mark),
            file_name=r".*(?<!\d)(?P<date>(19|20)\d{6})(?!\d)",
            zone=_NEW_YORK,
            time_format="%H%M%S%9f",
            zero_is_no_quote=True,
            caution=_TAQ_CAUTION,
        )
        for kind, mark in (("trades", "Sale Condition"), ("quotes", "Quote_Condition"))
    ),
    Layout(
        "wrds",
        "WRDS TAQ trades and quotes",
        header=("TIME_M", "SYM_ROOT"),
        columns={"sym": ("SYM_ROOT",), "sym_suffix": ("SYM_SUFFIX",)},
        zone=_NEW_YORK,
        zero_is_no_quote=True,
        caution=_TAQ_CAUTION,
    ),
    Layout(
        "polygon",
        "Polygon (Massive) flat files",
        header=("ticker", "sip_timestamp"),
        columns={"time": ("sip_timestamp",)},
        zero_is_no_quote=True,
    ),
    Layout(
        "refinitiv",
        "Refinitiv Tick History, trades and quotes in one file",
        header=("#RIC", "Date-Time", "Type"),
        columns={"time": ("Date-Time",)},
        rows={"trades": ("Type", ("Trade",)), "quotes": ("Type", ("Quote", "Normalized LL2"))},
    ),
    Layout(
        "histdata",
        "HistData ticks",
        tried=True,
        first_row=rf"\d{{8}} \d{{9}},{_NUMBER},{_NUMBER},\d+",
        file_name=r"(DAT|HISTDATA_COM)_ASCII_(?P<sym>[A-Z0-9]+)_T",
        names=("time", "bid", "ask", "volume"),
        zone="Etc/GMT+5",
    ),
    Layout(
        "dukascopy",
        "Dukascopy ticks without header",
        first_row=rf"\d{{4}}\.\d\d\.\d\d \d\d:\d\d:\d\d\.\d{{3}}(,{_NUMBER}){{4}}",
        names=("time", "bid", "ask", "bid_size", "ask_size"),
        zone="UTC",
    ),
    Layout(
        "truefx",
        "TrueFX ticks",
        first_row=rf"[A-Z]{{3}}/[A-Z]{{3}},\d{{8}} \d\d:\d\d:\d\d\.\d+,{_NUMBER},{_NUMBER}",
        names=("sym", "time", "bid", "ask"),
        zone="UTC",
    ),
    Layout(
        "metatrader",
        "MetaTrader 5 ticks; an empty side is unchanged",
        header=("<DATE>", "<TIME>", "<BID>", "<ASK>"),
        file_name=r"(?P<sym>[^_]+)_\d{12}_\d{12}",
        blank_is_unchanged=True,
        rows={"trades": ("<VOLUME>", ())},
    ),
    *(
        Layout(
            "china",
            f"Shanghai and Shenzhen {kind}",
            tried=tried,
            header=header,
            zone=_SHANGHAI,
            time_format="%H%M%S%3f",
            zero_is_no_quote=True,
            refusals=refusals,
        )
        for kind, tried, header, refusals in (
            ("snapshots", True, ("SecurityID", "BidPrice0", "BidOrderQty0"), {}),
            ("snapshots from Huatai", False, ("HTSCSecurityID", "MDDate", "MDTime"), {}),
            ("trades", False, ("SecurityID", "TradePrice", "TradeBSFlag"), {}),
            ("orders (refused)", False, ("OrderBSFlag", "OrderType"), _NO_UPDATES),
        )
    ),
    *(
        Layout(
            "ctp",
            f"CTP futures snapshots, {language} headings",
            header=(time, millis),
            columns={"time": (time,), "millis": (millis,), "date": dates},
            zone=_SHANGHAI,
            zero_is_no_quote=True,
            refusals={"trades": _CTP_VOLUME},
        )
        for language, time, millis, dates in (
            ("English", "UpdateTime", "UpdateMillisec", ("ActionDay", "TradingDay")),
            ("Chinese", "最后修改时间", "最后修改毫秒", ("业务日期", "日期", "交易日")),
        )
    ),
)
