"""Sums down a column that are exact, and so the same in any order and any split of the rows.

Each float becomes an Int128 in the band of magnitudes that it falls in, a column `name#band`.
Ordinary data fills one band. Adding and subtracting the integers loses nothing, which is what
lets batches, files, threads, runs and machines be combined byte for byte.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.groups import Groups, groups_of
from fincli.kernels.sums import add_by_group, count_by_group, run_by_group, subtract_rows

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


def _each_band(
    values: pl.Series, add: Callable[[str, int], int], carried: Iterable[str] = ()
) -> None:
    """Call `add` with a column's name and the kernels' band, until no other band is left."""
    if not values.dtype.is_float():
        add(values.name, _INTEGERS)
        return
    wanted = sum(1 << band - _LOWEST_BAND for band in {0, *map(_band_in, carried)})
    done = 0
    while left := wanted & ~done:
        band = left.bit_length() - 1
        wanted |= add(f"{values.name}#{band + _LOWEST_BAND}", band)
        done |= 1 << band


def _addends(values: pl.Series) -> pl.Series:
    return values.cast(pl.Float64 if values.dtype.is_float() else pl.Int64)


def _sum_column(words: Array, name: str, term: pl.Series) -> pl.Series:
    """Counts stay Int64. A term that may add up to more says so by being Int128."""
    sums = buffers.column(words, name)
    return sums if term.dtype.is_float() or term.dtype == pl.Int128 else sums.cast(pl.Int64)


def _summed(values: pl.Series, groups: Groups) -> list[pl.Series]:
    if values.dtype == pl.Boolean and values.all(ignore_nulls=False):
        counts = buffers.zeros(groups.count, "q")
        count_by_group(groups.of_rows, counts)
        return [buffers.column(counts, values.name)]
    columns, chunks = [], list(buffers.chunks(_addends(values), "Q"))

    def add(name: str, band: int) -> int:
        sums, other_bands = buffers.zeros(2 * groups.count, "Q"), 0
        for rows, words in chunks:
            other_bands |= add_by_group(words, groups.of_rows[rows], band, sums)
        columns.append(_sum_column(sums, name, values))
        return other_bands

    _each_band(values, add)
    return columns


def _each_summed(terms: Iterable[pl.Series], groups: Groups) -> Iterator[pl.Series]:
    """Terms with the same values, as the weights of several means often are, are added once."""
    done: dict[object, tuple[pl.Series, list[pl.Series]]] = {}
    for values in terms:
        glance = values.dtype, *values.tail(4)
        if glance not in done or not done[glance][0].equals(values):
            done[glance] = values, _summed(values, groups)
        twin, sums = done[glance]
        yield from (column.alias(values.name + column.name[len(twin.name) :]) for column in sums)


def partial_totals(
    frame: pl.DataFrame,
    keys: Sequence[str],
    terms: Terms,
    picks: Terms | None = None,
    groups: Groups | None = None,
) -> pl.DataFrame:
    """One batch's exact sums of `terms` for each value of `keys`. Null adds 0, and true 1."""
    groups, values = groups or groups_of(frame[keys]), frame.with_columns(**terms)
    summed = list(_each_summed(map(values.get_column, terms), groups))
    totals = frame[keys][groups.first_rows].hstack(summed)
    if not picks:
        return totals
    numbered = values.lazy().group_by(buffers.column(groups.of_rows, _GROUP))
    return totals.hstack(numbered.agg(**picks).sort(_GROUP).drop(_GROUP).collect())


class Running:
    """Sums up to each row of a batch, on top of the `carried` ones of its first groups."""

    def __init__(self, carried: pl.DataFrame, groups: Groups, restarts: Array) -> None:
        self._carried, self._restarts, self._count = carried, restarts, groups.count
        self._groups = groups.of_rows[carried.height :]
        self.before: list[pl.Series] = []
        self.after: list[pl.Series] = []
        self.last: list[pl.Series] = []  # for each group

    def add(self, values: pl.Series, *, also_before: bool) -> None:
        words = buffers.whole(_addends(values), "Q")

        def add(name: str, band: int) -> int:
            sums = buffers.zeros(2 * self._count, "Q")
            if name in self._carried.columns:
                start = buffers.whole(self._carried[name].cast(pl.Int128), "Q")
                sums[: len(start)] = start
            before, after = (buffers.zeros(2 * len(words) * n, "Q") for n in (also_before, 1))
            others = run_by_group(words, self._groups, self._restarts, band, sums, before, after)
            self.last.append(_sum_column(sums, name, values))
            self.after.append(_sum_column(after, name, values))
            self.before.append(_sum_column(before, name, values) if also_before else self.after[-1])
            return others

        _each_band(values, add, columns_of([values.name], self._carried.columns))


def columns_of(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold the sums called `names`."""
    wanted = set(names)
    return [column for column in columns if column.partition("#")[0] in wanted]


def total(name: str, columns: Collection[str]) -> pl.Expr:
    """The exact sum called `name` as an ordinary number."""
    held = columns_of([name], columns)
    if held == [name]:
        return pl.col(name)
    value = _added(_parts(held))
    if name.endswith(LOW):
        coarse = columns_of([name.removesuffix(LOW)], columns)
        value = (value - _added(_parts(coarse))) * (1 / MAGNIFIER) + _rounded_off(coarse)
    return value.alias(name)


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


def since(
    so_far: pl.DataFrame, rows: Array, earlier: pl.DataFrame, own: pl.DataFrame
) -> pl.DataFrame:
    """The exact sums `so_far`, less those in the given `rows` of `earlier` and then `own`."""

    def difference(column: pl.Series) -> pl.Series:
        sums, before, among = (
            buffers.whole(s.cast(pl.Int128), "Q")
            for s in (column, earlier[column.name], own[column.name])
        )
        rest = buffers.zeros(2 * column.len(), "Q")
        subtract_rows(sums, before, among, rows, rest)
        return buffers.column(rest, column.name).cast(column.dtype)

    return pl.DataFrame([difference(column) for column in so_far])


def sums_by(frame: pl.DataFrame, keys: Sequence[str], terms: Terms) -> pl.DataFrame:
    """The sums of `terms` as ordinary numbers, for rows that are all in memory."""
    totals = partial_totals(frame, keys, terms)
    return totals.select(*keys, *(total(name, totals.columns) for name in terms))


EACH_ROW = pl.lit(True)  # a term that counts rows
