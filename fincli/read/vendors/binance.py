"""Binance's public data."""

from fincli.read.layout import FLAG, NO_UPDATES, NUMBER, Layout

_FILE = r"(?P<sym>[A-Z0-9_]+)-(trades|aggTrades|bookTicker)-"
_EPOCH = r"\d{13}(\d{3})?"


def _headerless(kind: str, first_row: str, names: str) -> Layout:
    return Layout(
        "binance",
        f"Binance {kind} without header",
        first_row=first_row,
        names=tuple(names.split()),
        file_name=_FILE,
        columns={"time": ("time",), "price": ("price",), "size": ("qty",)},
    )


LAYOUTS = (
    Layout(
        "binance",
        "Binance depth updates (refused)",
        header=("first_update_id", "last_update_id", "update_type"),
        refusals=NO_UPDATES,
    ),
    Layout(
        "binance",
        "Binance trades and aggTrades",
        header=("price", "is_buyer_maker"),
        file_name=_FILE,
    ),
    Layout(
        "binance",
        "Binance bookTicker",
        header=("update_id", "best_bid_price", "transaction_time"),
        file_name=_FILE,
    ),
    _headerless(
        "trades",
        rf"\d+(,{NUMBER}){{3}},{_EPOCH}(,{FLAG}){{1,2}}",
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
)
