"""Keys are text, yet a strike is the same whether a file writes 500 or 500.00."""

from collections.abc import Iterable

import polars as pl

from fincli.stream import EXTRA

_TRAILING_ZEROS = r"^(-?\d+)(?:(\.\d*[1-9])0*|\.0*)$"


def spelt_alike(frame: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
    """The frame with one spelling for each number in those `keys` that are a file's own columns."""
    for key in (key for key in keys if key.startswith(EXTRA)):
        written = frame[key].unique()
        shortest = written.str.replace(_TRAILING_ZEROS, "${1}${2}")
        if (written != shortest).any():
            frame = frame.with_columns(frame[key].replace(written, shortest))
    return frame
