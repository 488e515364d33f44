"""Sums down a column that are exact, and so the same in any order and any split of the rows.

Each float becomes an Int128 in the band of magnitudes that it falls in, a column `name#band`.
Ordinary data fills one band. Adding and subtracting the integers loses nothing, which is what
lets batches, files, threads, runs and machines be combined byte for byte.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.sums import INTEGERS, wide_as_floats

_BAND_BITS = 40  # with a float's 52, that leaves room to add 2**35 of a band's largest values
_BAND_ZERO = -10  # band 0 holds magnitudes from 2**-10 up to 2**30
USUAL_BAND = 20  # band 0 as the kernels number it, from the lowest

# A term `name.low` is the term `name` plus what its float lacks, magnified so that both fall in
# the same few bands. Its total is what the float of `name`'s total lacks.
LOW, MAGNIFIER = ".low", 2.0**49


def unit_of(band: int) -> float:
    return 2.0 ** (_BAND_ZERO + (band - USUAL_BAND) * _BAND_BITS - 52)


def _band_in(column: str) -> int:
    return int(column.partition("#")[2]) + USUAL_BAND


def suffix_of(band: int) -> str:
    """What a sum's column has after its term's name."""
    return f"#{band - USUAL_BAND}" if band < INTEGERS else ""


def bands_of(term: pl.DataType, held: Iterable[str] = ()) -> set[int]:
    """The kernels' bands to add a term in at first: the usual one, and those of the `held` sums."""
    return {USUAL_BAND, *map(_band_in, held)} if term.is_float() else {INTEGERS}


def bands_in(bits: int) -> set[int]:
    return {band for band in range(bits.bit_length()) if bits >> band & 1}


def as_words(values: pl.Series) -> pl.Series:
    return values.cast(pl.Float64 if values.dtype.is_float() else pl.Int64)


def sum_column(words: Array, name: str, term: pl.DataType) -> pl.Series:
    """Counts stay Int64. A term that may add up to more says so by being Int128."""
    sums = buffers.column(words, name)
    return sums if term.is_float() or term == pl.Int128 else sums.cast(pl.Int64)


def columns_of(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold the sums called `names`."""
    terms = set(names)
    return [column for column in columns if column.partition("#")[0] in terms]


def total(name: str, columns: Collection[str]) -> pl.Expr:
    """The exact sum called `name` as an ordinary number."""
    held = columns_of([name], columns)
    if held == [name]:
        return pl.col(name)
    value = _nearest(held)
    if name.endswith(LOW):
        coarse = columns_of([name.removesuffix(LOW)], columns)
        value = (value - _nearest(coarse)) * (1 / MAGNIFIER) + _rounded_off(coarse)
    return value.alias(name)


def nearest_floats(bands: Mapping[int, Array]) -> pl.Series:
    """The bands' sums as floats, added from the smallest."""
    totals = buffers.zeros(len(next(iter(bands.values()))) // 2, "d")
    for band, words in sorted(bands.items()):
        wide_as_floats(words, buffers.cast(words, "q"), unit_of(band), totals)
    return buffers.column(totals)


def _nearest(held: list[str]) -> pl.Expr:
    def added(bands: Sequence[pl.Series]) -> pl.Series:
        pairs = zip(held, bands, strict=True)
        return nearest_floats({_band_in(name): buffers.whole(band, "Q") for name, band in pairs})

    return pl.map_batches(held, added, pl.Float64, is_elementwise=True)


def _parts(held: list[str], of: Callable[[pl.Expr], pl.Expr] = lambda sums: sums) -> list[pl.Expr]:
    """Each band's sum as a float, the smallest first."""
    return [
        of(pl.col(column).fill_null(0)).cast(pl.Float64) * unit_of(_band_in(column))
        for column in sorted(held, key=_band_in)
    ]


def _added(parts: list[pl.Expr]) -> pl.Expr:
    return sum(parts[1:], parts[0])


def _rounded_off(held: list[str]) -> pl.Expr:
    """What a total loses when its bands become floats, and when those are added (Knuth's sum)."""
    errors = _parts(held, lambda sums: sums - sums.cast(pl.Float64).cast(pl.Int128))
    so_far, *parts = _parts(held)
    for part in parts:
        added = so_far + part - so_far
        errors.append((so_far - (so_far + part - added)) + (part - added))
        so_far += part
    return _added(errors)


def less(frame: pl.DataFrame, other: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Row by row, the sums of `frame` less those of `other`, as ordinary numbers."""
    names = list(names)
    held = columns_of(names, dict.fromkeys([*frame.columns, *other.columns]))

    def part(source: pl.DataFrame, column: str) -> pl.Series:
        if column not in source.columns:  # a band that first came in a later batch
            return pl.zeros(source.height, pl.Int128, eager=True)
        return source[column].fill_null(0)

    differences = pl.DataFrame({c: part(frame, c) - part(other, c) for c in held})
    return differences.select(total(name, held) for name in names)
