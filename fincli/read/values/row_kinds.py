"""The words by which files mark what a row is: a trade, a quote, or one that does not stand."""

import re

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.vocabulary import roles

TRADES = {"trade", "trades", "last", "match", "fill", "exec", "execute", "execution", "print"}
QUOTES = {"quote", "quotes", "bid", "ask", "offer", "bestbid", "bestask", "bbo", "depth"}
BOOK_CHANGES = {"add", "modify", "delete"}
OF_A_TRADE = TRADES | {"executed", "bezahlt", "umsatz", "at", "above", "below", "hit", "lift"}
REVERSALS = {"cancel", "canceled", "cancelled", "cancellation", "bust", "busted", "void", "voided"}
REVERSALS |= {"reversal", "reversed", "reverse"}

_VOID = "(is|trade)?(cancell?ed|busted|bust|broken|voided|void)(flag)?"
_TRUE, _CANCELLED_IN_TAQ = {"true", "t", "1", "y", "yes"}, {"7", "8", "07", "08"}
_CORRECTIONS = ("corr", "correction", "trcorr")
_FUNDING = {"funding", "fundingfee", "fundingpayment"}
_OF_SOMETHING_ELSE = "wallet|acc|strat|algo|signal|ord(er|type|status)|market|inforce|polic|reason"
_NAMES_A_KIND = (
    "(rec(ord)?|row|event|msg|message|update|tick|data|entry|exec(ution)?|trade|trans(action)?|"
    "txn?|activity|income)?(type?|kind|action)|event|record|field|operation"
)


def words_in(code: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", code).lower()))


def is_of_the_row(column: str) -> bool:
    """In a column about a wallet, a strategy or an order, Funding or cancel says nothing of it."""
    return not re.search(_OF_SOMETHING_ELSE, roles.plain(column).replace("record", "row"))


def names_a_kind(column: str) -> bool:
    return bool(re.fullmatch(_NAMES_A_KIND, roles.plain(column)))


def _names_a_status(column: str) -> bool:
    return roles.plain(column).endswith(("status", "state")) and is_of_the_row(column)


def may_mark_kinds(column: str, table: Table, *, is_plain: bool) -> bool:
    """By its name, or because its first rows say that they are trades."""
    plain = roles.plain(column)
    if names_a_kind(column) or _names_a_status(column) or re.fullmatch(_VOID, plain):
        return True
    if plain in _CORRECTIONS:
        return is_plain
    is_text = table.schema[column] == pl.String or table.schema[column] == pl.Categorical
    firsts = set(table.sample(column)) if is_text and is_of_the_row(column) else set()
    return len(firsts) < 10 and not TRADES.isdisjoint(map(roles.plain, firsts))


def is_funding(column: str, value: str) -> bool:
    return roles.plain(value) in _FUNDING and is_of_the_row(column)


def is_cancelled(column: str, value: str) -> bool:
    """Only words that have one meaning."""
    plain, word = roles.plain(column), roles.plain(value)
    return bool(
        (re.fullmatch(_VOID, plain) and word in _TRUE)
        or (_names_a_status(column) and re.fullmatch(_VOID, word))
        or (plain in _CORRECTIONS and word in _CANCELLED_IN_TAQ)
    )
