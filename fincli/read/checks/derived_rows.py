"""Rows that sum up others, take them back or merely accompany them."""

import math
import re
from itertools import takewhile

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile, sql
from fincli.read.columns.identity import OWN_ID
from fincli.read.values.fix_tags import field_in
from fincli.read.vocabulary import roles

_VOID = "(is|trade)?(cancell?ed|busted|bust|broken|voided|void)(flag)?"
_TRUE, _CANCELLED_IN_TAQ = {"true", "t", "1", "y", "yes"}, {"7", "8", "07", "08"}
_NO_TRADES = {"funding", "fundingfee", "fundingpayment"}
_TOTALS = {"order", "total", "subtotal", "summary"}
_REVERSALS = "cancel|bust|revers|void"
_MOSTLY, _ENOUGH = 0.8, 3


class _Rows:
    """A sample's trades or fills, and those of them that a column marks with one value."""

    def __init__(self, profile: Profile) -> None:
        own = "" if "price" in profile.rows.columns else "fill_"
        self.profile, self.times = profile, profile.times
        self.prices = profile.values(f"{own}price")
        self.sizes = [abs(size or 0) for size in profile.values(f"{own}size")]
        ids, known = profile.values(OWN_ID), set()
        self.series: list[list[int]] = []
        for rows in profile.instruments:  # a row that only repeats an id is another check's
            self.series.append([])
            for row in (row for row in rows if self.prices[row] and self.sizes[row]):
                if not ids[row] or (key := (ids[row], *self.terms(row))) not in known:
                    self.series[-1].append(row)
                    known |= {key} if ids[row] else set()

    def terms(self, row: int) -> tuple[float, float]:
        return self.prices[row], self.sizes[row]

    def summed(self, codes: list[str], mark: str, way: int) -> list[list[int]]:
        """For each marked row, those next to it in one direction that it sums up."""
        found = []
        for rows in (rows[::way] for rows in self.series):
            for at in (at for at, row in enumerate(rows) if codes[row] == mark):
                own, left = rows[at], self.sizes[rows[at]]
                parts: list[int] = []
                for row in takewhile(lambda row: codes[row] != mark, rows[at + 1 :]):
                    if left > 1e-9 * self.sizes[own]:
                        parts, left = [*parts, row], left - self.sizes[row]
                money = sum(self.prices[row] * self.sizes[row] for row in parts)
                fits = abs(left) <= 1e-9 * self.sizes[own] and math.isclose(
                    money, math.prod(self.terms(own)), rel_tol=2e-4
                )
                is_chance = len(parts) == 1 and self.times[own] != self.times[parts[0]]
                found.append(parts if fits and not is_chance else [])
        return found

    def twins(self, rows: list[int]) -> dict[int, list[int]]:
        """For each of one instrument's rows, the earlier ones at its price and size."""
        earlier: dict[tuple[float, float], list[int]] = {}
        found = {}
        for row in rows:
            found[row] = list(alike := earlier.setdefault(self.terms(row), []))
            alike.append(row)
        return found


def _void_value(profile: Profile, name: str, texts: list[str]) -> str | None:
    """Words that have one meaning."""
    plain = roles.plain(name)
    is_state = plain.endswith(("status", "state")) and "market" not in plain and "ord" not in plain
    is_correction = plain in ("corr", "correction", "trcorr") and profile.binder.layout.is_plain
    of_trades = profile.reading.needs.kind == "trades"
    for text in sorted(set(texts)):
        word = roles.plain(text)
        is_void = (
            (re.fullmatch(_VOID, plain) and word in _TRUE)
            or (is_state and re.fullmatch(_VOID, word))
            or (is_correction and word in _CANCELLED_IN_TAQ)
        )
        if word in _NO_TRADES or (is_void and of_trades):
            return text
    return None


def _sums_up(rows: _Rows, name: str, mark: str) -> str | None:
    codes = rows.profile.unused[name]
    for way in (1, -1):
        found = rows.summed(codes, mark, way)
        parts = [own for own in found if own]
        sizes_vary = len({rows.sizes[row] for own in parts for row in own}) > 1
        weight = sum(min(len(own), 2) for own in parts) * sizes_vary
        is_named = roles.plain(mark) in _TOTALS
        if parts and len(parts) >= _MOSTLY * len(found) and (weight >= _ENOUGH or is_named):
            kinds = {codes[row] for own in parts for row in own}
            kept = f"= {sql(min(kinds))}" if len(kinds) == 1 else f"<> {sql(mark)}"
            return f"sum up others, which so count twice; give {rows.profile.where(name, kept)}"
    return None


