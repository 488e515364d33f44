"""Sums down a column that are exact, and so the same in any order and any split of the rows.

Each float becomes an Int128 in the band of magnitudes that it falls in, a column `name#band`.
Ordinary data fills one band. Adding and subtracting the integers loses nothing, which is what
lets batches, files, threads, runs and machines be combined byte for byte.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

import polars as pl

from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array, Format
from fincli.engine.groups import Groups, groups_of
from fincli.engine.terms import Addends, Names, Terms, addends_of
from fincli.kernels.limbs import add_terms, most_rows, settle_limbs
from fincli.kernels.sums import INTEGERS, add_integers, wide_as_floats
from fincli.kernels.types import side_by_side

_GROUP = "~group"
Picks = Mapping[str, pl.Expr]

_BAND_BITS = 40  # with a float's 52, that leaves room to add 2**35 of a band's largest values
_BAND_ZERO = -10  # band 0 holds magnitudes from 2**-10 up to 2**30
_USUAL_BAND = 20  # band 0 as the kernels number it, from the lowest

# A term `name.low` is the term `name` plus what its float lacks, magnified so that both fall in
# the same few bands. Its total is what the float of `name`'s total lacks.
LOW, MAGNIFIER = ".low", 2.0**49


def _unit_of(band: int) -> float:
    return 2.0 ** (_BAND_ZERO + (band - _USUAL_BAND) * _BAND_BITS - 52)


def _band_in(column: str) -> int:
    return int(column.partition("#")[2]) + _USUAL_BAND


def suffix_of(band: int) -> str:
    """What a sum's column has after its term's name."""
    return f"#{band - _USUAL_BAND}" if band < INTEGERS else ""


def bands_of(term: pl.DataType, held: Iterable[str] = ()) -> set[int]:
    """The kernels' bands to add a term in at first: the usual one, and those of the `held` sums."""
    return {_USUAL_BAND, *map(_band_in, held)} if term.is_float() else {INTEGERS}


def bands_in(bits: int) -> set[int]:
    return {band for band in range(bits.bit_length()) if bits >> band & 1}


def as_words(values: pl.Series) -> pl.Series:
    return values.cast(pl.Float64 if values.dtype.is_float() else pl.Int64)


def sum_column(words: Array, name: str, term: pl.DataType) -> pl.Series:
    """Counts stay Int64. A term that may add up to more says so by being Int128."""
    sums = buffers.column(words, name)
    return sums if term.is_float() or term == pl.Int128 else sums.cast(pl.Int64)


