"""Ids of any type as 64-bit numbers: integers as they are, and texts by their fingerprints."""

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.replay_orders import fingerprint


def numbers_of(ids: pl.Series) -> Array:
    if ids.dtype.is_integer():
        return buffers.whole(ids.cast(pl.Int64, wrap_numerical=True), "Q")
    ids, prints = ids.fill_null(""), buffers.zeros(ids.len(), "Q")
    text = memoryview(ids.str.join("").item().encode())
    fingerprint(text, buffers.whole(ids.str.len_bytes().cast(pl.Int64), "q"), prints)
    return prints
