"""Open, high, low and close, in a form that merges whatever the input's order."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.stream import ROW, unique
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
CLOSE_PICKS = {name: PICKS[name] for name in ("close", _LAST_RANK)}
CLOSE_TIME = (pl.col(_LAST_RANK) // 2**63).cast(pl.Int64)


def _rank(frame: pl.DataFrame) -> pl.Expr:
    """Trades rank by time, then row."""
    rank = pl.col(ROW).cast(pl.Int128)
    return rank + pl.col("time").cast(pl.Int128) * 2**63 if "time" in frame.columns else rank


def with_terms(frame: pl.DataFrame) -> pl.DataFrame:
    """Bars have their own four prices."""
    are_bars = "close" in frame.columns
    terms = {name: pl.col(name) if are_bars else PRICE for name in NAMES}
    terms |= dict.fromkeys((_FIRST_RANK, _LAST_RANK), _rank(frame))
    return frame.with_columns(pl.when(USABLE).then(v).alias(name) for name, v in terms.items())


def closes(rows: pl.DataFrame, keys: Sequence[str], price: pl.Expr = PRICE) -> pl.DataFrame:
    """Each of `rows`, which all have a `price`, as a part that CLOSE_PICKS merge."""
    return rows.select(*unique(keys, ["time"]), _rank(rows).alias(_LAST_RANK), close=price)
