"""The mids, the spread and the order flow of quotes, as kernels/quotes.py works them out."""

from collections.abc import Sequence

import polars as pl

from fincli.engine import buffers
from fincli.engine.decimals import SCALES
from fincli.kernels.quotes import measure_order_flow, measure_quotes, weigh_mids
from fincli.kernels.types import side_by_side


def spreads_of(quotes: pl.DataFrame) -> list[pl.Series]:
    """The columns mid, spread and spread_bps."""
    columns = {name: buffers.unset(quotes.height, "d") for name in ("mid", "spread", "spread_bps")}
    missing = 0
    for rows, (bids, asks) in buffers.runs((quotes["bid"], "d"), (quotes["ask"], "d")):
        missing += measure_quotes(bids, asks, SCALES, *(out[rows] for out in columns.values()))
    return [buffers.with_nulls(values, missing, name) for name, values in columns.items()]


def weighted_mid(quotes: pl.DataFrame) -> pl.Series:
    """The column wmid: (ask x bid_size + bid x ask_size) / (bid_size + ask_size)."""
    mids, missing = buffers.unset(quotes.height, "d"), 0
    given = (quotes[name].cast(pl.Float64) for name in ("bid", "bid_size", "ask", "ask_size"))
    for rows, (bids, bid_sizes, asks, ask_sizes) in buffers.runs(*((v, "d") for v in given)):
        missing += weigh_mids(bids, bid_sizes, asks, ask_sizes, SCALES, mids[rows])
    return buffers.with_nulls(mids, missing, "wmid")


def order_flow(quotes: Sequence[pl.Series]) -> pl.Series:
    """Of the bid, its size, the ask and its size, and then the same of the quote before."""
    flows, missing = buffers.unset(quotes[0].len(), "d"), 0
    for rows, columns in buffers.runs(*((values.cast(pl.Float64), "Q") for values in quotes)):
        missing += measure_order_flow(side_by_side(columns), SCALES, flows[rows])
    return buffers.with_nulls(flows, missing, "ofi")
