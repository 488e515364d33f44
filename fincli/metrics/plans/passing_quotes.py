"""The quotes that trades are matched with, as a book of the trades' own groups and hours."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import EXTRA, KEY, POOL
from fincli.engine.attempt import unchanged
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import Pairing


class PassingQuotes:
    """`shape` is that of the batches that `regrouped` gives."""

    def __init__(self, pairing: Pairing) -> None:
        trades, keys = pairing.main.shape, pairing.keys
        self._pairing, self._period = pairing, pairing.main.period()
        self.shape = replace(trades, start=self._period.start)
        self._borrowed: list[pl.Expr] = []
        self.lacking: list[str] = []  # the trades' groups that the quotes can't be put in
        for key in (key for key in trades.series if key not in (*keys, POOL)):
            name = key.removeprefix(EXTRA)
            if key == "sym":
                self._borrowed.append(pl.lit(self._only_symbol(), KEY).alias(key))
            elif "venue" in keys and name in ("venue", trades.sources.get("venue")):
                self._borrowed.append(pl.col("venue").alias(key))
            else:
                self.lacking.append(name)

    def _only_symbol(self) -> str | None:
        """Quotes with no symbol are matched only with trades that have one throughout."""
        batches = self._pairing.main.read(unchanged)
        return next((batch["sym"][0] for batch in batches if batch.height), None)

    def regrouped(self, quotes: pl.DataFrame) -> pl.DataFrame:
        """Those from before --from are kept, since the last of them still prevails."""
        if (is_chosen := self._period.mask(quotes)) is not None:
            quotes = quotes.filter(is_chosen)
        quotes = quotes.with_columns(self._borrowed) if self._borrowed else quotes
        return spelt_alike(quotes, self._pairing.labels)
