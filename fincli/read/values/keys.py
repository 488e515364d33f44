"""Symbols and other names as `KEY`s. Each distinct name is trimmed once, not once for each row."""

import threading

import polars as pl

from fincli.contract.stream import KEY
from fincli.engine.groups import Pairs, number_texts
from fincli.engine.names import as_keys
from fincli.read.values.cells import trimmed


class Names:
    """The `KEY`s of texts, for as long as a run lasts."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._views, self._keys = Pairs(), pl.Series(dtype=KEY)

    def keys_of(self, values: pl.Series) -> pl.Series:
        if values.dtype != pl.String:
            return as_keys(values, trimmed)
        with self._lock:
            if (groups := number_texts(values, self._views)) is None:
                self._views, self._keys = Pairs(), self._keys.clear()
            elif groups.count:
                new = trimmed(values[groups.first_rows]).cast(KEY)
                self._keys = pl.concat([self._keys, new], rechunk=True)
            keys = self._keys
        return groups.spread(keys).alias(values.name) if groups else as_keys(values, trimmed)
