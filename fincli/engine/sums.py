"""Sums down a column that are exact, and so the same in any order and any split of the rows.

Each float becomes an Int128 in the band of magnitudes that it falls in, a column `name#band`.
Ordinary data fills one band. Adding and subtracting the integers loses nothing, which is what
lets batches, files, threads, runs and machines be combined byte for byte.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import polars as pl

_BAND_BITS = 40  # with a float's 52, that leaves room to add 2**35 of a band's largest values
_BAND_ZERO = -10  # band 0 holds magnitudes from 2**-10 up to 2**30
_LOWEST_BAND = -20


def _floor_of(band: int) -> float:
    return 2.0 ** (_BAND_ZERO + band * _BAND_BITS)


def _unit_of(band: int) -> float:
    return _floor_of(band) * 2.0**-52


def _band_of(magnitude: float) -> int:
    return max((math.frexp(magnitude)[1] - 1 - _BAND_ZERO) // _BAND_BITS, _LOWEST_BAND)


def _bands_in(values: pl.Series) -> range:
    least = cast(float | None, values.min())
    if least is not None and least <= 0:
        values = values.abs()
        least = cast(float | None, values.set((values == 0).fill_null(False), None).min())
    if least is None:
        return range(1)
    return range(_band_of(least), _band_of(cast(float, values.max())) + 1)


def _in_band(value: pl.Expr, band: int) -> pl.Expr:
    return (value * (1 / _unit_of(band))).cast(pl.Int128, wrap_numerical=True)


def _exact(values: pl.Series) -> list[pl.Expr]:
    """The columns to sum in place of this one. Integers are exact as they are; null adds 0."""
    value = pl.col(values.name)
    if not values.dtype.is_float():
        return [value.fill_null(0)]
    bands = _bands_in(values)
    columns = []
    for band in bands:
        part = value
        if len(bands) > 1:
            inside = value.abs().is_between(_floor_of(band), _floor_of(band + 1), closed="left")
            part = pl.when(inside).then(value)
        columns.append(_in_band(part.fill_null(0.0), band).alias(f"{values.name}#{band}"))
    return columns


def exact_terms(
    frame: pl.DataFrame, kept: Sequence[str], terms: Mapping[str, pl.Expr]
) -> pl.DataFrame:
    """The columns `kept`, and `terms` in a form that can be summed exactly."""
    values = frame.with_columns(**terms)
    return values.select(*kept, *(column for name in terms for column in _exact(values[name])))


def columns_of(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold the sums called `names`."""
    wanted = set(names)
    return [column for column in columns if column.partition("#")[0] in wanted]


def total(name: str, columns: Iterable[str]) -> pl.Expr:
    """The exact sum called `name` as an ordinary number."""
    held = columns_of([name], columns)
    if held == [name]:
        return pl.col(name)
    bands = sorted(int(column.partition("#")[2]) for column in held)
    parts = [
        pl.col(f"{name}#{band}").fill_null(0).cast(pl.Float64) * _unit_of(band) for band in bands
    ]
    return sum(parts[1:], parts[0]).alias(name)


def less(frame: pl.DataFrame, other: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Row by row, the sums of `frame` less those of `other`, as ordinary numbers."""
    names = list(names)
    held = columns_of(names, dict.fromkeys([*frame.columns, *other.columns]))

    def part(source: pl.DataFrame, column: str) -> pl.Series | int:
        values = source.get_column(column, default=None)
        return 0 if values is None else values.fill_null(0) if values.has_nulls() else values

    differences = pl.DataFrame({c: part(frame, c) - part(other, c) for c in held})
    return differences.select(total(name, held) for name in names)


def _summed(values: pl.Series) -> list[pl.Expr]:
    """Aggregations that give the sums of `_exact`, by a shorter way where one is as exact."""
    name, least, most = values.name, cast(float, values.min() or 0), cast(float, values.max() or 0)
    if values.dtype == pl.Int64 and least == most == 1 and not values.has_nulls():
        return [pl.len().cast(pl.Int64).alias(name)]
    small = 0 <= least <= most < min(_floor_of(1), 2**53 / max(1, values.len()))
    if values.dtype.is_float() and small and _is_whole(values.head(20)) and _is_whole(values):
        return [_in_band(pl.col(name).sum(), 0).alias(f"{name}#0")]
    return [column.sum() for column in _exact(values)]


def _is_whole(values: pl.Series) -> bool:
    return (values.floor() == values).all()


def partial_totals(
    frame: pl.DataFrame,
    keys: Sequence[str],
    terms: Mapping[str, pl.Expr],
    picks: Mapping[str, pl.Expr] | None = None,
) -> pl.DataFrame:
    """One batch's exact sums of `terms` for each value of `keys`."""
    values = frame.with_columns(**terms)
    summed = [column for name in terms for column in _summed(values[name])]
    return values.lazy().group_by(keys).agg(summed, **(picks or {})).collect()


def sums_by(frame: pl.DataFrame, keys: Sequence[str], terms: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """The sums of `terms` as ordinary numbers, for rows that are all in memory."""
    totals = partial_totals(frame, keys, terms)
    return totals.select(*keys, *(total(name, totals.columns) for name in terms))


def counted(condition: pl.Expr | None = None) -> pl.Expr:
    """A term that counts rows."""
    return pl.lit(1, pl.Int64) if condition is None else condition.cast(pl.Int64)
