"""Files in Databento's columns whose trades are not as Databento writes them."""

import polars as pl

from fincli.read.checks.sample import Sample
from fincli.read.values.cells import as_text
from fincli.read.vendors.derived import numbers

_TEXTS = ("instrument_id", "action", "side")
_NUMBERS = ("price", "size", "bid_px_00", "ask_px_00", "bid_sz_00", "ask_sz_00")
_PRICE, _SIZE, _BID, _ASK, _BID_SIZE, _ASK_SIZE = map(pl.col, _NUMBERS)
_IS_TRADE = pl.col("action") == "T"
_LEAST_TRADES = 3


def _mostly(sample: Sample, evidence: pl.Expr) -> bool:
    """Of the early rows for which the evidence isn't null. DBN, the vendor's own, has none."""
    table, names = sample.binder.table, (*_TEXTS, *_NUMBERS)
    if sample.binder.layout.book_before_trade != "own row" or not table.schema.keys() >= {*names}:
        return False
    if (raw := next(table.stretches(names), None)) is None:
        return False
    rows = pl.DataFrame([*(as_text(raw[n]) for n in _TEXTS), *(numbers(raw[n]) for n in _NUMBERS)])
    found = rows.select(pl.when(_IS_TRADE).then(evidence)).to_series()
    return found.sum() >= _LEAST_TRADES and found.sum() > found.count() * 2 / 3


def warn_of_resting_sides(sample: Sample) -> None:
    """An aggressor buys above the mid."""
    if sample.conversion.roles.get("side") != "side" or "side" in sample.binder.settings.col:
        return
    above = (2 * _PRICE - _BID - _ASK) / (_ASK - _BID)
    sign = pl.col("side").replace_strict({"B": 1, "A": -1}, default=None, return_dtype=pl.Int8)
    if _mostly(sample, pl.when(_ASK > _BID, above.abs() > 0.01).then(sign * above < 0)):
        flag = sample.binder.settings.col_flag("side")
        sample.binder.report.warn(
            "resting-side",
            "side marks trades near the bid as purchases and those near the ask as sales, so it "
            f"may be the resting order's; {flag}= does without it, and {flag}=side keeps it",
        )


def warn_of_book_after_trade(sample: Sample) -> None:
    """The vendor's trade row repeats the book of the row before it."""
    if not sample.conversion.needs.marks_trades:
        return

    def before(column: pl.Expr) -> pl.Expr:
        return column.shift().over("instrument_id")

    def is_eaten(price: pl.Expr, size: pl.Expr) -> pl.Expr:
        left = pl.when(price == _PRICE).then(size).otherwise(0)
        return pl.when(before(price) == _PRICE).then(left < before(size))

    eaten = pl.coalesce(is_eaten(_BID, _BID_SIZE), is_eaten(_ASK, _ASK_SIZE))
    if _mostly(sample, pl.when(~before(_IS_TRADE)).then(eaten)):
        sample.binder.report.warn(
            "book-after-trade",
            f"the trade rows of {sample.binder.table.file.name} show the book after the trade, "
            "where Databento's show the one before; against quotes, --quote-lag 1ns takes the "
            "book of an earlier time, and for fading-detect use the mbo file",
        )
