"""Inverse contracts, each of which is worth a fixed sum of money and not a number of coins."""

import re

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

    def offer_coins(self, layout: Layout, table: Table) -> Layout:
        """For a file that doesn't state the coins: a column of them, which a warning names."""
        found = [
            [name for name in layout.columns.get(role, ()) if name in table.schema]
            or roles.candidates(role, table.schema)
            for role in ("sym", "price", "size")
        ]
        symbols = table.sample(found[0][0]) if found[0] else []
        inverse = next((text for text in symbols if re.fullmatch(self.symbols, text)), None)
        layout = replace(layout, inverse_symbol=inverse)
        if not inverse or not all(found) or COINS in table.schema:
            return layout
        sym, price, size = (names[0] for names in found)
        table.derive(COINS, [sym, price, size], self._coins)
        return replace(layout, coin_size=COINS, contract_size=size)

    def _coins(self, rows: pl.DataFrame) -> pl.Series:
        sym, price, size = as_text(rows[:, 0]), numbers(rows[:, 1]), numbers(rows[:, 2])
        of_bitcoin = sym.str.starts_with("BTC")
        dollars = pl.when(of_bitcoin).then(self.dollars_of_bitcoin).otherwise(self.dollars)
        coins = (dollars * size / price).cast(pl.String)
        is_inverse = sym.str.contains(f"^(?:{self.symbols})$")
        return pl.select(pl.when(is_inverse).then(coins).otherwise(as_text(rows[:, 2]))).to_series()


_MONTH = r"[FGHJKMNQUVXZ]\d\d"
BINANCE = Contracts(r"[A-Z0-9]+USD_(PERP|\d{6})", 10, 100)
BITMEX = Contracts(rf"XBT(USD|EUR|{_MONTH})")
BYBIT = Contracts(rf"[A-Z0-9]+USD({_MONTH})?")
DERIBIT = Contracts(r"(BTC|ETH)-(PERPETUAL|\d\d?[A-Z]{3}\d\d)")
GATE = Contracts(r"[A-Z0-9]+_USD(_\d{8})?")
HUOBI = Contracts(r"[A-Z0-9]+(-USD|_[CN][WQ])", 10, 100)
KRAKEN = Contracts(r"[PF]I_\w+")
OKX = Contracts(r"[A-Z0-9]+-USD-(SWAP|\d{6})", 10, 100)
