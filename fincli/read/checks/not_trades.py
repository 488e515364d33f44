"""Rows that are not what they would be taken for."""

import re
from collections import Counter
from itertools import compress, pairwise

from fincli.contract.answers import CONDITION, answer
from fincli.contract.findings import Finding, finding
from fincli.errors import listing
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import FEW, Profile
from fincli.read.selection.where import condition_on
from fincli.read.values.row_kinds import (
    BOOK_CHANGES,
    OF_A_TRADE,
    QUOTES,
    TRADES,
    is_of_the_row,
)
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import words_in

_NAMES_A_KIND = r".*(type?|kind|action|event|record|msg).*"
_ADDS = {"add", "new", "insert", "created", "received", "snapshot", "snap"}
_CANCELS = {"cancel", "canceled", "cancelled", "delete", "deleted"}
_TAKES_AWAY = _CANCELS | {"modify", "change", "changed"}
_CHANGES = _ADDS | _TAKES_AWAY | {"added", "remove", "update", "delta"}
# Letters, and Interactive Brokers' tick types, live and delayed.
_BID_ASK_TRADE = [("b", "a", "t"), ("b", "a", "l"), ("1", "2", "4"), ("66", "67", "68")]
_ENOUGH_PAIRS = 15
_TRADE_CODES = {"t", "l", "2", "4", "68"}
_MEANS_A_KIND = "(rec(ord)?|event|msg|message|update|tick|data|entry)?(type?|kind|action)?|field"
_OF_A_TRADES_TERMS = "cond|side|aggress|sym|name|protocol|method|mechanism"
_CODES_A_KIND = "(md)?entrytype|marketdatatype|269"  # FIX and NinjaTrader: 2 is a trade
_NO_TRADES = QUOTES | BOOK_CHANGES | {"geld", "brief", "ticker"}
# Alone these are no trades, but a trade may be for cash settlement or in an imbalance cross.
_OTHER_RECORDS = {"settlement", "settle", "settlementprice", "openinterest", "imbalance"}
_ORDER_EVENTS = [{"open", "match"}, {"a", "d", "e"}, {"a", "x", "e"}]  # Coinbase's and ITCH's
_NUMBERED_EVENTS = {"1", "3"}  # LOBSTER's new and deleted orders


def _marks_events(profile: Profile, name: str, texts: list[str]) -> bool:
    """Only words with one meaning. Those beside a word for a trade are judged on every row."""
    words, plain = set(map(roles.plain, texts)) - {""}, roles.plain(name)
    if not words or len(words) > FEW:
        return False
    are_changes = plain == "issnapshot" or (
        words <= _CHANGES and re.fullmatch(_MEANS_A_KIND, plain)
    )
    if are_changes and _has_sides_of_a_book(profile):
        return True
    if words <= {"bid", "ask"}:  # the side of a trade, unless levels are deleted
        return 0 in profile.values("size")
    if plain in ("state", "ordstatus"):
        return bool(words & (_CHANGES | {"n", "0"}) and profile.binder.candidates("order_id"))
    if words & TRADES and words & (QUOTES | BOOK_CHANGES):
        return False
    return bool(re.fullmatch(_MEANS_A_KIND, plain)) and bool(
        words & {"quote", "quotes", "bbo"} or (words & _ADDS and words & _TAKES_AWAY)
    )


def _has_sides_of_a_book(profile: Profile) -> bool:
    sides = [name for name in profile.binder.candidates("side") if profile.has(name)]
    words = {roles.plain(text) for name in sides for text in profile.texts(name)}
    return bool(words & {"bid", "ask"}) or 0 in profile.values("size")


def _is_cheaper(profile: Profile, codes: list[str], bid: str, ask: str, fewest: int) -> bool:
    """Whether rows of one code lie below the nearest of another, as bids do below asks."""
    prices, pairs = profile.values("price"), []
    for rows in profile.instruments:
        quoted = (row for row in rows if codes[row].lower() in (bid, ask) and prices[row])
        for one, other in pairwise(quoted):
            if codes[one] != codes[other]:
                low, high = (one, other) if codes[one].lower() == bid else (other, one)
                pairs.append(prices[low] < prices[high])
    return len(pairs) >= fewest and sum(pairs) >= 0.8 * len(pairs)


def _marked_by(profile: Profile, name: str, codes: list[str]) -> Finding:
    """It names the trades' code, where that is known."""
    trades = {c for c in codes if c.lower() in _TRADE_CODES or words_in(c) & OF_A_TRADE}
    trades -= {"2"} if "4" in trades else set()
    condition = condition_on(name, "=", min(trades)) if len(trades) == 1 else CONDITION
    return finding(
        "not-trades/unsure",
        f"{name} ({listing(sorted(set(codes)), 5)}) seems to mark quotes, order events or book "
        f"updates in {profile.table.file.name}, which would count as trades",
        answer("takes the trades alone", where=condition),
        answer("takes every row", layout="none"),
    )


