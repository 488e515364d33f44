"""Bars that close when an amount is reached, and their totals."""

import dataclasses
from dataclasses import dataclass

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames
from fincli.engine import buffers
from fincli.engine.attempt import Attempt
from fincli.engine.carry import Continued
from fincli.engine.groups import Groups
from fincli.engine.plan import Totals
from fincli.engine.sorter import stack
from fincli.kernels.bars import close_bars

# These names are part of the state format.
BAR = "~bar"  # how many bars its group closed before it
_IS_NEW = "~new"


class Pieces(Struct, frozen=True):
    """The parts of bars that lie in one batch."""

    groups: Groups
    last_rows: pl.Series
    numbers: pl.Series  # each one's BAR

    @property
    def numbers_of_rows(self) -> pl.Series:
        return self.groups.spread(self.numbers)


def cut_into_bars(
    frame: pl.DataFrame, series: Continued, amount: pl.Expr | None, limit: float
) -> Pieces:
    """The row that takes a bar to `limit` is its last. With no `amount`, rows are counted."""
    zero = pl.lit(0.0)
    groups, state = series.states(frame, filled=zero, low=zero, closed=pl.lit(0, pl.Int64))
    filled, low = buffers.copied(state["filled"], "d"), buffers.copied(state["low"], "d")
    closed, current = buffers.copied(state["closed"], "q"), buffers.no_rows(state.height)
    amounts = buffers.zeros(0, "d")
    if amount is not None:
        amounts = buffers.whole(frame.select(amount).to_series(), "d")
    pieces, firsts, lasts = (buffers.zeros(frame.height, "i") for _ in range(3))
    bars = buffers.zeros(frame.height, "q")
    count = close_bars(
        groups, amounts, limit, filled, low, closed, current, pieces, firsts, lasts, bars
    )
    series.keep(filled=filled, low=low, closed=closed)
    return Pieces(
        Groups(pieces, buffers.row_numbers(firsts[:count])),
        buffers.row_numbers(lasts[:count]),
        buffers.column(buffers.trimmed(bars, count), BAR),
    )


@dataclass(kw_only=True, eq=False, repr=False)
class BarTotals(Totals):
    """Totals by group and BAR. A state keeps each group's last bar, and shows it when it grows."""

    def finish(self, run: Attempt, parts: Frames) -> Frames:
        if not run.keeps_state:
            return super().finish(run, parts)
        changed = dataclasses.replace(self, having=pl.col(_IS_NEW) > 0)
        return changed.finish(replace(run, keeps_state=False), self._after_stored(run, parts))

    def _after_stored(self, run: Attempt, parts: Frames) -> Frames:
        is_last = pl.col(BAR) == pl.max(BAR).over(self.stream.shape.keys)
        last_bars = [run.carry[Carried.LAST_BARS]] if Carried.LAST_BARS in run.carry else []
        yield from (stored.with_columns(pl.lit(0, pl.Int64).alias(_IS_NEW)) for stored in last_bars)
        for part in parts:
            last_bars = [stack(self._merged([*last_bars, part])).filter(is_last)]
            yield part.with_columns(pl.lit(1, pl.Int64).alias(_IS_NEW))
        run.carry[Carried.LAST_BARS] = last_bars[0].with_columns(self.when_stored)
