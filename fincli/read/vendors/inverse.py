"""Inverse contracts, each of which is worth a fixed sum of money and not a number of coins."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors.derived import numbers
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout
from fincli.read.vocabulary.settings import Settings

COINS = "coin_size"
_FACE = "money in a contract"
_BITMEX_LOT = 100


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


def _column(layout: Layout, table: Table, given: Mapping[str, str], role: str) -> str | None:
    stated = [given[role]] if role in given else layout.columns.get(role, ())
    names = [column for name in stated for column in roles.named(name, table.schema)]
    return next(iter(names or roles.candidates(role, table.schema)), None)


def _terms(layout: Layout, table: Table, given: Mapping[str, str] | None = None) -> list[str]:
    """The columns of the symbol, the price and the size; none unless it has all three."""
    columns = [_column(layout, table, given or {}, role) for role in ("sym", "price", "size")]
    return list(filter(None, columns)) if all(columns) else []


_MONTH = r"[FGHJKMNQUVXZ]\d\d"
BINANCE = Contracts(r"[A-Z0-9]+USD_(PERP|\d{6})", 10, 100)
BITMEX = Contracts(rf"XBT(USD|EUR|{_MONTH})")
BYBIT = Contracts(rf"[A-Z0-9]+USD({_MONTH})?")
DERIBIT = Contracts(r"(BTC|ETH)-(PERPETUAL|\d\d?[A-Z]{3}\d\d)")
GATE = Contracts(r"[A-Z0-9]+_USD(_\d{8})?")
HUOBI = Contracts(r"[A-Z0-9]+(-USD|_[CN][WQ])", 10, 100)
KRAKEN = Contracts(r"[PF]I_\w+")
OKX = Contracts(r"[A-Z0-9]+-USD-(SWAP|\d{6})", 10, 100, r"[A-Z0-9]+-USD[TC]-(SWAP|\d{6})")

UNMISTAKABLE = (BINANCE, DERIBIT, KRAKEN, OKX)  # no spot market has their symbols
VENUES = (*UNMISTAKABLE, BITMEX, BYBIT, GATE, HUOBI)


def may_be_inverse(symbol: str) -> bool:
    """Compiling the patterns takes a millisecond, which most files are spared."""
    return "USD" in symbol or "XBT" in symbol or symbol[:4] in ("BTC-", "ETH-")


def face_by_symbol(symbol: str, sizes: Sequence[float] = ()) -> int:
    """The money in one contract; 0 unless it is a known inverse one, and the sizes are whole."""
    if not may_be_inverse(symbol) or any(size % 1 for size in sizes):
        return 0
    # XBTUSD is also a spot market's, where nobody deals only in hundreds of coins.
    is_in_lots = min(sizes, default=0) >= _BITMEX_LOT
    for venue in (*UNMISTAKABLE, *[BITMEX] * is_in_lots):
        if venue.is_inverse(symbol):
            return venue.dollars_of_bitcoin if symbol.startswith("BTC") else venue.dollars
    return 0


def spelt(faces: Mapping[str, int]) -> str:
    """As a mend holds them. A 0 marks a linear instrument whose symbol might mislead."""
    return json.dumps(
        {s: face for s, face in faces.items() if face or face_by_symbol(s)}, sort_keys=True
    )


def with_faces(layout: Layout, table: Table, settings: Settings, *, of_trades: bool) -> Layout:
    """As a mend has found them. Orders gain the role `face`, and trades count coins."""
    stated: dict[str, int] = json.loads(settings.mended_to("faces"))
    stated |= dict.fromkeys(settings.allowed.symbols("inverse-contract"), 0)

    def faces(symbols: pl.Series) -> pl.Series:
        names = as_text(symbols).str.strip_chars().fill_null("")
        known = {name: stated.get(name, face_by_symbol(name)) or None for name in names.unique()}
        return names.replace_strict(known, default=None, return_dtype=pl.Float64)

    def coins(rows: pl.DataFrame) -> pl.Series:
        counted = faces(rows[:, 0]) * numbers(rows[:, 2]) / numbers(rows[:, 1]).replace(0, None)
        return counted.cast(pl.String).fill_null(as_text(rows[:, 2]))

    if of_trades and (columns := _terms(layout, table, settings.col)):
        table.derive(COINS, columns, coins)
        return layout.with_columns(size=(COINS,))
    if not of_trades and (symbol := _column(layout, table, settings.col, "sym")):
        table.derive(_FACE, [symbol], lambda rows: faces(rows[:, 0]).cast(pl.String))
        return layout.with_columns(face=(_FACE,))
    return layout
