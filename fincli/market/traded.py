"""What has traded at a book's best prices."""

from functools import partial

import polars as pl

from fincli.engine import sums
from fincli.engine.asof import AsOf
from fincli.engine.attempt import Run
from fincli.engine.carry import previous_of
from fincli.engine.decimals import minus, tidy
from fincli.engine.pairing import Pairing
from fincli.market.trades import PRICE, SIZE, USABLE, mark_usable
from fincli.stream import Frames, size_at

_PRICE_KEY = "~level"


def _at_price(price: pl.Expr) -> pl.Expr:
    """A price as a key to join on."""
    return tidy(price).reinterpret(dtype=pl.Int64).alias(_PRICE_KEY)


def less_traded(run: Run, pairing: Pairing, frames: Frames) -> Frames:
    """Take from each previous best size what has traded at its price since.

    That is the running volume at that price now, less what it was at the previous snapshot.
    """
    keys, shape = [*pairing.keys, _PRICE_KEY], pairing.main.shape
    running = run.continued("traded", keys)

    def volumes() -> Frames:
        mark = partial(mark_usable, report=run.report)
        for trades in pairing.lockstep.read(pairing.other, pairing.keys, mark):
            trades = trades.filter(USABLE).with_columns(_at_price(PRICE))
            so_far = running.running(trades, {"volume": SIZE})[0]
            yield trades.select(*keys, "time").hstack(so_far)

    traded = AsOf(volumes(), keys, pairing.lockstep)
    for frame in frames:
        prices = [name for side in shape.depth for name in (side, previous_of(side))]
        asked = [frame.select(*pairing.keys, "time", _at_price(pl.col(name))) for name in prices]
        found = traded.at(pl.concat(asked))
        held = sums.columns_of(["volume"], found.columns)
        at = {name: found.slice(n * frame.height, frame.height) for n, name in enumerate(prices)}
        for side in shape.depth:
            series = run.continued(f"traded at the {side}", shape.series)
            then = series.previous(frame.select(shape.series).hstack(at[side].select(held)), held)
            then = then.select(pl.col(previous_of(column)).alias(column) for column in held)
            since = pl.lit(sums.less(at[previous_of(side)], then, ["volume"])["volume"])
            frame = frame.with_columns(
                minus(pl.col(previous_of(size_at(side, 1))), since).clip(0.0)
            )
        pairing.count_uncovered(frame, "snapshots with no trades of their symbol that day")
        yield frame
    traded.finish()
