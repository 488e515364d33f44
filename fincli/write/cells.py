"""A result's cells in the types that text and workbooks can hold."""

from collections.abc import Callable

import polars as pl
import polars.selectors as cs

from fincli.contract.clock import iso_format

Write = Callable[[bytes], object]


def with_iso_times(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        column.dt.to_string(iso_format(column.dtype))
        for column in frame
        if column.dtype == pl.Time or isinstance(column.dtype, pl.Datetime)
    )


def as_plain_cells(frame: pl.DataFrame) -> pl.DataFrame:
    """Kept columns of types that CSV has no spelling for, as text."""
    odd = frame.select(cs.nested() | cs.duration() | cs.binary())
    if not odd.width:
        return frame
    return frame.with_columns(
        pl.DataFrame({"v": column.bin.encode("hex") if column.dtype == pl.Binary else column})
        .select(pl.struct("v").struct.json_encode().str.slice(5).str.strip_suffix("}"))
        .to_series()
        .replace("null", None)
        .alias(column.name)
        for column in odd
    )
