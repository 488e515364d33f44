"""Open, high, low and close, in a form that merges whatever the input's order."""

import polars as pl

from fincli.contract.stream import ROW
from fincli.market.trades.usable import PRICE, USABLE

NAMES = ("open", "high", "low", "close")
_FIRST_RANK, _LAST_RANK = "~first", "~last"  # part of the state format
PICKS = {
    "open": pl.col("open").min_by(_FIRST_RANK),
    "high": pl.max("high"),
    "low": pl.min("low"),
    "close": pl.col("close").max_by(_LAST_RANK),
    _FIRST_RANK: pl.min(_FIRST_RANK),
    _LAST_RANK: pl.max(_LAST_RANK),
}
BEFORE_ALL_ROWS = pl.col(_FIRST_RANK, _LAST_RANK) // 2**63 * 2**63  # of their time, in a later run


def with_terms(frame: pl.DataFrame) -> pl.DataFrame:
    """Trades rank by time, then row. Bars have their own four prices."""
    rank = pl.col(ROW).cast(pl.Int128)
    if "time" in frame.columns:
        rank += pl.col("time").cast(pl.Int128) * 2**63
    are_bars = "close" in frame.columns
    terms = {name: pl.col(name) if are_bars else PRICE for name in NAMES}
    terms |= {_FIRST_RANK: rank, _LAST_RANK: rank}
    return frame.with_columns(pl.when(USABLE).then(v).alias(name) for name, v in terms.items())