class Sums:
    """The sums of terms by the number of their group or bucket, in arrays that stay in place."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._count, self._unsettled = terms, 0, 0
        self._layout: list[Names] = []  # of the limbs: the counts, then each term of floats
        self._limbs: dict[int, Array] = {}  # by band
        self._words: dict[tuple[str, int], Array] = {}  # by name and band
        self._types: dict[str, pl.DataType] = {}

    def add(self, frame: pl.DataFrame, numbers: Array, count: int) -> None:
        """Null adds 0, and true 1."""
        self._count = count
        for start in range(0, frame.height or 1, sizes.LIMB_ROWS):
            rows = frame.slice(start, sizes.LIMB_ROWS)
            self._add(addends_of(rows, self._terms), numbers[start : start + rows.height])

    def _add(self, terms: Addends, numbers: Array) -> None:
        for names, values in (terms.weighted | terms.plain).items():
            self._types |= dict.fromkeys(names, values.dtype)
        counts: Names = ()
        plain = {names: own for names, own in terms.plain.items() if own.dtype.is_float()}
        for names, values in terms.plain.items():
            if values.dtype == pl.Boolean and values.all(ignore_nulls=False):
                counts += names
            elif names not in plain:
                for name in names:
                    add_integers(numbers, buffers.whole(as_words(values), "Q"), self._sums(name))
        weight = terms.weight
        of_weight = next((names for names, own in plain.items() if own is weight), ())
        plain.pop(of_weight, None)
        layout = [counts, of_weight, *terms.weighted, *plain]
        if self._unsettled + len(numbers) > sizes.LIMB_ROWS:
            self._unsettled = int(most_rows(self._band(_USUAL_BAND)[2]))
        if layout != self._layout or self._unsettled + len(numbers) > sizes.LIMB_ROWS:
            self._settle()
        self._layout, self._unsettled = layout, self._unsettled + len(numbers)
        usual, floats = self._band(_USUAL_BAND), terms.weighted | plain
        columns: list[tuple[pl.Series, Format]] = [(as_words(own), "Q") for own in floats.values()]
        for _, (groups, weights, *own) in buffers.runs((numbers, "i"), (weight, "d"), *columns):
            add = partial(add_terms, groups, weights, side_by_side(own), len(terms.weighted))
            for band in bands_in(add(*usual)):
                add(*self._band(band))

    def _band(self, band: int) -> tuple[int, float, Array]:
        width, limbs = 3 * len(self._layout) - 2, self._limbs.get(band, buffers.zeros(0, "d"))
        limbs = self._limbs[band] = buffers.grown(limbs, width * max(self._count, 1), spare=True)
        return band, _unit_of(band), limbs.cast("B").cast("d", (len(limbs) // width, width))

    def _sums(self, name: str, band: int = INTEGERS) -> Array:
        words = self._words.get((name, band), buffers.zeros(0, "Q"))
        self._words[name, band] = buffers.grown(words, 2 * self._count, spare=True)
        return self._words[name, band][: 2 * self._count]

    def _settle(self) -> None:
        for band in list(self._limbs):
            _, unit, records = self._band(band)
            for term, names in enumerate(self._layout[1:]):
                for name in names:
                    settle_limbs(records, term, unit, self._sums(name, band))
            for name in self._layout[0] if band == _USUAL_BAND else ():
                settle_limbs(records, -1, unit, self._sums(name))
        self._limbs, self._unsettled = {}, 0

    def columns(self) -> list[pl.Series]:
        """Nothing may be added afterwards."""
        self._settle()
        return [
            sum_column(self._sums(name, band), name + suffix_of(band), self._types[name])
            for name, band in sorted(self._words)
        ]


def picked(frame: pl.DataFrame, numbers: Array, picks: Picks) -> pl.DataFrame:
    """Aggregates that are no sums, by the number of each row's group."""
    numbered = frame.lazy().group_by(buffers.column(numbers, _GROUP))
    return numbered.agg(**picks).sort(_GROUP).drop(_GROUP).collect()


def partial_totals(
    frame: pl.DataFrame,
    keys: Sequence[str],
    terms: Terms,
    picks: Picks | None = None,
    groups: Groups | None = None,
) -> pl.DataFrame:
    """One batch's exact sums of `terms` for each value of `keys`."""
    groups, sums = groups or groups_of(frame[keys]), Sums(terms)
    sums.add(frame, groups.of_rows, groups.count)
    totals = frame[keys][groups.first_rows].hstack(sums.columns())
    return totals.hstack(picked(frame, groups.of_rows, picks)) if picks else totals


def columns_of(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold the sums called `names`."""
    wanted = set(names)
    return [column for column in columns if column.partition("#")[0] in wanted]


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
        wide_as_floats(words, buffers.cast(words, "q"), _unit_of(band), totals)
    return buffers.column(totals)


def _nearest(held: list[str]) -> pl.Expr:
    def added(bands: Sequence[pl.Series]) -> pl.Series:
        pairs = zip(held, bands, strict=True)
        return nearest_floats({_band_in(name): buffers.whole(own, "Q") for name, own in pairs})

    return pl.map_batches(held, added, pl.Float64, is_elementwise=True)


def _parts(held: list[str], of: Callable[[pl.Expr], pl.Expr] = lambda sums: sums) -> list[pl.Expr]:
    """Each band's sum as a float, the smallest first."""
    return [
        of(pl.col(column).fill_null(0)).cast(pl.Float64) * _unit_of(_band_in(column))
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


def sums_by(frame: pl.DataFrame, keys: Sequence[str], terms: Terms) -> pl.DataFrame:
    """The sums of `terms` as ordinary numbers, for rows that are all in memory."""
    totals = partial_totals(frame, keys, terms)
    return totals.select(*keys, *(total(name, totals.columns) for name in terms))
