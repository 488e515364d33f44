"""A long series as the mean and the extremes of each sliver of its axis, in flat memory."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fincli.declarations.charts import Lines

X, LEAST, MOST, TOTAL, PAUSE = "~x", "~least", "~most", "~total", "~pause"
MOST_ROWS = 1_000  # about a panel's width in pixels; more rows would merge into a blot
_MOST_SLIVERS, _FEW_SLIVERS = 720, 90
_MOST_SWINGS = 8  # times that a readable mean travels the height of its range


class _Cells(NamedTuple):
    """Rows, or slivers of them, along the last axis. All but the places have a row per column."""

    start: NDArray[Any]
    end: NDArray[Any]
    least: NDArray[Any]
    most: NDArray[Any]
    total: NDArray[Any]
    known: NDArray[Any]
    last: NDArray[Any]

    def in_order(self) -> "_Cells":
        if (self.end[1:] >= self.end[:-1]).all():
            return self
        order = np.argsort(self.end, kind="stable")
        return _Cells(*(field[..., order] for field in self))

    def folded(self, shift: int) -> "_Cells":
        """Merge rows into slivers 2**shift wide, so that earlier slivers fit into wider ones."""
        slivers = self.end >> shift
        lasts = np.append(np.flatnonzero(slivers[1:] != slivers[:-1]), slivers.size - 1)
        firsts = np.append(0, lasts[:-1] + 1)
        return _Cells(
            np.minimum.reduceat(self.start, firsts),
            self.end[lasts],
            np.fmin.reduceat(self.least, firsts, axis=1),
            np.fmax.reduceat(self.most, firsts, axis=1),
            np.add.reduceat(self.total, firsts, axis=1),
            np.add.reduceat(self.known, firsts, axis=1, dtype=np.int64),
            self.last[:, lasts],
        )

    def means(self) -> NDArray[Any]:
        means = np.full_like(self.total, np.nan)
        np.divide(self.total, self.known, out=means, where=self.known > 0)
        return means

    def is_jagged(self) -> bool:
        height = np.fmax.reduce(self.most[0]) - np.fmin.reduce(self.least[0])
        return bool(np.nansum(np.abs(np.diff(self.means()[0]))) > _MOST_SWINGS * height)


class Slivers:
    """One line's rows. Once there are too many to draw, each sliver of the axis keeps a summary."""

    def __init__(self, chart: Lines, names: list[str], axis: pl.DataType) -> None:
        """The first of `names` decides how wide the slivers that are drawn must be."""
        self._chart, self._names, self._axis = chart, names, axis
        self._sums = np.zeros((len(names), 1))
        self._cells: _Cells | None = None
        self._rows = self._shift = 0

    def add(self, rows: pl.DataFrame) -> None:
        x = rows[X].to_physical().cast(pl.Int64).to_numpy()
        values = np.stack([rows[name].cast(pl.Float64).to_numpy() for name in self._names])
        known, terms = np.isfinite(values), values
        if not known.all():
            values, terms = np.where(known, values, np.nan), np.where(known, values, 0)
        if self._chart.cumulative:
            values = terms = self._sums + terms.cumsum(axis=1)
            known, self._sums = np.ones_like(known), values[:, -1:].copy()
        new = _Cells(x, x, values, values, terms, known, values).in_order()
        parts = [new] if self._cells is None else [self._cells, new]
        self._rows += x.size
        if is_dense := self._rows > MOST_ROWS:
            first, last = min(int(p.start[0]) for p in parts), max(int(p.end[-1]) for p in parts)
            while (last >> self._shift) - (first >> self._shift) >= _MOST_SLIVERS:
                self._shift += 1
            parts[-1] = new.folded(self._shift)
        fields = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
        cells = _Cells(*fields).in_order()
        self._cells = cells.folded(self._shift) if is_dense else cells

    def steps(self) -> pl.DataFrame:
        """Points that each stand until the next. Only a dense series has extremes."""
        assert self._cells is not None
        cells, shift = self._cells, self._shift
        if self._rows <= MOST_ROWS:
            return self._points(cells.start, cells.last, is_pause=False)
        while cells.start.size > _FEW_SLIVERS and cells.is_jagged():
            cells = cells.folded(shift := shift + 1)
        # What stands through a pause is the last value before it, not its sliver's range.
        slivers = cells.start >> shift
        pauses = np.flatnonzero(np.diff(slivers) > 1)
        held = cells.last[:, pauses] * (np.nan if self._chart.dots else 1)
        ranges = cells.means(), cells.least, cells.most, cells.total
        points = [
            self._points(cells.start, *ranges, is_pause=False),
            self._points((slivers[pauses] + 1) << shift, held, held, held, is_pause=True),
            self._points(cells.end[-1:], *(each[:, -1:] for each in ranges), is_pause=True),
        ]
        return pl.concat(points).sort(X, maintain_order=True)

    def _points(self, x: NDArray[Any], *values: NDArray[Any], is_pause: bool) -> pl.DataFrame:
        unknown = np.full_like(values[0], np.nan)
        columns = (
            pl.Series(name + end, each[number], nan_to_null=True)
            for end, each in zip(("", LEAST, MOST, TOTAL), (*values, *[unknown] * 3), strict=False)
            for number, name in enumerate(self._names)
        )
        points = pl.DataFrame([pl.Series(X, x).cast(self._axis), *columns])
        return points.with_columns(pl.lit(is_pause).alias(PAUSE))
