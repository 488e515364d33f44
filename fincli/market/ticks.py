"""The tick rule: a trade goes the way of its symbol's last change in price."""

import polars as pl

from fincli.engine.attempt import Run
from fincli.engine.carry import previous_of
from fincli.engine.decimals import tidy
from fincli.market.trades import PRICE
from fincli.stream import Frames

TICK = "~tick"  # +1, -1, or null before the first change


def with_ticks(run: Run, keys: list[str], frames: Frames) -> Frames:
    prices, ticks = run.continued("last price", keys), run.continued("last tick", keys)
    change = PRICE - pl.col(previous_of("price"))
    for frame in frames:
        priced = frame.select(*keys, tidy(PRICE))
        priced = prices.previous(priced, ["price"], frame["price"].is_not_null())
        changes = priced.select(*keys, pl.when(change != 0).then(change.sign()).alias(TICK))
        tick = pl.lit(ticks.filled(changes, [TICK])[TICK])
        yield frame.with_columns(pl.when(PRICE.is_not_null()).then(tick))
