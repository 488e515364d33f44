"""The tick rule: a trade goes the way of its symbol's last change in price."""

import math

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames
from fincli.engine import buffers
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import tidied
from fincli.kernels.ticks import follow_changes

TICK = "~tick"  # +1, -1, or null before the first change


def with_ticks(run: Attempt, keys: list[str], frames: Frames) -> Frames:
    series = run.continued(Carried.TICK_RULE, keys)
    for frame in frames:
        groups, last = series.states(frame, price=pl.lit(math.nan), tick=pl.lit(0, pl.Int32))
        prices, ticks = buffers.copied(last["price"], "d"), buffers.copied(last["tick"], "i")
        signs = buffers.zeros(frame.height, "i")
        follow_changes(groups, buffers.whole(tidied(frame["price"]), "d"), prices, ticks, signs)
        series.keep(price=prices, tick=ticks)
        tick = buffers.column(signs, TICK)
        yield buffers.beside(frame, [tick.set(tick == 0, None)])
