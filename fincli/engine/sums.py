"""Sums down a column that are exact, and so the same in any order and any split of the rows.

Each float becomes an Int128 in the band of magnitudes that it falls in, a column `name#band`.
Ordinary data fills one band. Adding and subtracting the integers loses nothing, which is what
lets batches, files, threads, runs and machines be combined byte for byte.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.groups import Groups, groups_of
from fincli.kernels.sums import add_by_group, count_by_group, wide_as_floats

_GROUP = "~group"
Terms = Mapping[str, pl.Expr]

_BAND_BITS = 40  # with a float's 52, that leaves room to add 2**35 of a band's largest values
_BAND_ZERO = -10  # band 0 holds magnitudes from 2**-10 up to 2**30
_LOWEST_BAND = -20  # the kernels count from this one
_INTEGERS = -1  # what they take in place of a band

# A term `name.low` is the term `name` plus what its float lacks, magnified so that both fall in
# the same few bands. Its total is what the float of `name`'s total lacks.
LOW, MAGNIFIER = ".low", 2.0**49


def _unit_of(band: int) -> float:
    return 2.0 ** (_BAND_ZERO + band * _BAND_BITS - 52)


def _band_in(column: str) -> int:
    return int(column.partition("#")[2])


def each_band(values: pl.Series, add: Callable[[str, int], int], held: Iterable[str] = ()) -> None:
    """Call `add` with a column's suffix and the kernels' band, until no other band is left."""
    if not values.dtype.is_float():
        add("", _INTEGERS)
        return
    wanted = sum(1 << band - _LOWEST_BAND for band in {0, *map(_band_in, held)})
    done = 0
    while left := wanted & ~done:
        band = left.bit_length() - 1
        wanted |= add(f"#{band + _LOWEST_BAND}", band)
        done |= 1 << band


def addends(values: pl.Series) -> pl.Series:
    return values.cast(pl.Float64 if values.dtype.is_float() else pl.Int64)


def sum_column(words: Array, name: str, term: pl.DataType) -> pl.Series:
    """Counts stay Int64. A term that may add up to more says so by being Int128."""
    sums = buffers.column(words, name)
    return sums if term.is_float() or term == pl.Int128 else sums.cast(pl.Int64)


class Sums:
    """The sums of terms by the number of their group or bucket, in arrays that stay in place."""

    def __init__(self) -> None:
        # Terms with the same values, as the weights of several means often are, are added once.
        self._words: dict[tuple[tuple[str, ...], str], Array] = {}
        self._types: dict[str, pl.DataType] = {}
        self._room = 0

    def add(self, terms: Iterable[pl.Series], numbers: Array, count: int) -> None:
        """Null adds 0, and true 1."""
        self._room = self._room if count <= self._room else max(count, 2 * self._room)
        for twins in _twins(terms):
            self._types |= {values.name: values.dtype for values in twins}
            self._add(twins[0], tuple(values.name for values in twins), numbers)

    def _add(self, values: pl.Series, names: tuple[str, ...], numbers: Array) -> None:
        def array(suffix: str) -> Array:
            words = self._words.get((names, suffix), buffers.zeros(0, "Q"))
            words = self._words[names, suffix] = buffers.grown(words, 2 * self._room)
            return words

        if values.dtype == pl.Boolean and values.all(ignore_nulls=False):
            count_by_group(numbers, array(""))
            return
        chunks = list(buffers.chunks(addends(values), "Q"))

        def add(suffix: str, band: int) -> int:
            sums, other_bands = array(suffix), 0
            for rows, words in chunks:
                other_bands |= add_by_group(words, numbers[rows], band, sums)
            return other_bands

        each_band(values, add)

    def columns(self, count: int) -> list[pl.Series]:
        """Nothing may be added afterwards."""
        found: dict[str, pl.Series] = {}
        for (names, suffix), words in self._words.items():
            for name in names:
                own = buffers.grown(words, 2 * count)[: 2 * count]
                sums = sum_column(own, name + suffix, self._types[name])
                found[sums.name] = found[sums.name] + sums if sums.name in found else sums
        return [found[name] for name in sorted(found)]


def _twins(terms: Iterable[pl.Series]) -> list[list[pl.Series]]:
    found: list[list[pl.Series]] = []
    by_glance: dict[object, list[pl.Series]] = {}
    for values in terms:
        glance = values.dtype, *values.tail(4).to_list()
        if glance not in by_glance or not by_glance[glance][0].equals(values):
            by_glance[glance] = []
            found.append(by_glance[glance])
        by_glance[glance].append(values)
    return found


def picked(frame: pl.DataFrame, numbers: Array, picks: Terms) -> pl.DataFrame:
    """Aggregates that are no sums, by the number of each row's group."""
    numbered = frame.lazy().group_by(buffers.column(numbers, _GROUP))
    return numbered.agg(**picks).sort(_GROUP).drop(_GROUP).collect()


def partial_totals(
    frame: pl.DataFrame,
    keys: Sequence[str],
    terms: Terms,
    picks: Terms | None = None,
    groups: Groups | None = None,
) -> pl.DataFrame:
    """One batch's exact sums of `terms` for each value of `keys`."""
    groups, values, sums = groups or groups_of(frame[keys]), frame.with_columns(**terms), Sums()
    sums.add(map(values.get_column, terms), groups.of_rows, groups.count)
    totals = frame[keys][groups.first_rows].hstack(sums.columns(groups.count))
    return totals.hstack(picked(values, groups.of_rows, picks)) if picks else totals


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


def _nearest(held: list[str]) -> pl.Expr:
    """The bands' sums as floats, added from the smallest."""

    def added(bands: Sequence[pl.Series]) -> pl.Series:
        totals = buffers.zeros(bands[0].len(), "d")
        for column, sums in zip(held, bands, strict=True):
            for rows, words in buffers.chunks(sums, "Q"):
                unit = _unit_of(_band_in(column))
                wide_as_floats(words, buffers.cast(words, "q"), unit, totals[rows])
        return buffers.column(totals)

    held = sorted(held, key=_band_in)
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


EACH_ROW = pl.lit(True)  # a term that counts rows
