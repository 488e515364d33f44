"""Rows with a price and a size that are not those of a trade that stands."""

import re
import shlex
from itertools import pairwise

from fincli.read import roles
from fincli.read.checks.kinds_of_row import is_told
from fincli.read.checks.sample import Sample

_VOID = re.compile("(is|trade)?(cancell?ed|busted|bust|broken|voided|void)(flag)?")
_CANCELLED_IN_TAQ = {"7", "8", "07", "08"}
_TRUE = {"true", "t", "1", "y", "yes"}


def warn_of_void_trades(sample: Sample) -> bool:
    for name, texts in sample.unused.items() if not is_told(sample) else ():
        plain, words = roles.plain(name), {text.lower() for text in texts}
        is_state = plain.endswith(("status", "state")) and "market" not in plain
        is_correction = plain in ("corr", "correction", "trcorr") and sample.binder.layout.is_plain
        if (
            (_VOID.fullmatch(plain) and words & _TRUE)
            or (is_state and any(map(_VOID.fullmatch, words)))
            or (is_correction and words & _CANCELLED_IN_TAQ)
        ):
            sample.binder.report.warn(
                "derived-rows",
                f"{name} marks some trades as cancelled, yet they count; leave them out with "
                f"{sample.binder.settings.where_flag}",
            )
            return True
    return False


def warn_of_repeated_last_trade(sample: Sample) -> None:
    """A snapshot shows the last trade until there is another."""
    price, settings = sample.conversion.roles.get("price", ""), sample.binder.settings
    quotes = [n for n in sample.binder.table.schema if roles.book_place(n)][:4]
    if (
        not (quotes and roles.plain(price).startswith("last") and sample.binder.layout.is_plain)
        or "size" not in sample.conversion.roles
        or settings.cumulative_size
        or is_told(sample)
    ):
        return
    terms = list(zip(sample.values("price"), sample.values("size"), strict=True))
    books = sample.binder.table.first_rows(quotes)[quotes].rows()
    traded = ([row for row in rows if all(terms[row])] for rows in sample.instruments)
    steps = [step for rows in traded for step in pairwise(rows)]
    places = sample.places
    repeats = sum(terms[a] == terms[b] and books[places[a]] != books[places[b]] for a, b in steps)
    if repeats >= max(2, len(steps) / 3):
        none = "none" if settings.is_main else f"{settings.name}=none"
        sample.binder.report.warn(
            "stale-last-trade",
            f"{price} and its size stay as they were while the quote moves, so a trade may count "
            f"many times; choose the trades with {settings.where_flag}, or give --layout {none} "
            "to take every row",
        )


def warn_of_order_terms(sample: Sample) -> None:
    """An order's limit and quantity, beside what it was filled at."""
    binder, used = sample.binder, sample.conversion.roles
    if not binder.layout.is_plain or "price" in binder.settings.col or "close" in used:
        return

    def unused(*wanted: str) -> list[str]:
        return [name for role in wanted for name in roles.candidates(role, list(sample.unused))]

    prices = unused("fill_price", "avg_price")
    sizes = unused("fill_size", "cum_size") if prices else []
    if (
        sizes
        and binder.candidates("side")
        and roles.plain(used.get("price", "")) in ("price", "px")
    ):
        price, size = (binder.settings.col_flag(role) for role in ("price", "size"))
        binder.report.warn(
            "order-terms",
            f"{used['price']} may be an order's limit; {price}={shlex.quote(prices[0])} "
            f"{size}={shlex.quote(sizes[0])} takes what was filled, if no order's total is on "
            f"several rows, and {price}={shlex.quote(used['price'])} keeps it",
        )


def warn_of_repeated_ids(sample: Sample) -> None:
    """As when a recorder reconnects, or the pages of a reply overlap."""
    for name, ids in sample.unused.items() if not is_told(sample) else ():
        if roles.plain(name) not in ("tradeid", "aggtradeid", "trdmatchid", "execid"):
            continue
        terms = map(sample.values, ("sym", "time", "price", "size", "side"))
        rows = [
            row
            for row in zip(ids, *terms, *sample.unused.values(), strict=True)
            if row[0].strip("0")
        ]
        if len(set(rows)) < len(rows) and len(set(ids)) > 1:
            sample.binder.report.warn(
                "repeated-rows",
                f"some rows are there twice, {name} and all, and count twice; remove the repeats, "
                "or give --layout none to take every row",
            )
