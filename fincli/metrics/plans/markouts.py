"""How far the mid has moved in a fill's favour, some time after it or before."""

import polars as pl

from fincli.declarations import units
from fincli.engine.decimals import bps, minus
from fincli.errors import DataError
from fincli.market.orders.log import OrderLog
from fincli.market.quotes.prevailing import OF_THE_DAY
from fincli.market.trades.usable import PRICE


def horizon_columns(given: units.Durations | None) -> dict[str, int]:
    return {f"markout_bps_{label}": span for label, span in units.horizons(given).items()}


def require_times(log: OrderLog, what: str) -> None:
    if not log.fills_have_times:
        raise DataError(f"{what} needs each fill's time. Name it with --col fills.time=NAME.")


def moments(fills: pl.DataFrame, keys: list[str], spans: list[int]) -> list[pl.DataFrame]:
    """The times at which mids are needed. One before a fill must come from a quote of that day."""
    marks = [pl.lit(True).alias(OF_THE_DAY)]
    return [fills.select(*keys, pl.col("time") + s, *(marks if s < 0 else [])) for s in spans]


def markout(direction: pl.Expr, mid: pl.Series) -> pl.Expr:
    return bps(direction * minus(pl.lit(mid), PRICE), PRICE)
