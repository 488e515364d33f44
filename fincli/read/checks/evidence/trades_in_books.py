"""The trades of a file in Databento's columns, each beside a book."""

import polars as pl

from fincli.read.checks.profile import Profile
from fincli.read.values.cells import as_text
from fincli.read.values.numbers import parse_numbers
from fincli.read.vocabulary import roles

_TEXTS = ("instrument_id", "action", "side")
_NUMBERS = ("price", "size", "bid_px_00", "ask_px_00", "bid_sz_00", "ask_sz_00")
PRICE, SIZE, BID, ASK, BID_SIZE, ASK_SIZE = map(pl.col, _NUMBERS)
IS_TRADE = pl.col("action") == "T"
_LEAST_TRADES = 3


def mostly(profile: Profile, evidence: pl.Expr) -> bool:
    """Of the early rows for which the evidence isn't null. DBN, the vendor's own, has none."""
    table, names = profile.table, (*_TEXTS, *_NUMBERS)
    spelt = {column: name for name in names for column in roles.named(name, table.schema)[:1]}
    if profile.layout.book_before_trade != "own row" or len(spelt) < len(names):
        return False
    if (raw := next(table.stretches(spelt), None)) is None:
        return False
    raw = raw.rename(spelt)
    numbers = (parse_numbers(raw[n], profile.reading.decimal_comma).alias(n) for n in _NUMBERS)
    rows = pl.DataFrame([*(as_text(raw[n]) for n in _TEXTS), *numbers])
    agrees = rows.select(pl.when(IS_TRADE).then(evidence)).to_series()
    return agrees.sum() >= _LEAST_TRADES and agrees.sum() > agrees.count() * 2 / 3
