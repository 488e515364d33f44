"""Each trade's direction and effective spread, from its price and its quote."""

from typing import Any

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.decimals import SCALES
from fincli.kernels.spreads import measure_spreads
from fincli.market.trades.tick_rule import TICK

_COLUMNS = ("mid", "quoted_spread", "direction", "effective_spread", "effective_bps")


def with_paid_spread(trades: pl.DataFrame, rule: str | None, remarks: Remarks) -> pl.DataFrame:
    """`rule` is that of --sign. Lee-Ready asks TICK, if it is there, of a trade at the mid."""
    sides, ticks = _signs(trades, TICK if rule == "tick" else "side"), _signs(trades, TICK)
    infers, incomplete = rule not in ("side", "tick"), 0
    outputs = {name: buffers.unset(trades.height, "d") for name in _COLUMNS}
    for rows, prices in buffers.runs(*((trades[name], "d") for name in ("price", "bid", "ask"))):
        given: list[Any] = [*prices, sides[rows], ticks[rows], infers, SCALES]
        crossed, undirected, missing = measure_spreads(*given, *(v[rows] for v in outputs.values()))
        remarks.count("crossed-quotes", "trades at a crossed quote, which give null", crossed)
        remarks.count("no-direction", "trades with no direction, which give null", undirected)
        incomplete += missing
    columns = [buffers.with_nulls(values, incomplete, name) for name, values in outputs.items()]
    return buffers.beside(trades, columns)


def _signs(trades: pl.DataFrame, name: str) -> Array:
    if name not in trades.columns:
        return buffers.zeros(0, "i")
    return buffers.whole(trades[name].cast(pl.Int32), "i")
