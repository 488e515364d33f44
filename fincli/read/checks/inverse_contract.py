"""Contracts whose sizes are sums of money."""

import re
import shlex

from fincli.contract.stream import BookNeeds
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.columns.binding import Binder
from fincli.read.vendors import inverse
from fincli.read.vocabulary import roles


def warn_of_inverse_sizes(binder: Binder) -> None:
    layout, settings = binder.layout, binder.settings
    if not (layout.coin_size and layout.contract_size) or "size" in settings.col:
        return
    coins, contracts = (
        f"{settings.col_flag('size')}={shlex.quote(name)}"
        for name in (layout.coin_size, layout.contract_size)
    )
    if binder.candidates("size") != [layout.coin_size]:
        binder.remarks.report(
            "inverse-contract",
            f"{layout.contract_size} of an inverse contract is money or contracts, so a VWAP by it "
            f"is too high and its notional means nothing; {coins} counts coins, and {contracts} "
            "keeps it",
        )
    elif not settings.is_main:
        binder.remarks.report(
            "inverse-contract",
            f"the {settings.name} count inverse contracts in coins; give {contracts} if the other "
            f"input counts contracts, or else {coins}",
        )


def tell_of_inverse_notionals(binder: Binder, book: BookNeeds) -> None:
    """Sums in money stand beside volumes that are right. An order in money has no right part."""
    if not (symbol := binder.layout.inverse_symbol):
        return
    fact = f"{symbol} is an inverse contract, whose sizes are sums of money already"
    if book.sums_only:
        binder.remarks.note(f"{fact}, so the notionals mean nothing: go by the volumes")
    else:
        binder.remarks.report(
            "inverse-contract", f"{fact}, so price x size is no money: give --size for --notional"
        )


def warn_if_inverse(profile: Profile) -> None:
    """Without a layout, only a symbol that no spot market has, or a column of coins, tells."""
    settings, size = profile.binder.settings, profile.reading.roles.get("size")
    if not (size and profile.binder.layout.is_plain) or "size" in settings.col or settings.layout:
        return
    coins = roles.named("homeNotional", profile.binder.table.schema)
    venues = [inverse.BINANCE, inverse.DERIBIT, inverse.KRAKEN, inverse.OKX]
    symbols = "|".join(venue.symbols for venue in venues + [inverse.BITMEX] * len(coins))
    # Compiling the pattern takes a millisecond, which most files are spared.
    likely = (
        s
        for s in sorted(set(filter(None, profile.values("sym"))))
        if "USD" in s or "XBT" in s or s[:4] in ("BTC-", "ETH-")
    )
    if symbol := next((s for s in likely if re.fullmatch(symbols, s)), None):
        flag = settings.col_flag("size")
        profile.binder.remarks.report(
            "inverse-contract",
            f"{symbol} is an inverse contract, so if {size} is money or contracts a VWAP by it is "
            f"too high; {flag}={coins[0] if coins else 'NAME'} takes a column of coins, and "
            f"{flag}={shlex.quote(size)} keeps it",
        )


CHECK = Check(
    name="inverse-contract",
    finds="A symbol such as `BTC-PERPETUAL`, whose size is [money](vendors.md#inverse-contracts)",
    why="the VWAP is too high, and the notional means nothing",
    settled_by="`--col size=`",
    example=Example(
        command="vwap",
        trips="""
            sym,price,size,homeNotional
            XBTUSD,50,100,2
        """,
        sound="""
            sym,price,size
            BTCUSDT,50,2
        """,
        advice="--col size=homeNotional",
        right={"notional": [100]},
    ),
    of_first_rows={"trades": [warn_if_inverse]},
)
