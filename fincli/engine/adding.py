"""Adding up terms by the number of their group, into the exact sums of `sums.py`."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from fincli.engine import buffers, sizes
from fincli.engine.buffers import Array, Format
from fincli.engine.groups import Groups, groups_of
from fincli.engine.sums import USUAL_BAND, as_words, bands_in, suffix_of, sum_column, total, unit_of
from fincli.engine.terms import Addends, Names, Terms, addends_of
from fincli.kernels.limbs import add_terms, most_rows, settle_limbs
from fincli.kernels.sums import INTEGERS, add_integers
from fincli.kernels.types import side_by_side

_GROUP = "~group"
Picks = Mapping[str, pl.Expr]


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
            self._unsettled = int(most_rows(self._band(USUAL_BAND)[2]))
        if layout != self._layout or self._unsettled + len(numbers) > sizes.LIMB_ROWS:
            self._settle()
        self._layout, self._unsettled = layout, self._unsettled + len(numbers)
        usual, floats = self._band(USUAL_BAND), terms.weighted | plain
        columns: list[tuple[pl.Series, Format]] = [(as_words(own), "Q") for own in floats.values()]
        for _, (groups, weights, *own) in buffers.runs((numbers, "i"), (weight, "d"), *columns):
            add = partial(add_terms, groups, weights, side_by_side(own), len(terms.weighted))
            for band in bands_in(add(*usual)):
                add(*self._band(band))

    def _band(self, band: int) -> tuple[int, float, Array]:
        width, limbs = 3 * len(self._layout) - 2, self._limbs.get(band, buffers.zeros(0, "d"))
        limbs = self._limbs[band] = buffers.grown(limbs, width * max(self._count, 1), spare=True)
        return band, unit_of(band), limbs.cast("B").cast("d", (len(limbs) // width, width))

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
            for name in self._layout[0] if band == USUAL_BAND else ():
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


def sums_by(frame: pl.DataFrame, keys: Sequence[str], terms: Terms) -> pl.DataFrame:
    """The sums of `terms` as ordinary numbers, for rows that are all in memory."""
    totals = partial_totals(frame, keys, terms)
    return totals.select(*keys, *(total(name, totals.columns) for name in terms))
