"""The order in which two inputs are read side by side, so that neither need be held or sorted."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import dropwhile
from typing import Literal

import polars as pl

from fincli.contract.stream import Frames, Step, Stream
from fincli.declarations.units import DAY
from fincli.engine import buffers
from fincli.engine.attempt import Attempt, DisorderError, Order, unchanged, with_seams
from fincli.engine.buffers import Array
from fincli.engine.groups import groups_of, order_of
from fincli.engine.sorter import Sorter

_DAY = "~day"
_SOME_TIME = 1_705_320_000 * 10**9  # in January 2024

# In the order in which they are tried. Where none fits both inputs, they are sorted by time.
_COLUMNS = {
    Order.TIME: ["time"],
    Order.SYMBOL: ["sym", "time"],
    Order.DAY: [_DAY, "sym", "time"],
}


def is_in_order(ranks: pl.DataFrame) -> bool:
    return ranks.to_series().is_sorted() if ranks.width == 1 else ranks.is_sorted(ranks.columns)


def place_of(others: pl.DataFrame, ranks: pl.DataFrame, side: Literal["left", "right"]) -> int:
    """`search_sorted` among `ranks`, for the last row of `others`."""
    search = bisect_left if side == "left" else bisect_right
    return search(range(ranks.height), others.row(-1), key=ranks.row)


class Lockstep:
    def __init__(self, run: Attempt, main: Stream, other: Stream) -> None:
        self._run, self._clock = run, main.shape.clock
        self._name = f"join with the {other.name}"
        self._order = run.orders.get(self._name, Order.TIME)
        self._have_symbols = main.shape.has("sym") and other.shape.has("sym")

    def read(self, stream: Stream, keys: Sequence[str], step: Step = unchanged) -> Frames:
        """Either input's batches, in the order of both. `step` keeps keys, time and ROW."""
        if self._order == Order.NONE:
            yield from self._run.in_time_order(stream, keys, step)
            return
        for frame, seam in with_seams(stream.read(step)):
            self.require_order([seam, frame], stream)
            yield frame

    def in_input_order(self, stream: Stream, results: Frames, order: Sequence[str]) -> Frames:
        """Undo a sort of an input that was in good order, though not in that of the other."""
        moved = self._order == Order.NONE and self._run.orders.get(stream.name) == Order.GROUP
        yield from Sorter(order).take(results) if moved else results

    def ranks(self, frame: pl.DataFrame, order: Order | None = None) -> pl.DataFrame:
        """The columns by which rows are in order."""
        columns = _COLUMNS.get(order or self._order, ["time"])
        if _DAY in columns:
            frame = frame.hstack([((frame["time"] + self._day_shift) // DAY).alias(_DAY)])
        return buffers.only_columns(frame, *columns)

    def sections(self, one: pl.DataFrame, other: pl.DataFrame) -> tuple[Array, Array]:
        """For the rows of two `ranks`, a number for whatever goes before the time."""
        if one.width == 1:
            return buffers.zeros(0, "i"), buffers.zeros(0, "i")
        ranks = pl.concat(rows.drop("time") for rows in (one, other))
        groups = groups_of(ranks)
        numbers = buffers.whole(groups.spread(order_of(ranks[groups.first_rows]).arg_sort()), "i")
        return numbers[: one.height], numbers[one.height :]

    def require_order(self, frames: list[pl.DataFrame], stream: Stream | None = None) -> None:
        """Void the attempt unless each frame is in order, naming the next order that fits them."""

        def fits(order: Order) -> bool:
            return all(is_in_order(self.ranks(frame, order)) for frame in frames)

        if fits(self._order):
            return
        untried = dropwhile(lambda order: order != self._order, _COLUMNS)
        next_orders = {
            self._name: next(filter(fits, untried if self._have_symbols else []), Order.NONE)
        }
        if stream and self._order == Order.TIME:
            next_orders[stream.name] = Order.GROUP
        raise DisorderError(next_orders)

    @cached_property
    def _day_shift(self) -> int:
        """Fixed all year, since a day by the wall clock can go back when the clock does."""
        wall: int = pl.select(self._clock.wall(pl.lit(_SOME_TIME, pl.Int64))).item()
        return wall - _SOME_TIME - self._clock.day_start
