"""Inverse contracts, each of which is worth a fixed sum of money and not a number of coins."""

import re
from collections.abc import Sequence
from functools import partial

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors.derived import numbers
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout

COINS = "coin_size"


class Contracts(Struct, frozen=True):
    symbols: str  # a pattern for a venue's inverse contracts
    dollars: int = 1  # what one unit of size is worth
    dollars_of_bitcoin: int = 1
    in_lots: str | None = None  # a pattern for its other contracts, each of so many coins

    def is_inverse(self, symbol: str) -> bool:
        return bool(re.fullmatch(self.symbols, symbol))

    def offer_coins(self, layout: Layout, table: Table) -> Layout:
        """For a file that doesn't state the coins: a column of them, which --col can name."""
        layout, columns = replace(layout, contracts=self), _terms(layout, table)
        if (
            columns
            and COINS not in table.schema
            and any(map(self.is_inverse, table.sample(columns[0])))
        ):
            table.derive(COINS, columns, partial(self._coins, ()))
        return layout

    def in_coins(self, layout: Layout, table: Table, spared: Sequence[str]) -> Layout:
        """The layout with coins for the size, except in the `spared` symbols."""
        if not (columns := _terms(layout, table)):
            return layout
        table.derive(COINS, columns, partial(self._coins, spared))
        return layout.with_columns(size=(COINS,))

    def _coins(self, spared: Sequence[str], rows: pl.DataFrame) -> pl.Series:
        sym, price, size = as_text(rows[:, 0]), numbers(rows[:, 1]), numbers(rows[:, 2])
        of_bitcoin = sym.str.starts_with("BTC")
        dollars = pl.when(of_bitcoin).then(self.dollars_of_bitcoin).otherwise(self.dollars)
        coins = (dollars * size / price).cast(pl.String)
        is_inverse = sym.str.contains(f"^(?:{self.symbols})$") & ~sym.is_in(spared)
        return pl.select(pl.when(is_inverse).then(coins).otherwise(as_text(rows[:, 2]))).to_series()


def _terms(layout: Layout, table: Table) -> list[str]:
    """The columns of the symbol, the price and the size; none unless it has all three."""
    columns = [
        [name for name in layout.columns.get(role, ()) if name in table.schema]
        or roles.candidates(role, table.schema)
        for role in ("sym", "price", "size")
    ]
    return [names[0] for names in columns] if all(columns) else []


_MONTH = r"[FGHJKMNQUVXZ]\d\d"
BINANCE = Contracts(r"[A-Z0-9]+USD_(PERP|\d{6})", 10, 100)
BITMEX = Contracts(rf"XBT(USD|EUR|{_MONTH})")
BYBIT = Contracts(rf"[A-Z0-9]+USD({_MONTH})?")
DERIBIT = Contracts(r"(BTC|ETH)-(PERPETUAL|\d\d?[A-Z]{3}\d\d)")
GATE = Contracts(r"[A-Z0-9]+_USD(_\d{8})?")
HUOBI = Contracts(r"[A-Z0-9]+(-USD|_[CN][WQ])", 10, 100)
KRAKEN = Contracts(r"[PF]I_\w+")
OKX = Contracts(r"[A-Z0-9]+-USD-(SWAP|\d{6})", 10, 100, r"[A-Z0-9]+-USD[TC]-(SWAP|\d{6})")
