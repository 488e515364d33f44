"""A file for each vendor, with all that is known of it. Each gives its `LAYOUTS`."""

import importlib

from fincli.read.vocabulary.layout import Layout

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
LAYOUTS: tuple[Layout, ...] = tuple(
    layout for name in _VENDORS for layout in importlib.import_module(f"{__name__}.{name}").LAYOUTS
)
