"""A file for each vendor, with all that is known of it. Each gives its `LAYOUTS`."""

import importlib
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

from fincli.read.vocabulary.layout import Layout

if TYPE_CHECKING:
    from fincli.read.formats.feed import Feed, UnsupportedFeed

# The first layout that fits a file is taken.
_VENDORS = (
    "tardis",
    "databento",
    "lobster",
    "binance_depth",
    "binance",
    "bybit",
    "coinbase",
    "kraken",
    "taq",
    "polygon",
    "refinitiv",
    "histdata",
    "dukascopy",
    "truefx",
    "metatrader",
    "lean",
    "china",
    "ctp",
    "alpaca",
    "algoseek",
    "bitstamp",
    "deribit",
    "finam",
    "gate",
    "hyperliquid",
    "ninjatrader",
    "okx",
    "sierra",
    "thetadata",
    "tushare",
    "zerodha",
    "fix",
    "plain_events",
)
_FEEDS = ("binance_depth", "bybit", "okx", "kraken", "coinbase")
_WITH_UNSUPPORTED_FEEDS = ("bitstamp", "bybit", "coinbase", "deribit", "kraken")
# No vendor's header is made of these alone, so a file whose header is needs none loaded.
OWN_NAMES = {"time", "sym", "venue", "side", "price", "size", "bid", "ask", "bid_size", "ask_size"}


def _vendor(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")


@cache
def layouts() -> tuple[Layout, ...]:
    return tuple(layout for name in _VENDORS for layout in _vendor(name).LAYOUTS)


def feeds() -> "list[Feed]":
    return [_vendor(name).FEED for name in _FEEDS]


def unsupported_feeds() -> "list[UnsupportedFeed]":
    return [feed for name in _WITH_UNSUPPORTED_FEEDS for feed in _vendor(name).UNSUPPORTED]
