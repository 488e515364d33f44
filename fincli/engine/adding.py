"""Adding up terms by the number of their group, into the exact sums of `sums.py`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product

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


class _Limbs:
    """Float sums of the same terms, batch after batch, in a record for each group and band."""

    def __init__(self, counts: Names, terms: list[Names]) -> None:
        self.layout = counts, terms
        self._bands: dict[int, Array] = {}
        self._rows = 0  # no group has more

    def takes(self, rows: int) -> bool:
        """Whether so many more would still add up exactly."""
        if self._rows + rows > sizes.LIMB_ROWS:
            self._rows = int(most_rows(self._records(USUAL_BAND, 1)))
        return self._rows + rows <= sizes.LIMB_ROWS

    def add(self, numbers: Array, count: int, terms: Addends, plain: list[pl.Series]) -> None:
        self._rows, usual = self._rows + len(numbers), self._records(USUAL_BAND, count)
        floats = *terms.weighted.values(), *plain
        columns: list[tuple[pl.Series, Format]] = [(as_words(values), "Q") for values in floats]
        for _, (groups, weights, *term_words) in buffers.runs(
            (numbers, "i"), (terms.weight, "d"), *columns
        ):
            add = partial(add_terms, groups, weights, side_by_side(term_words), len(terms.weighted))
            for band in bands_in(add(USUAL_BAND, unit_of(USUAL_BAND), usual)):
                add(band, unit_of(band), self._records(band, count))

    def _records(self, band: int, count: int) -> Array:
        width, limbs = 1 + 3 * len(self.layout[1]), self._bands.get(band, buffers.zeros(0, "d"))
        limbs = self._bands[band] = buffers.grown(limbs, width * max(count, 1), spare=True)
        return limbs.cast("B").cast("d", (len(limbs) // width, width))

    def settle(self, count: int, sums_of: Callable[[str, int], Array]) -> None:
        """Add them to the 128-bit sums of each name and band."""
        counts, terms = self.layout
        for name in counts:
            settle_limbs(self._records(USUAL_BAND, count), -1, 1, sums_of(name, INTEGERS))
        for band, (term, names) in product(self._bands, enumerate(terms)):
            for name in names:
                settle_limbs(self._records(band, count), term, unit_of(band), sums_of(name, band))


class Sums:
    """The sums of terms by the number of their group or bucket, in arrays that stay in place."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._count, self._limbs = terms, 0, _Limbs((), [])
        self._words: dict[tuple[str, int], Array] = {}  # by name and band
        self._types: dict[str, pl.DataType] = {}

    def add(self, frame: pl.DataFrame, numbers: Array, count: int) -> None:
        """Null adds 0, and true 1."""
        self._count = count
        for start in range(0, frame.height or 1, sizes.LIMB_ROWS):
            rows = frame.slice(start, sizes.LIMB_ROWS)
            self._add(addends_of(rows, self._terms), numbers[start : start + rows.height])

    def _add(self, terms: Addends, numbers: Array) -> None:
        counts: Names = ()
        of_weight: Names = ()
        plain = {}
        for names, values in (terms.weighted | terms.plain).items():
            self._types |= dict.fromkeys(names, values.dtype)
        for names, values in terms.plain.items():
            if values is terms.weight:
                of_weight = names
            elif values.dtype.is_float():
                plain[names] = values
            elif values.dtype == pl.Boolean and values.all(ignore_nulls=False):
                counts += names
            else:
                words = buffers.whole(as_words(values), "Q")
                for name in names:
                    add_integers(numbers, words, self._sums_of(name, INTEGERS))
        layout = counts, [of_weight, *terms.weighted, *plain]
        if layout != self._limbs.layout or not self._limbs.takes(len(numbers)):
            self._limbs.settle(self._count, self._sums_of)
            self._limbs = _Limbs(*layout)
        self._limbs.add(numbers, self._count, terms, list(plain.values()))

    def _sums_of(self, name: str, band: int) -> Array:
        words = self._words.get((name, band), buffers.zeros(0, "Q"))
        self._words[name, band] = buffers.grown(words, 2 * self._count, spare=True)
        return self._words[name, band][: 2 * self._count]

    def columns(self) -> list[pl.Series]:
        """Nothing may be added afterwards."""
        self._limbs.settle(self._count, self._sums_of)
        return [
            sum_column(self._sums_of(name, band), name + suffix_of(band), self._types[name])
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
