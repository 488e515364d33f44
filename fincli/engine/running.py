"""Sums up to each row of a group: since its start, or within a moving window."""

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain

import polars as pl

from fincli.engine import buffers, sums
from fincli.engine.buffers import Array
from fincli.engine.carry import Continued
from fincli.engine.spill import Paged
from fincli.engine.sums import LOW
from fincli.engine.terms import Terms, addends_of
from fincli.kernels.sums import run_by_group
from fincli.kernels.window import NODES_USED, list_windows, slide_windows

POSITION = "~position"  # a time, or a count of rows; never falls within a group
OPENS = "~opens"  # whether a row may be the first of a window


class Running:
    """The exact sums of `terms` up to each row, from 0 whenever the column `restart` changes.

    A term that is `left_out` counts from the row after its own. Sums that `are_final`, and are not
    to be subtracted from others, come as floats where `sums.total` needs no more.
    """

    def __init__(
        self,
        keys: Sequence[str],
        terms: Terms,
        restart: str | None = None,
        left_out: Collection[str] = (),
        are_final: bool = False,
    ) -> None:
        self._series, self._terms = Continued({}, "restart", keys), terms
        self._groups = self._series.groups
        self._restart, self._left_out = restart, left_out
        self._rounded = {n for n in terms if are_final and n.removesuffix(LOW) + LOW not in terms}
        self._words: dict[str, Array] = {}
        self._entered = self._openers = buffers.zeros(0, "i")

    def add(self, batch: pl.DataFrame) -> pl.DataFrame:
        groups = self._groups.of(batch).of_rows
        restarts = self._advance(batch, groups)
        addends = addends_of(batch, self._terms)
        terms = [
            (n, [values, addends.weight])
            for names, values in addends.weighted.items()
            for n in names
        ]
        terms += [(name, [values]) for names, values in addends.plain.items() for name in names]
        return buffers.frame_of(*chain(*(self._run(*term, groups, restarts) for term in terms)))

    def _advance(self, batch: pl.DataFrame, groups: Array) -> Array:
        """Gives the rows at which sums restart."""
        if self._restart is None:
            return buffers.zeros(0, "B")
        before = self._series.rows_before(batch[[self._restart]], groups).to_series()
        return buffers.whole(batch[self._restart].ne_missing(before), "B")

    def _held(self, column: str) -> AbstractContextManager[Array]:
        return nullcontext(buffers.zeros(0, "Q"))

    def _run(
        self, term: str, factors: list[pl.Series], groups: Array, restarts: Array
    ) -> list[pl.Series]:
        words = [buffers.whole(sums.as_words(values), "Q") for values in factors]
        rows = words[0], words[1] if words[1:] else words[0][:0], groups, restarts
        rules, dtype = (term in self._left_out, self._entered, self._openers), factors[0].dtype
        bands, done = sums.bands_of(dtype, sums.columns_of([term], self._words)), dict[int, Array]()
        while (band := max(bands - done.keys(), default=None)) is not None:
            name, done[band] = term + sums.suffix_of(band), buffers.unset(2 * len(groups), "Q")
            totals = self._words.get(name, buffers.zeros(0, "Q"))
            totals = self._words[name] = buffers.grown(totals, 2 * self._groups.count)
            with self._held(name) as held:
                bands |= sums.bands_in(run_by_group(*rows, band, *rules, totals, held, done[band]))
        if term in self._rounded and dtype.is_float():
            return [sums.nearest_floats(done).alias(term)]
        return [
            sums.sum_column(summed, term + sums.suffix_of(n), dtype) for n, summed in done.items()
        ]

    def restore(self, stored: pl.DataFrame) -> None:
        groups = self._groups.of(stored).of_rows
        if self._restart:
            self._series.rows_before(stored[[self._restart]], groups)
        for name in sums.columns_of(self._terms, stored.columns):
            self._words[name] = buffers.copied(stored[name].cast(pl.Int128), "Q")

    def stored(self) -> pl.DataFrame:
        labels = self._series.last if self._restart else self._groups.labels
        return labels.hstack([buffers.column(words, name) for name, words in self._words.items()])


class Moving(Running):
    """The sums of the rows whose POSITION is at most `length` behind each row's.

    They are the running sums, less those that stood at the window's first row that OPENS. So
    that row's own terms are inside only if they are `left_out` of those.
    """

    def __init__(
        self, keys: Sequence[str], terms: Terms, left_out: Collection[str], length: int
    ) -> None:
        super().__init__(keys, terms, left_out=left_out, are_final=True)
        self._length, self._ends, self._used = length, buffers.zeros(0, "i"), 0
        self._nodes, self._sums = Paged(), dict[str, Paged]()

    def _advance(self, batch: pl.DataFrame, groups: Array) -> Array:
        self._ends = buffers.grown(self._ends, 2 * self._groups.count)
        self._entered, self._openers = (buffers.unset(len(groups), "i") for _ in range(2))
        rows = groups, buffers.whole(batch[POSITION], "q"), buffers.whole(batch[OPENS], "B")
        with self._nodes.words(2 * (self._used + len(groups) + 1)) as nodes:
            queues = self._ends, buffers.cast(nodes, "q")
            slide_windows(*rows, self._length, *queues, self._entered, self._openers)
            self._used = nodes[NODES_USED]
        return buffers.zeros(0, "B")

    def _held(self, column: str) -> AbstractContextManager[Array]:
        return self._sums.setdefault(column, Paged()).words(2 * (self._used + 1))

    def restore_window(self, stored: pl.DataFrame) -> None:
        """No stored row is outside its window, so they take the nodes from 1 in turn."""
        self._advance(
            stored.with_columns(pl.lit(True).alias(OPENS)), self._groups.of(stored).of_rows
        )
        for name in sums.columns_of(self._terms, stored.columns):
            with self._held(name) as held:
                held[2 : 2 * stored.height + 2] = buffers.whole(stored[name].cast(pl.Int128), "Q")

    def stored_window(self) -> pl.DataFrame:
        owners, listed = buffers.zeros(self._used, "i"), buffers.zeros(self._used, "i")
        with self._nodes.words(2 * (self._used + 1)) as words:
            nodes = buffers.cast(words, "q")
            count = list_windows(self._ends, nodes, owners, listed)
            places = buffers.row_numbers(listed[:count])
            columns = [buffers.column(nodes, POSITION)[places * 2]]
        for name in self._sums:
            with self._held(name) as held:
                columns.append(buffers.column(held, name)[places])
        return self._groups.labels[buffers.row_numbers(owners[:count])].hstack(columns)
