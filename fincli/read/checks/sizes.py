"""Sizes that are not those of single trades."""

import polars as pl

from fincli.read import roles
from fincli.read.formats.table import Table
from fincli.report import Report

_CUMULATIVE_ROWS = 30


def warn_if_cumulative(table: Table, size: str, sym: str | None, report: Report) -> None:
    """A plain `volume` that never falls is likely the day's total so far."""
    if roles.plain(size) not in ("volume", "vol", "成交量"):
        return
    sizes = table.sample(size)
    symbols = table.sample(sym) if sym else [""] * len(sizes)
    if len(symbols) != len(sizes) or len(sizes) < _CUMULATIVE_ROWS:
        return
    frame = pl.DataFrame({"sym": symbols, "size": pl.Series(sizes).cast(pl.Float64, strict=False)})
    steps = frame.select(pl.col("size").diff().over("sym")).to_series()
    if (steps >= 0).all() and (steps > 0).sum() >= _CUMULATIVE_ROWS - 1:
        report.warn(
            f"{size} never falls in {table.file.name}, so it may be cumulative; "
            "if it is, the result is wrong (name each trade's size with --col size=NAME)"
        )
