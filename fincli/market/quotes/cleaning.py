"""The rules of --clean, after Barndorff-Nielsen, Hansen, Lunde and Shephard (2009)."""

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, ROW, Shape, Stream, unique
from fincli.engine.decimals import minus
from fincli.engine.groups import matched
from fincli.engine.sizes import in_slices
from fincli.engine.sorter import stack
from fincli.market.quotes.prevailing import Quotes

_WIDEST = 50  # times the day's median spread
_DAY, _SPREAD, _COUNT, _MEDIAN = "~day", "~spread", "~count", "~median"


def _spreads(quotes: pl.DataFrame, shape: Shape, keys: list[str]) -> pl.DataFrame:
    day = shape.clock.day(pl.col("time")) if "time" in quotes.columns else pl.lit(0, pl.Int64)
    return quotes.select(*keys, day.alias(_DAY), minus(ASK, BID).alias(_SPREAD))


class UnsoundQuotes:
    """Those that are crossed, or far wider than the median of their instrument's day."""

    def __init__(self, quotes: Stream) -> None:
        shape = self._shape = quotes.shape
        self._keys = unique(shape.instrument, filter(shape.has, ["venue"]))
        days = [*self._keys, _DAY]

        def counted(frame: pl.DataFrame) -> pl.DataFrame:
            spreads = _spreads(frame, shape, self._keys).filter(pl.col(_SPREAD) >= 0)
            return spreads.group_by(*days, _SPREAD).len(_COUNT).cast({_COUNT: pl.Int64})

        counts = stack(quotes.read(counted)).group_by(*days, _SPREAD).sum().sort(_SPREAD)
        twice, whole = 2 * pl.col(_COUNT).cum_sum(), pl.sum(_COUNT)
        low, high = (
            pl.col(_SPREAD).filter(past).first() for past in (twice >= whole, twice > whole)
        )
        self._medians = counts.group_by(days).agg(((low + high) * 0.5).alias(_MEDIAN))

    def among(self, quotes: pl.DataFrame, remarks: Remarks) -> pl.Series:
        spreads = _spreads(quotes, self._shape, self._keys)
        spreads = spreads.hstack(matched(spreads, self._medians, [*self._keys, _DAY]))
        is_crossed, is_wide = spreads.select(
            crossed=pl.col(_SPREAD) < 0,
            wide=(minus(pl.col(_SPREAD), _WIDEST * pl.col(_MEDIAN)) > 0) & (pl.col(_MEDIAN) > 0),
        ).fill_null(False)
        remarks.count_in_note("crossed quotes, left out by --clean", is_crossed.sum())
        remarks.count_in_note(
            f"quotes over {_WIDEST} times their day's median spread, left out by --clean",
            is_wide.sum(),
        )
        return is_crossed | is_wide


class StrayTrades:
    """Those more than a spread outside their quote. One with no quote is not among them."""

    def __init__(self, trades: Stream, quotes: Quotes) -> None:
        price, spread = pl.col("price"), minus(ASK, BID)
        outside = pl.max_horizontal(minus(price, ASK), minus(BID, price))
        strays, self.judged = [], 0
        for frame in in_slices(quotes.pairing.lockstep.read(trades, quotes.pairing.keys), 2):
            quoted = frame[[ROW, "price"]].hstack(quotes.prevailing(frame, "trades"))
            is_stray = quoted.select(minus(outside, spread) > 0).to_series()
            strays.append(quoted[ROW].filter(is_stray))
            self.judged += is_stray.count()
        quotes.finish()
        self.rows = pl.concat(strays)

    def among(self, trades: pl.DataFrame, remarks: Remarks) -> pl.Series:
        is_stray = trades[ROW].is_in(self.rows.implode())
        remarks.count_in_note(
            "trades more than a spread outside their quote, left out by --clean", is_stray.sum()
        )
        return is_stray
