"""Each trade's direction and effective spread, from its price and its quote."""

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
    stated = TICK if rule == "tick" else "side"
    infers, height = rule not in ("side", "tick"), trades.height
    table, start, incomplete = buffers.zeros(len(_COLUMNS) * height, "d"), 0, 0
    for part in buffers.by_chunk(trades):
        floats = [buffers.whole(part[name], "d") for name in ("price", "bid", "ask")]
        numbers = (own for values in floats for own in (values, buffers.cast(values, "Q")))
        rules = _signs(part, stated), _signs(part, TICK), infers, SCALES
        out = height, table[start:], buffers.cast(table[start:], "Q")
        crossed, undirected, missing = measure_spreads(*numbers, *rules, *out)
        remarks.count("crossed-quotes", "trades at a crossed quote, which give null", crossed)
        remarks.count("no-direction", "trades with no direction, which give null", undirected)
        start, incomplete = start + part.height, incomplete + missing
    columns = [
        buffers.with_nulls(table[nth * height : (nth + 1) * height], incomplete, name)
        for nth, name in enumerate(_COLUMNS)
    ]
    return buffers.beside(trades, columns)


def _signs(trades: pl.DataFrame, name: str) -> Array:
    if name not in trades.columns:
        return buffers.zeros(0, "i")
    return buffers.whole(trades[name].cast(pl.Int32), "i")
