"""--having: a condition bound to a result's columns."""

from collections.abc import Sequence

import polars as pl

from fincli.errors import UsageError, did_you_mean, listing
from fincli.read.selection.condition import parse_condition
from fincli.read.selection.where import View, Where
from fincli.read.values.cells import as_text


class Having:
    def __init__(self, typed: str, columns: Sequence[str]) -> None:
        self._condition = condition = parse_condition(typed, "--having")
        self._columns = {name: _column_called(name, columns) for name in condition.names}
        if condition.compares_dates:
            self._condition = condition.with_iso_dates(None)

    def keeps(self, rows: pl.DataFrame) -> pl.Series:
        views = tuple(
            (name, column, self._view(name, rows[column])) for name, column in self._columns.items()
        )
        zoned = pl.selectors.datetime(time_zone="*")
        local = rows.with_columns(zoned.dt.replace_time_zone(None))

        def number(column: str) -> pl.Series:
            values = local[column]
            return (values if values.dtype.is_numeric() else as_text(values)).cast(
                pl.Float64, strict=False
            )

        verdicts = Where(self._condition, views).keeps(local, number, lambda: local["time"])
        if verdicts.dtype != pl.Boolean:
            raise self._condition.unusable("it is not true or false")
        return verdicts

    def _view(self, name: str, values: pl.Series) -> View:
        is_compared = self._condition.compares_with_number(name)
        if values.dtype.is_temporal() and is_compared:
            raise self._condition.unusable(f"{name} needs a date or time, such as '2024-03-25'")
        if values.dtype.is_integer() or values.dtype.is_temporal() or values.dtype == pl.Boolean:
            return "as stored"
        if values.dtype.is_numeric() or is_compared:
            return "decimal" if self._condition.needs_decimals else "number"
        return "text"


def _column_called(name: str, columns: Sequence[str]) -> str:
    if name in columns:
        return name
    if column := next((each for each in columns if each.lower() == name.lower()), None):
        return column
    raise UsageError(
        f"--having names {name!r}, but the result has the columns {listing(columns)}."
        f"{did_you_mean(name, columns)} A text goes in single quotes, as in sym = 'ACME'. "
        "To select by a column of the input, use --where."
    )
