"""Each trade's direction and effective spread, from its price and its quote."""

from operator import add
from typing import Any

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.decimals import SCALES
from fincli.kernels.spreads import measure_spreads, split_spreads
from fincli.market.trades.tick_rule import TICK

LATER_SPREADS = ("realized_spread", "price_impact")
_COLUMNS = ("mid", "quoted_spread", "direction", "effective_spread", "effective_bps")


def with_paid_spread(trades: pl.DataFrame, rule: str | None, remarks: Remarks) -> pl.DataFrame:
    """`rule` is that of --sign. Lee-Ready asks TICK, if it is there, of a trade at the mid."""
    sides, ticks = _signs(trades, TICK if rule == "tick" else "side"), _signs(trades, TICK)
    columns, crossed, undirected = _measured(trades, sides, ticks, rule not in ("side", "tick"))
    remarks.count("crossed-quotes", "trades at a crossed quote, which give null", crossed)
    remarks.count("no-direction", "trades with no direction, which give null", undirected)
    return buffers.beside(trades, list(columns.values()))


def quoted_and_effective(fills: pl.DataFrame, side: str) -> list[pl.Series]:
    """The two spreads of rows whose direction is known: it is in the column `side`."""
    columns, _, _ = _measured(fills, _signs(fills, side), buffers.zeros(0, "i"), infers=False)
    return [columns["quoted_spread"], columns["effective_spread"]]


def realized_and_impact(trades: pl.DataFrame, later_mid: str) -> list[pl.Series]:
    """For trades `with_paid_spread`: the parts into which a later mid splits the spread."""
    parts = {name: buffers.unset(trades.height, "d") for name in LATER_SPREADS}
    names, missing = ("price", "mid", later_mid, "direction", "effective_spread"), 0
    for rows, columns in buffers.runs(*((trades[name], "d") for name in names)):
        given: list[Any] = [*columns, SCALES, *(values[rows] for values in parts.values())]
        missing += split_spreads(*given)
    return [buffers.with_nulls(values, missing, name) for name, values in parts.items()]


def _measured(
    trades: pl.DataFrame, sides: Array, ticks: Array, infers: bool
) -> tuple[dict[str, pl.Series], int, int]:
    """The `_COLUMNS`, and how many trades met a crossed quote or lack a direction."""
    arrays = {name: buffers.unset(trades.height, "d") for name in _COLUMNS}
    counts = [0, 0, 0]
    for rows, prices in buffers.runs(*((trades[name], "d") for name in ("price", "bid", "ask"))):
        given: list[Any] = [*prices, sides[rows], ticks[rows], infers, SCALES]
        more = measure_spreads(*given, *(values[rows] for values in arrays.values()))
        counts = list(map(add, counts, more))
    crossed, undirected, missing = counts
    columns = {name: buffers.with_nulls(values, missing, name) for name, values in arrays.items()}
    return columns, crossed, undirected


def _signs(trades: pl.DataFrame, name: str) -> Array:
    if name not in trades.columns:
        return buffers.zeros(0, "i")
    return buffers.whole(trades[name].cast(pl.Int32), "i")