def _takes_back(rows: _Rows, name: str, mark: str) -> str | None:
    profile, codes = rows.profile, rows.profile.unused[name]
    twins = {row: own for series in rows.series for row, own in rows.twins(series).items()}
    marked = [row for row in twins if codes[row] == mark]
    twins = {row: [own for own in alike if codes[own] != mark] for row, alike in twins.items()}
    if not marked or sum(bool(twins[row]) for row in marked) < _MOSTLY * len(marked):
        return None
    fact = "repeat earlier ones and may take them back, yet both count"
    for column, ids in profile.unused.items():
        for refers in profile.unused.values() if len(set(ids)) == len(ids) else ():
            pairs = [(own, row) for row in marked for own in twins[row] if ids[own] == refers[row]]
            is_only_theirs = sum(bool(text.strip("0")) for text in refers) <= 2 * len(marked)
            if len(pairs) >= _MOSTLY * len(marked) and is_only_theirs:
                both = ", ".join(sql(ids[row]) for pair in pairs[:10] for row in pair)
                without = profile.where(column, f"not in ({both})")
                return f"{fact}; leave out each pair, as with {without}"

    def is_at_once(row: int) -> bool:
        return rows.times[row] is not None and rows.times[row] in (
            rows.times[t] for t in twins[row]
        )

    others = [is_at_once(row) for row in twins if codes[row] != mark]
    are_at_once = len(marked) >= _ENOUGH and all(map(is_at_once, marked))
    if re.search(_REVERSALS, mark.lower()) or (are_at_once and 5 * sum(others) < len(others)):
        return f"{fact}; leave out each pair with {profile.binder.settings.where_flag}"
    return None


def _lack_money(rows: _Rows, name: str, mark: str) -> str | None:
    profile, codes = rows.profile, rows.profile.unused[name]
    traded = [row for series in rows.series for row in series]
    marked, others = ([r for r in traded if (codes[r] == mark) == own] for own in (True, False))
    for column, texts in profile.unused.items() if marked and len(others) > 1 else ():
        if not any(texts[row].strip("0.-") for row in marked) and column != name:
            money = profile.numbers(column)
            sums = ((abs(money[row] or 0), abs(math.prod(rows.terms(row)))) for row in others)
            if all(math.isclose(*pair, rel_tol=0.01) for pair in sums):
                kept = profile.where(name, f"<> {sql(mark)}")
                return f"have no {column}, where the others have price x size; give {kept}"
    return None


def _vagueness(codes: set[str]) -> tuple[bool, int, bool]:
    """Several columns may mark the same rows, and one with few and plain words says it best."""
    return _TOTALS.isdisjoint(map(roles.plain, codes)), len(codes), "" in codes


def warn_of_derived_rows(profile: Profile) -> bool:
    used, layout = profile.reading.roles, profile.binder.layout
    if (profile.is_told and "price" in used) or "close" in used or "state" in used:
        return False
    if _warn_of_words(profile):
        return True
    if not layout.is_plain or profile.binder.settings.layout:
        return False
    rows = _Rows(profile)
    for name, codes in sorted(profile.codes.items(), key=lambda item: _vagueness(set(item[1]))):
        is_code = not roles.is_of_a_row(name) and not any("." in c or ":" in c for c in codes)
        for mark in (
            sorted(set(codes), key=lambda c: (roles.plain(c) not in _TOTALS, c)) if is_code else ()
        ):
            for judge in (_sums_up, _takes_back, _lack_money):
                if fault := judge(rows, name, mark):
                    profile.binder.remarks.report(
                        CHECK.name, f"rows whose {name} is {mark!r} {fault}"
                    )
                    return True
    return False


def warn_of_legs(profile: Profile) -> bool:
    """FIX reports a strategy's fill once whole, and again for each leg."""
    name = field_in(profile.binder.table, "legs", by_tag=profile.binder.layout.name == "fix")
    codes = profile.unused.get(name or "")
    if not (
        name and codes and any({"2", "3"} <= {codes[r] for r in own} for own in profile.instruments)
    ):
        return False
    profile.binder.remarks.report(
        CHECK.name,
        f"{name} marks both whole strategies (3) and their legs (2) under one symbol, so they "
        f"count twice; give {profile.where(name, '<> 3')}, or <> 2",
    )
    return True


def _warn_of_words(profile: Profile) -> bool:
    for name, texts in profile.unused.items() if profile.binder.settings.layout != "none" else ():
        if (mark := _void_value(profile, name, texts)) is not None:
            kept = profile.where(name, f"<> {mark if mark.isdecimal() else sql(mark)}")
            profile.binder.remarks.report(
                CHECK.name,
                f"rows whose {name} is {mark!r} are no trades that stand, yet they count; "
                f"give {kept}",
            )
            return True
    return False


CHECK = Check(
    name="derived-rows",
    finds="A column of few values marks rows that sum up others, take them back, are cancelled or"
    " funding, or have no money where the others have price x size",
    why="volume counts twice, or never traded",
    settled_by="`--where`",
    example=Example(
        command="vwap",
        trips="""
            k,price,size
            o,10.5,4
            e,10,2
            e,11,2
            o,12,3
            e,12,3
        """,
        sound="""
            k,price,size
            o,10.5,5
            e,10,2
            e,11,2
            o,12,1
            e,12,3
        """,
        advice="--where \"k = 'e'\"",
        right={"volume": [7]},
    ),
    of_any_rows={
        kind: [warn_of_derived_rows, warn_of_legs] for kind in ("trades", "orders", "fills")
    },
)