def not_trades(profile: Profile) -> Findings:
    """Orders and book updates have prices and sizes too, and would give a plausible VWAP."""
    if profile.are_trades_marked:
        return
    reading = profile.reading
    columns = dict(profile.unused)
    if any(map(roles.book_place, profile.table.schema)):  # quotes with no price mislead none
        priced = [price is not None for price in profile.values("price")]
        columns = {name: list(compress(texts, priced)) for name, texts in columns.items()}
    for name in filter(None, [reading.roles.get("side"), *reading.groups.values()]):
        if name != reading.roles.get("sym") and not re.fullmatch(_NAMES_A_KIND, roles.plain(name)):
            columns[name] = profile.texts(name)
    marking = [name for name, texts in columns.items() if _marks_events(profile, name, texts)]
    marking = marking or [
        n for n, codes in profile.unused.items() if _marks_quotes(profile, n, codes)
    ]
    for name in marking[:1]:
        yield _marked_by(profile, name, columns[name])


def _holds_quotes(profile: Profile, codes: list[str]) -> bool:
    """Whether rows of two codes come in pairs, one always cheaper, as a bid and an ask do."""
    prices, times, counts = profile.values("price"), profile.values("time"), Counter(codes)
    below: Counter[tuple[str, str]] = Counter()
    for rows in profile.instruments:
        for one, other in pairwise(rows):
            if None not in (prices[one], prices[other]) and times[one] == times[other]:
                below[codes[one], codes[other]] += prices[one] < prices[other]
                below[codes[other], codes[one]] += prices[one] > prices[other]
    return any(
        low != high
        and pairs >= max(4, 0.9 * max(counts[low], counts[high]))
        and not below[high, low]
        for (low, high), pairs in list(below.items())
    )


def _has_words_for_both(kinds: set[str]) -> bool:
    """As in BID_PRICE beside LAST_PRICE, but not in TRADE AT BID."""
    cells = list(map(words_in, kinds))
    others = [words for words in cells if not words & OF_A_TRADE]
    has_others = any(words & _NO_TRADES for words in others)
    has_others |= not _OTHER_RECORDS.isdisjoint(map(roles.plain, kinds))
    return has_others and any(words & OF_A_TRADE and not words & _NO_TRADES for words in cells)


def _are_cancelled(profile: Profile, codes: list[str]) -> bool:
    """Whether rows marked C are at the price of earlier ones marked A, and no larger."""
    added: dict[float, float] = {}
    known = []
    for code, price, size in zip(
        codes, profile.values("price"), profile.values("size"), strict=True
    ):
        if code.lower() == "a":
            added[price] = added.get(price, 0) + (size or 0)
        elif code.lower() == "c":
            known.append(0 < (size or 0) <= added.get(price, 0))
            added[price] = added.get(price, 0) - (size or 0)
    return bool(known) and all(known)


def _marks_quotes(profile: Profile, name: str, codes: list[str]) -> bool:
    kinds, plain = set(codes), roles.plain(name)
    if not 2 <= len(kinds) <= FEW or any("." in k for k in kinds):
        return False
    if re.fullmatch(_CODES_A_KIND, plain):
        return True
    words = set(map(roles.plain, kinds))
    if words & TRADES and words & (QUOTES | BOOK_CHANGES):
        return False
    is_free = is_of_the_row(name) and not re.search(_OF_A_TRADES_TERMS, plain)
    if is_free and _has_words_for_both(kinds):
        return True
    if plain in ("type", "msgtype", "messagetype", "event", "eventtype") and (
        any(events <= set(map(str.lower, kinds)) for events in _ORDER_EVENTS)
        or (kinds > _NUMBERED_EVENTS and roles.named("order_id", profile.unused))
    ):
        return True
    if roles.is_known(name) or "close" in profile.reading.roles:  # a bar may count its trades
        return False
    letters = set(map(str.lower, kinds))
    for bid, ask, trade in _BID_ASK_TRADE:
        # Small numbers may count anything, and then a few rows fit by chance.
        is_a_code = bid.isalpha() or re.search(f"{_NAMES_A_KIND}|field|code|tick", plain)
        fewest = 1 if is_a_code else _ENOUGH_PAIRS
        if letters >= {bid, ask, trade} and _is_cheaper(profile, codes, bid, ask, fewest):
            return True
    if re.fullmatch(_MEANS_A_KIND, plain) and (
        letters == {"q", "t"} or _are_cancelled(profile, codes)
    ):
        return True
    return len(kinds) > 2 and _holds_quotes(profile, codes)


JUDGES = [Judge("not-trades", not_trades, rows="further")]
