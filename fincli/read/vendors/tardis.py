"""Tardis.dev's CSV downloads."""

from fincli.read.formats.table import Table
from fincli.read.layout import NO_UPDATES, Layout
from fincli.read.vendors import inverse
from fincli.report import Report

_INVERSE = {
    "deribit": inverse.DERIBIT,
    "bitmex": inverse.BITMEX,
    "bybit": inverse.BYBIT,
    "binance-delivery": inverse.BINANCE,
    "cryptofacilities": inverse.KRAKEN,
    **dict.fromkeys(("okex-swap", "okex-futures"), inverse.OKX),
    **dict.fromkeys(("huobi-dm", "huobi-dm-swap"), inverse.HUOBI),
}


def _with_coin_sizes(layout: Layout, table: Table, report: Report) -> Layout:
    if not {"exchange", "amount"} <= table.schema.keys():
        return layout
    contracts = _INVERSE.get(next(iter(table.sample("exchange")), ""))
    return contracts.offer_coins(layout, table) if contracts else layout


LAYOUTS = (
    Layout(
        "tardis",
        "Tardis incremental book (refused)",
        header=("local_timestamp", "is_snapshot"),
        refusals=NO_UPDATES,
    ),
    Layout(
        "tardis",
        "Tardis trades, quotes and book snapshots",
        tried=True,
        header=("exchange", "symbol", "timestamp", "local_timestamp"),
        refine=_with_coin_sizes,
    ),
)
