"""Sizes that a layout knows to be something else than the amount of one trade."""

import shlex

from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.vendors.derived import first_named
from fincli.stream import BookNeeds


def judge_total_size(binder: Binder) -> None:
    """Snapshots have the day's volume, and at most the size of the last trade beside it."""
    settings, total = binder.settings, first_named(binder.table, *binder.layout.total_size)
    if not total or settings.cumulative_size is not None:
        return
    sizes = binder.candidates("size")
    if sizes in ([], [total]):
        raise DataError(
            f"{binder.table.file.name} has only a cumulative volume ({total}), which is not the "
            "size of a trade. --cumulative-size takes its differences, at each row's last price."
        )
    if "size" in binder.layout.columns and "size" not in settings.col:
        binder.report.warn(
            "running-total",
            f"{sizes[0]} is repeated until the next trade, and misses those between snapshots; "
            f"--cumulative-size takes the differences of {total}, and "
            f"{settings.col_flag('size')}={shlex.quote(sizes[0])} keeps it",
        )


def warn_of_inverse_sizes(binder: Binder) -> None:
    layout, settings = binder.layout, binder.settings
    if not (layout.coin_size and layout.contract_size) or "size" in settings.col:
        return
    coins, contracts = (
        f"{settings.col_flag('size')}={shlex.quote(name)}"
        for name in (layout.coin_size, layout.contract_size)
    )
    if binder.candidates("size") != [layout.coin_size]:
        binder.report.warn(
            "inverse-contract",
            f"{layout.contract_size} of an inverse contract is money or contracts, so a VWAP by it "
            f"is too high and its notional means nothing; {coins} counts coins, and {contracts} "
            "keeps it",
        )
    elif not settings.is_main:
        binder.report.warn(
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
        binder.report.note(f"{fact}, so the notionals mean nothing: go by the volumes")
    else:
        binder.report.warn(
            "inverse-contract", f"{fact}, so price x size is no money: give --size for --notional"
        )
