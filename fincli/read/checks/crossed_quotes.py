"""Symbols whose bid is mostly above their ask, as when the two columns are swapped."""

import polars as pl

from fincli.contract.answers import (
    SPAN,
    answer,
)
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, POOL
from fincli.engine.decimals import minus
from fincli.engine.sorter import stack
from fincli.read.checks.check import Watcher

_FEWEST = 3
_IS_CROSSED = minus(ASK, BID) < 0


class CrossedQuotes(Watcher):
    name = "crossed-quotes"

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        """Only a symbol that is mostly crossed in some batch can be so in all."""
        if len(self.shape.depth) == 2 and (frame["bid"] > frame["ask"]).any():
            suspects = self._counts(frame).filter(2 * pl.col("crossed") > pl.col("quotes"))
            remarks.see(f"crossed symbols in the {self.settings.name}", suspects["sym"])

    def _counts(self, frame: pl.DataFrame) -> pl.DataFrame:
        sym = pl.col("sym") if self.shape.has("sym") else pl.when(POOL).then(pl.lit(""))
        groups = frame.group_by(sym.alias("sym"))
        return groups.agg(crossed=_IS_CROSSED.sum(), quotes=_IS_CROSSED.count())

    def finish(self, remarks: Remarks) -> None:
        if not remarks.seen(f"crossed symbols in the {self.settings.name}"):
            return
        counts = stack(self.watched.stream.read(self._counts)).group_by("sym").sum()
        sources = self.shape.sources
        can_swap = " to " not in sources["bid"] if {"bid", "ask"} <= {*sources} else False
        swap = (
            [answer("swaps them", col={"bid": sources["ask"], "ask": sources["bid"]})]
            if can_swap
            else []
        )
        for symbol, crossed, quotes in counts.rows():
            if crossed >= _FEWEST and 2 * crossed > quotes:
                stop = finding(
                    "crossed-quotes/most",
                    f"the bid{symbol and f' of {symbol}'} is above the ask in {crossed:,} of "
                    f"{quotes:,} quotes",
                    *swap,
                    answer("leaves out an auction's hours", hours=SPAN),
                    symbol=symbol,
                )
                remarks.add(stop.of_input(self.settings.aim))
