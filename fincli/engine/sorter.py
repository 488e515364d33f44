"""Sorting more rows than fit in memory."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce

import polars as pl

from fincli.contract.stream import KEY, Frames, Step
from fincli.engine import sizes
from fincli.engine.groups import in_order, sort_terms
from fincli.engine.spill import Spilled, SpillFile

_CHUNK = "~chunk"


def stack(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Frames one under another; a column that some lack is null there."""
    first, *others = frames
    # `vstack` spares a turn in Polars' threads. It refuses unlike frames, but for decimals' scales.
    if not others or not any(dtype.is_decimal() or dtype.is_nested() for dtype in first.dtypes):
        with suppress(pl.exceptions.SchemaError, pl.exceptions.ShapeError):
            return reduce(pl.DataFrame.vstack, others, first)
    return pl.concat([first, *others], how="diagonal_relaxed")


def _precedes(keys: Sequence[str], limit: pl.DataFrame) -> pl.Expr:
    """Whether a row sorts strictly before the one row of `limit`."""
    earlier = pl.lit(False)
    for key in reversed(keys):
        value = pl.lit(limit[key].item(), limit.schema[key])
        terms = [[pl.col(key)], [value]]
        if limit.schema[key] in (KEY, pl.String):
            terms = [sort_terms(key, pl.col(key)), sort_terms(key, value)]
        for term, other in reversed(list(zip(*terms, strict=True))):
            earlier = (term < other) | ((term == other) & earlier)
    return earlier


class Sorter:
    """Takes frames, then yields their rows in order of `keys`, as often as it is asked.

    Sorted runs are spilled in small chunks. Fetching chunks in order of their first keys, all
    rows before the next chunk's first key are final. Rows with equal keys come out in one frame,
    so `merge`, which sorts a frame, may also fold them into one.
    """

    def __init__(self, keys: Sequence[str], merge: Step | None = None, share: float = 1) -> None:
        self._keys, self._share = list(keys), share  # of the usual memory
        self._merge: Step = merge or (lambda frame: in_order(frame, self._keys))
        self._held: list[pl.DataFrame] = []
        self._rows = 0
        self._spill_file: SpillFile | None = None
        self._chunks: list[Spilled] = []
        self._firsts: list[pl.DataFrame] = []

    def add(self, frame: pl.DataFrame) -> None:
        """Hand in a frame ahead of `take`."""
        self._held.append(frame)
        self._rows += frame.height
        if self._rows >= self._share * min(sizes.SORT_ROWS, 2 * sizes.BATCH_CELLS // frame.width):
            self._spill()
            self._rows = 0

    def take(self, frames: Iterable[pl.DataFrame]) -> "Sorter":
        for frame in frames:
            self.add(frame)
        if self._chunks:
            self._spill()
        else:
            self._held = [self._merge(stack(self._held))]
        return self

    def _spill(self) -> None:
        run = self._merge(stack(self._held))
        self._held = [run.clear()]
        self._spill_file = self._spill_file or SpillFile()
        step = max(1, min(sizes.SPILL_ROWS, sizes.SPILL_ROWS * 12 // run.width))
        self._firsts.append(run.select(self._keys).gather_every(step))
        self._chunks += [self._spill_file.put(chunk) for chunk in run.iter_slices(step)]

    def __iter__(self) -> Frames:
        return sizes.in_slices(self._merged() if self._chunks else iter(self._held))

    def _merged(self) -> Frames:
        firsts = in_order(pl.concat(self._firsts).with_row_index(_CHUNK), self._keys)
        waiting, fresh = [self._held[0]], 0
        for position, chunk in enumerate(firsts[_CHUNK]):
            enough = self._share * sizes.rows_for(waiting[0].width)
            if fresh >= max(enough, waiting[0].height):
                frame = stack(waiting)
                final = frame.select(_precedes(self._keys, firsts[position])).to_series()
                waiting, fresh = [frame.filter(~final)], 0
                yield self._merge(frame.filter(final))
            waiting.append(self._chunks[chunk]())
            fresh += waiting[-1].height
        yield self._merge(stack(waiting))
