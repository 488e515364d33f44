"""Contracts whose sizes are sums of money, or lots of so many coins."""

import re

import polars as pl

from fincli.contract.answers import NAME, NUMBER, Answer, answer, changes
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.read.checks.check import Findings, Judge, Watcher
from fincli.read.checks.profile import Profile
from fincli.read.vendors import inverse
from fincli.read.vocabulary import roles

_NAME, _UNSURE = "inverse-contract", "inverse-contract/unsure"
_WHY = "is an inverse contract, whose sizes are money or contracts"


class ContractSizes(Watcher):
    """Where the layout knows its venue's contracts, each symbol of the run is asked."""

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        contracts, needs = self.watched.reading.layout.contracts, self.watched.needs
        if contracts is None or "sym" not in frame.columns or not needs.shows_sizes:
            return
        allowed = self.settings.allowed
        for symbol in sorted(frame["sym"].unique()):
            if contracts.is_inverse(symbol) and not allowed.covers(_NAME, symbol):
                self._see_inverse(symbol, frame, remarks)
            elif re.fullmatch(contracts.in_lots or "$.", symbol) and not self.settings.lot_size:
                remarks.report(
                    "lot-size",
                    f"the sizes of {symbol} count contracts, and the file does not say of how much",
                    answer("gives a contract's coins, such as 0.01", lot_size=NUMBER),
                    answer("counts contracts", lot_size="1"),
                    symbol=symbol,
                )

    def _see_inverse(self, symbol: str, frame: pl.DataFrame, remarks: Remarks) -> None:
        book, size = self.watched.needs.book, self.watched.reading.roles.get("size")
        if self.watched.needs.kind == "quotes":
            if book and book.in_money and not book.sums_only:
                in_size = answer("give the order with --size instead")
                remarks.report(_UNSURE, f"{symbol} {_WHY} already", in_size, symbol=symbol)
        elif size is None or "size" in self.settings.col:
            return
        elif not self.settings.is_main:
            text = f"{symbol} {_WHY}, and the other input may count either those or coins"
            remarks.report(_UNSURE, text, *_sizes(inverse.COINS, size), symbol=symbol)
        elif self.settings.is_mended("counts_coins"):
            [mend] = (m for m in self.settings.mends if m.name == _NAME)
            remarks.add(mend, frame["sym"].is_in([symbol]).sum())
        else:
            text = "trades of inverse contracts, whose sizes were turned from money into coins"
            self.mend(finding(_NAME, text, _sizes("", size)[1], fix=changes(counts_coins=True)))


def _sizes(coins: str, contracts: str) -> tuple[Answer, Answer]:
    in_coins = answer("counts coins", col={"size": coins})
    return in_coins, answer("keeps the size as it is written", col={"size": contracts})


def coins_beside_other_input(profile: Profile) -> Findings:
    """A layout that counts coins can't know what the orders or the book count."""
    layout, settings = profile.layout, profile.settings
    if (
        layout.coin_size
        and layout.contract_size
        and not (settings.is_main or "size" in settings.col)
    ):
        text = f"the {settings.name} count inverse contracts in coins, and the other input may not"
        yield finding(_UNSURE, text, *_sizes(layout.coin_size, layout.contract_size))


def inverse_by_symbol(profile: Profile) -> Findings:
    """Without a layout, only a symbol that no spot market has, or a column of coins, tells."""
    settings, size = profile.settings, profile.reading.roles.get("size")
    if not (size and profile.layout.is_plain) or "size" in settings.col or settings.layout:
        return
    coins = roles.named("homeNotional", profile.table.schema)
    venues = [*inverse.UNMISTAKABLE, *[inverse.BITMEX] * len(coins)]
    symbols = "|".join(venue.symbols for venue in venues)
    for symbol in sorted(set(filter(None, profile.values("sym")))):
        if not (inverse.may_be_inverse(symbol) and re.fullmatch(symbols, symbol)):
            continue
        in_coins, as_written = _sizes(coins[0] if coins else NAME, size)
        if coins and settings.is_main:
            text = f"trades whose {coins[0]} was taken for the size, since {symbol} {_WHY}"
            yield finding(_NAME, text, as_written, fix=in_coins.changes)
            return
        text = f"{symbol} {_WHY} unless {size} counts coins, so a VWAP by it is too high"
        yield finding(_UNSURE, text, in_coins, as_written, symbol=symbol)


JUDGES = [Judge(_NAME, coins_beside_other_input, rows="none"), Judge(_NAME, inverse_by_symbol)]
