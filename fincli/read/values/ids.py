"""Ids of orders and fills."""

import polars as pl

from fincli.read.values.cells import is_blank, trimmed

IDS = ("order_id", "replaces", "client_id", "client_replaces", "exec_id", "undoes", "parent_id")


def read_ids(values: pl.Series) -> pl.Series:
    """Ids as text, with "" for a blank or FIX's NONE. The 1001.0 that pandas writes is 1001."""
    if values.dtype.is_signed_integer():
        return values.cast(pl.String).fill_null("")
    text = trimmed(values)
    if text.str.ends_with(".0").any():
        text = text.str.replace(r"^(\d+)\.0$", "${1}")
    return text.set(is_blank(text), "")
