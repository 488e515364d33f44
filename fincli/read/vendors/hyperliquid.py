"""Hyperliquid's trades and fills."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import matches
from fincli.read.vendors.derived import sides
from fincli.read.vocabulary.layout import Layout

_SIDE = "taker_side"


def _taker_sides(rows: pl.DataFrame) -> pl.Series:
    buys = matches(rows["side"], "^B") == matches(rows["crossed"], "(?i)^(true|1)$")
    return sides(buys, ~buys)


def _as_trades(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """A fill is one account's side of a trade, and `crossed` says that it took liquidity."""
    if not table.schema.keys() >= {"side", "crossed"}:
        return layout
    table.derive(_SIDE, ["side", "crossed"], _taker_sides)
    return replace(layout, aggressor=_SIDE, repeats_trades=True)


LAYOUTS = (
    Layout(
        "hyperliquid",
        "Hyperliquid trades; side A is a sale",
        header=("coin", "side", "px", "sz"),
        sides={"a": -1},
        refine=_as_trades,
    ),
)
