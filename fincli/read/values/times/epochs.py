"""Times written as numbers. They never pass through a float."""

from typing import cast

import polars as pl

from fincli.declarations.units import DAY, NANOSECONDS, SECOND
from fincli.read.values.cells import as_text

# From 1980 to 2100. Within these years, no value can be read in two units.
_PLAUSIBLE_SECONDS = (315_532_800, 4_102_444_800)
LATEST = 6 * 10**18  # see stamps.YEARS
_EXCEL_1970 = 25_569


def _plausible(unit: int) -> tuple[int, int]:
    low, high = _PLAUSIBLE_SECONDS
    return low * (SECOND // unit), high * (SECOND // unit)


def unit_of(whole: int) -> int | None:
    """Nanoseconds in the unit that puts this epoch in a plausible year."""
    fitting = (u for u in NANOSECONDS.values() if _plausible(u)[0] <= whole <= _plausible(u)[1])
    return next(fitting, None)


def is_before_1980(ns: int) -> bool:
    return ns < _PLAUSIBLE_SECONDS[0] * SECOND


def _whole_and_billionths(values: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    if values.dtype.is_integer():
        return values.cast(pl.Int64, strict=False), None
    text = as_text(values).str.strip_chars()
    if values.dtype.is_float():  # large ones would be written with an exponent
        text = text.zip_with(
            values.abs() < 1e15, values.cast(pl.Int64, strict=False).cast(pl.String)
        )
    whole = text.cast(pl.Int64, strict=False)
    if whole.null_count() == text.null_count():
        return whole, None
    parts = text.str.replace(",", ".", literal=True).str.splitn(".", 2).struct.unnest()
    whole, digits = parts.to_series(0), parts.to_series(1).fill_null("")
    fraction = digits.str.pad_end(9, "0").str.head(9).cast(pl.UInt32, strict=False).cast(pl.Int64)
    sign = 1 - 2 * whole.str.starts_with("-").cast(pl.Int64)
    valid = digits.str.contains("^[0-9]*$")
    return whole.cast(pl.Int64, strict=False), (fraction * sign).set(~valid.fill_null(True), None)


def parse_epochs(values: pl.Series, unit_name: str | None) -> pl.Series:
    """Nanoseconds. With no unit given, each value has the one that makes it plausible."""
    whole, billionths = _whole_and_billionths(values)
    number, fraction = pl.lit(whole), pl.lit(0 if billionths is None else billionths, pl.Int64)
    if unit_name == "excel":  # days since 1900, good to about a millisecond
        ns = (number - _EXCEL_1970) * DAY + fraction * (DAY // SECOND)
        ns = pl.when(number.is_between(0, 90_000)).then((ns + 500_000) // 10**6 * 10**6)
        return pl.select(ns).to_series()

    def in_unit(unit: int, low: int, high: int) -> pl.Expr:
        ns = number * unit + fraction * unit // SECOND
        return pl.when(number.is_between(low, high)).then(ns)

    if unit_name is not None:
        unit = NANOSECONDS[unit_name]
        return pl.select(in_unit(unit, -LATEST // unit, LATEST // unit)).to_series()
    least, most = (unit_of(cast(int, end or 0)) for end in (whole.min(), whole.max()))
    if least and least == most and billionths is None:
        return whole * least
    units = [least] if least and least == most else NANOSECONDS.values()
    return pl.select(pl.coalesce(in_unit(unit, *_plausible(unit)) for unit in units)).to_series()
