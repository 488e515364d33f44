"""The hashes that come more than once, among more than memory may hold."""

import polars as pl

from fincli.engine.attempt import with_seams
from fincli.engine.sorter import Sorter

_KEY = pl.col("key")


class Repeats:
    def __init__(self) -> None:
        self._sorter = Sorter(["key"], lambda keys: keys.sort("key"))
        self.add(pl.Series(dtype=pl.UInt64))

    def add(self, hashes: pl.Series) -> None:
        self._sorter.add(hashes.alias("key").to_frame())

    def keys(self) -> pl.Series:
        """Nothing may be added afterwards."""
        parts = (part for pair in with_seams(iter(self._sorter.take([]))) for part in pair)
        return pl.concat([part.filter(_KEY.eq(_KEY.shift())) for part in parts])["key"]
