"""The words by which files mark what a row is: a trade, a quote, or one that does not stand."""

import re

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.values.cells import filled
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import BUYS, SELLS, side_said_by, words_in

TRADES = {"trade", "trades", "last", "match", "fill", "exec", "execute", "execution", "print"}
QUOTES = {"quote", "quotes", "bid", "ask", "offer", "bestbid", "bestask", "bbo", "depth"}
BOOK_CHANGES = {"add", "modify", "delete"}
OF_A_TRADE = TRADES | {"executed", "bezahlt", "umsatz", "at", "above", "below", "hit", "lift"}
REVERSALS = {"cancel", "canceled", "cancelled", "cancellation", "bust", "busted", "void", "voided"}
REVERSALS |= {"reversal", "reversed", "reverse"}

_VOID = "(is|trade)?(cancell?ed|busted|bust|broken|voided|void)(flag)?"
_TRUE, _CANCELLED_IN_TAQ = {"true", "t", "1", "y", "yes"}, {"7", "8", "07", "08"}
_CORRECTIONS = ("corr", "correction", "trcorr")
_SIDES = {*BUYS.split(), *SELLS.split(), "open", "close", "entry", "exit", "unknown"}
_MOST_WORDS = 4
_FUNDING = {"funding", "fundingfee", "fundingpayment"}
_OF_SOMETHING_ELSE = "wallet|acc|strat|algo|signal|ord(er|type|status)|market|inforce|polic|reason"
_EXECUTED = {"trade", "fill", "filled", "executed", "execution"}
_OF_STATEMENTS = {"deposit", "withdrawal", "dividend", "dividends", "subtotal"}
_MOVEMENTS = _OF_STATEMENTS | {
    *(
        "withdraw",
        "div",
        "interest",
        "transfer",
        "balance",
        "credit",
        "fee",
        "fees",
        "tax",
        "split",
    ),
    *("total", "reward", "rewards", "staking", "income", "airdrop", "send", "receive", "journal"),
    *("movement", "wire", "financing", "coupon", "dividende", "einzahlung", "auszahlung", "zinsen"),
    *("distribution", "transferred", "ausschüttung", "utdelning", "utbytte", "udbytte", "osinko"),
    *("dividendo", "dividendos", "dywidenda", "payment", "gain"),
}
_UNFILLED = {"open", "new", "pending", "working", "queued", "rejected", "expired", "failed"}
_NAMES_A_KIND = (
    "(rec(ord)?|row|event|msg|message|update|tick|data|entry|exec(ution)?|trade|trans(action)?|"
    "txn?|activity|income)?(type?|kind|action)|event|record|field|operation"
)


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
    says_trade = len(firsts) < 10 and not TRADES.isdisjoint(map(roles.plain, firsts))
    return says_trade or mixes_sides_with_others(firsts)


def mixes_sides_with_others(values: set[str]) -> bool:
    """As a statement's column does, with Buy, Sell and Dividend."""
    is_a_code = all(len(words_in(value)) <= _MOST_WORDS for value in values)
    return (
        is_a_code
        and any(map(side_said_by, values))
        and not all(map(is_execution, filled([*values])))
    )


def is_execution(value: str) -> bool:
    is_side = side_said_by(value) or roles.plain(value) in _SIDES
    return bool(is_side or words_in(value) & _EXECUTED)


def is_movement(value: str) -> bool:
    """Of cash or of holdings, or their total: what a statement lists beside its trades."""
    words = words_in(value)
    return bool(words & _MOVEMENTS) and not (is_execution(value) or words & {"ex", "cum", "open"})


def may_be_a_movement(value: str) -> bool:
    """It is one if it lacks a price or a size, as the cash of a reinvested dividend does."""
    words = words_in(value)
    return bool(words and (words & _MOVEMENTS or not is_execution(value)))


def lists_movements(column: str, table: Table) -> bool:
    """By words for trades in it, or by those that only statements have."""
    values = set(table.sample(column)) if is_of_the_row(column) else set()
    if any(roles.plain(value) == "subtotal" for value in values):
        return True
    if not (names_a_kind(column) or mixes_sides_with_others(values)):
        return False
    return any(is_execution(value) or words_in(value) & _OF_STATEMENTS for value in values)


def is_unfilled(column: str, value: str, values: set[str]) -> bool:
    """An order, or its state, in a column that has a word for a fill too."""
    words = words_in(value)
    is_order = "order" in words and names_a_kind(column) and not is_execution(value)
    is_waiting = roles.plain(value) in _UNFILLED and roles.plain(column).endswith("status")
    has_fills = any(words_in(other) & {"fill", "filled", "executed"} for other in values)
    return (is_order or is_waiting) and has_fills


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
