"""Rows that are not what they would be taken for."""

import re
from collections import Counter
from itertools import compress, pairwise

from fincli.errors import DataError, listing
from fincli.read import roles
from fincli.read.checks.sample import Sample
from fincli.read.columns.binding import Binder
from fincli.read.values.codes import WITHOUT_SIDES, is_flag

_NAMES_A_KIND = r".*(type?|kind|action|event|record|msg).*"
_QUOTES = {"quote", "quotes", "bid", "ask", "offer", "bestbid", "bestask", "bbo", "book", "depth"}
_CHANGES = {
    *("add", "added", "new", "insert", "created", "cancel", "canceled", "cancelled", "delete"),
    *("deleted", "remove", "modify", "change", "changed", "update", "delta", "snap", "snapshot"),
    "received",
}
_TRADES = {"trade", "trades", "last", "match", "fill", "exec", "execute", "execution", "print"}
_LETTERS = [{"b", "a", "t"}, {"q", "t"}, {"b", "a", "l"}]
_TICK_TYPES = {"1", "2", "4"}  # Interactive Brokers' bid, ask and last
_DELAYED_TICK_TYPES = {"66", "67", "68"}
_MAY_NAME_A_KIND = "rec|field|entry|tick"
_CODES_A_KIND = "(md)?entrytype|marketdatatype|269"  # FIX and NinjaTrader: 2 is a trade
_NO_TRADES = _QUOTES - {"book"} | {
    *("geld", "brief", "settlement", "settle", "interest", "imbalance", "ticker"),
    *("add", "modify", "delete"),
}
_OF_A_TRADE = _TRADES | {"executed", "bezahlt", "umsatz", "at", "above", "below", "hit", "lift"}
_ORDER_EVENTS = [{"open", "match"}, {"a", "d", "e"}, {"a", "x", "e"}]  # Coinbase's and ITCH's
_NUMBERED_EVENTS = {"1", "3"}  # LOBSTER's new and deleted orders
_FEW = 12


def is_told(sample: Sample) -> bool:
    return bool(sample.binder.layout.rows) or sample.binder.settings.layout == "none"


def _marks_events(sample: Sample, name: str, texts: list[str]) -> bool:
    words, plain = set(map(roles.plain, texts)) - {""}, roles.plain(name)
    if plain == "issnapshot":
        return True
    if not words or len(words) > _FEW:
        return False
    if words <= {"bid", "ask"}:  # the side of a trade, unless levels are deleted
        return 0 in sample.values("size")
    if plain in ("state", "ordstatus"):
        return bool(words & (_CHANGES | {"n", "0"}) and sample.binder.candidates("order_id"))
    if re.fullmatch(_NAMES_A_KIND, plain) and not re.search(
        "ord|cond|trade|sale|sec|exec", plain.replace("record", "")
    ):
        return bool(words & (_QUOTES | _CHANGES)) or words >= {"a", "c"} or words in _LETTERS
    has_both = bool(words & _TRADES and words & (_QUOTES | {"add", "modify", "delete"}))
    return has_both or (words == _LETTERS[0] and not roles.is_known(name))


def refuse_events(sample: Sample) -> None:
    """Orders and book updates have prices and sizes too, and would give a plausible VWAP."""
    if is_told(sample):
        return
    conversion, settings = sample.conversion, sample.binder.settings
    columns = dict(sample.unused)
    if any(map(roles.book_place, sample.binder.table.schema)):  # quotes with no price mislead none
        priced = [price is not None for price in sample.values("price")]
        columns = {name: list(compress(texts, priced)) for name, texts in columns.items()}
    for name in filter(None, [conversion.roles.get("side"), *conversion.groups.values()]):
        if (
            name != conversion.roles.get("sym")
            and not conversion.where
            and not re.fullmatch(_NAMES_A_KIND, roles.plain(name))
        ):
            columns[name] = sample.texts(name)
    for name, texts in columns.items():
        if _marks_events(sample, name, texts):
            none = "none" if settings.is_main else f"{settings.name}=none"
            raise DataError(
                f"{sample.binder.table.file.name} holds quotes, order events or book updates "
                f"({name}: {listing(sorted(set(texts)), 5)}), not trades alone. Choose the trades "
                f"with {settings.where_flag}, or give --layout {none} to take every row as a trade."
            )


def _holds_quotes(sample: Sample, codes: list[str]) -> bool:
    """Whether rows of two codes come in pairs, one always cheaper, as a bid and an ask do."""
    prices, times, counts = sample.values("price"), sample.values("time"), Counter(codes)
    below: Counter[tuple[str, str]] = Counter()
    for rows in sample.instruments:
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
    cells = [
        set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", k).lower())) for k in kinds
    ]
    others = [words for words in cells if not words & _OF_A_TRADE]
    return any(words & _NO_TRADES for words in others) and any(
        words & _OF_A_TRADE and not words & _NO_TRADES for words in cells
    )


def _marks_quotes(sample: Sample, name: str, codes: list[str]) -> bool:
    kinds, plain = set(codes), roles.plain(name)
    if not 2 <= len(kinds) <= _FEW or any("." in k for k in kinds):
        return False
    if re.fullmatch(_CODES_A_KIND, plain):
        return True
    if not re.search("cond|side|aggress|sym|name", plain) and _has_words_for_both(kinds):
        return True
    if plain in ("type", "msgtype", "messagetype", "event", "eventtype") and (
        any(events <= set(map(str.lower, kinds)) for events in _ORDER_EVENTS)
        or (kinds > _NUMBERED_EVENTS and roles.named("order_id", sample.unused))
    ):
        return True
    if roles.is_known(name):
        return False
    may_be_named = re.fullmatch(_MAY_NAME_A_KIND, plain)
    if may_be_named and set(map(str.lower, kinds)) in _LETTERS:
        return True
    is_named = may_be_named or re.fullmatch(_NAMES_A_KIND, plain) or kinds == _TICK_TYPES | {"8"}
    if is_named and (kinds >= _TICK_TYPES or kinds >= _DELAYED_TICK_TYPES):
        return True
    return len(kinds) > 2 and _holds_quotes(sample, codes)


def warn_of_coded_quotes(sample: Sample) -> bool:
    for name, codes in sample.unused.items() if not is_told(sample) else ():
        if _marks_quotes(sample, name, codes):
            sample.binder.report.warn(
                "not-trades",
                f"{name} ({listing(sorted(set(codes)), 5)}) seems to mark quotes or the like among "
                f"the trades; if it does, choose those with {sample.binder.settings.where_flag}",
            )
            return True
    return False


def refuse_sides_of_0_and_1(binder: Binder, name: str) -> None:
    """Feeds disagree on which of the two is the buyer."""
    if not is_flag(name) and set(binder.table.sample(name)) == {"0", "1"}:
        raise DataError(
            f"{binder.table.file.name}: {name} holds 0 and 1, which doesn't say which is a buy. "
            f"Rename it buy_flag if 1 is; {WITHOUT_SIDES}."
        )
