"""Other libraries' tables as Polars frames, by way of the Arrow stream interface."""

from typing import Any

import polars as pl

from fincli.errors import DataError, first_line


def as_polars(value: Any) -> Any:
    """Any other value stays as it is. A stream may be read only once, so it is read whole."""
    if isinstance(value, pl.DataFrame | pl.LazyFrame | pl.Series):
        return value
    if not hasattr(type(value), "__arrow_c_stream__"):
        return value
    try:
        if hasattr(type(value), "reset_index"):
            return pl.from_pandas(_with_index(value))
        return pl.DataFrame(value)
    except (ImportError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise DataError(
            f"the {type(value).__name__} can't be read as a table: {first_line(error)}. "
            "Give each column a name of its own and values of one type."
        ) from None


def _with_index(table: Any) -> Any:
    """A pandas frame with the levels of its index that have a name, or hold times, as columns."""
    table = table.to_frame() if table.ndim == 1 else table.copy(deep=False)
    for nth, name in enumerate(table.index.names):
        level = table.index.get_level_values(nth)
        if name is None and level.inferred_type in ("datetime64", "datetime", "date", "time"):
            name = "time"
        if name is not None and name not in table.columns:
            table[name] = level
    return table
