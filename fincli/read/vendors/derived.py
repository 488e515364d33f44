"""Reading cells for the columns that layouts add."""

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.vocabulary import roles


def numbers(values: pl.Series) -> pl.Series:
    """Null where a cell is no plain number."""
    if values.dtype == pl.String:
        values = values.str.strip_chars()
    return values.cast(pl.Float64, strict=False)


def sides(buys: pl.Series, sells: pl.Series) -> pl.Series:
    """Null where a row is marked as both, or as neither."""
    side = pl.when(buys & ~sells).then(pl.lit("buy")).when(sells & ~buys).then(pl.lit("sell"))
    return pl.select(side).to_series()


def first_named(table: Table, *names: str) -> str | None:
    return next((column for name in names for column in roles.named(name, table.schema)), None)
