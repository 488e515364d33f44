"""Tardis.dev's CSV downloads."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.engine.carry import Carry
from fincli.market.books import events as ev
from fincli.read.formats.table import Table
from fincli.read.vendors import inverse
from fincli.read.vocabulary.layout import NO_TRADES, Events, Layout, Unsure

_INVERSE = {
    "deribit": inverse.DERIBIT,
    "bitmex": inverse.BITMEX,
    "bybit": inverse.BYBIT,
    "binance-delivery": inverse.BINANCE,
    "gate-io-futures": inverse.GATE,
    "cryptofacilities": inverse.KRAKEN,
    **dict.fromkeys(("okex-swap", "okex-futures"), inverse.OKX),
    **dict.fromkeys(("huobi-dm", "huobi-dm-swap"), inverse.HUOBI),
}


_LIQUIDATIONS = Unsure(
    "repeated-rows/unsure",
    "a file of liquidations is among the trades, which hold them already",
    (answer("leave it out"), answer("counts both", dedupe=False)),
    kind="trades",
    beside="_trades_",
)


def _with_coin_sizes(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    if "_liquidations_" in table.file.base_names[0]:
        layout = replace(layout, unsure=(_LIQUIDATIONS,))
    if "exchange" not in table.schema:
        return layout
    contracts = _INVERSE.get(next(iter(table.sample("exchange")), ""))
    return contracts.offer_coins(layout, table) if contracts else layout


def _level_updates(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    """The rows of one message share the time of its arrival, and not always the exchange's."""
    rows = rows.rename({"message": ev.STAMP, ev.ACTION: ev.IN_SNAPSHOT})
    return rows.with_columns(pl.lit(ev.SET_LEVEL, pl.UInt8).alias(ev.ACTION))


LAYOUTS = (
    Layout(
        "tardis",
        "Tardis incremental book",
        tried=True,
        header=("local_timestamp", "is_snapshot"),
        columns={"state": ("is_snapshot",), "message": ("local_timestamp",)},
        events=Events(
            _level_updates,
            integers=("message",),
            actions={"true": 1, "1": 1, "false": 0, "0": 0},
            starts_known=False,
        ),
        refusals=NO_TRADES,
        refine=_with_coin_sizes,
    ),
    Layout(
        "tardis",
        "Tardis trades, quotes and book snapshots",
        tried=True,
        header=("exchange", "symbol", "timestamp", "local_timestamp"),
        refine=_with_coin_sizes,
    ),
)
