"""Rows that sum up others, take them back or merely accompany them."""

import math
import re
from collections.abc import Iterator
from itertools import product, takewhile

from fincli.contract.answers import CONDITION, Answer, Change, answer
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.columns.identity import OWN_ID
from fincli.read.selection.where import condition_on
from fincli.read.values.fix_tags import field_in
from fincli.read.values.row_kinds import REVERSALS, is_of_the_row
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import words_in

_TOTALS = {"order", "total", "subtotal", "summary"}
_CANCEL_CODES = {"C", "X"}  # as in TRACE, where W and R correct a report
_KEEP = answer("keeps them", all_rows=True)
_OF_FILLS = ("trades", "orders", "fills")
_MOSTLY, _ENOUGH, _LONG_SAMPLE, _MOST_NAMED = 0.8, 3, 30, 10
_FEE = 0.005  # in powers of ten, which is about 1%
_NAMES_MONEY = "amount|amt|value|notional|proceeds|principal|turnover|money|consideration|total"
_NAMES_A_CHARGE = "fee|comm|charge|rebate|tax|duty|levy"


class _Rows:
    """A sample's trades or fills, and those of them that a column marks with one value."""

    def __init__(self, profile: Profile) -> None:
        prefix = "" if "price" in profile.rows.columns else "fill_"
        self.profile, self.times = profile, profile.times
        self.prices = profile.values(f"{prefix}price")
        self.sizes = [abs(size or 0) for size in profile.values(f"{prefix}size")]
        ids, seen_trades = profile.values(OWN_ID), set()
        self.series: list[list[int]] = []
        for rows in profile.instruments:  # a row that only repeats an id is another check's
            self.series.append([])
            for row in (row for row in rows if self.prices[row] and self.sizes[row]):
                if not ids[row] or (key := (ids[row], *self.terms(row))) not in seen_trades:
                    self.series[-1].append(row)
                    seen_trades |= {key} if ids[row] else set()

    def terms(self, row: int) -> tuple[float, float]:
        return self.prices[row], self.sizes[row]

    def money(self, row: int) -> float:
        return abs(math.prod(self.terms(row)))

    def summed(self, codes: list[str], mark: str, way: int) -> list[list[int]]:
        """For each marked row, those next to it in one direction that it sums up."""
        parts_of_totals = []
        for rows in (rows[::way] for rows in self.series):
            for at in (at for at, row in enumerate(rows) if codes[row] == mark):
                total, left = rows[at], self.sizes[rows[at]]
                parts: list[int] = []
                for row in takewhile(lambda row: codes[row] != mark, rows[at + 1 :]):
                    if left > 1e-9 * self.sizes[total]:
                        parts, left = [*parts, row], left - self.sizes[row]
                money = sum(self.prices[row] * self.sizes[row] for row in parts)
                fits = abs(left) <= 1e-9 * self.sizes[total] and math.isclose(
                    money, math.prod(self.terms(total)), rel_tol=2e-4
                )
                is_chance = len(parts) == 1 and self.times[total] != self.times[parts[0]]
                parts_of_totals.append(parts if fits and not is_chance else [])
        return parts_of_totals

    def twins(self, rows: list[int]) -> dict[int, list[int]]:
        """For each of one instrument's rows, the earlier ones at its price and size."""
        earlier: dict[tuple[float, float], list[int]] = {}
        twins = {}
        for row in rows:
            twins[row] = list(alike := earlier.setdefault(self.terms(row), []))
            alike.append(row)
        return twins


def _left_out(name: str, mark: str, why: str, kinds: set[str]) -> Finding:
    """`kinds` are the column's values that were seen to be trades. Any other is then in doubt."""
    fix = Change("void", mark, name), *(Change("kind", kind, name) for kind in sorted(kinds))
    text = f"rows whose {name} is {mark!r} and that {why}, left out"
    return finding("derived-rows", text, _KEEP, fix=fix)


def _in_doubt(rows: _Rows, name: str, mark: str, why: str, *answers: Answer) -> Finding:
    marked = (row for row, code in enumerate(rows.profile.unused[name]) if code == mark)
    symbols = set(map(rows.profile.symbol_at, marked))
    text = f"rows whose {name} is {mark!r} {why}"
    symbol = min(symbols) if len(symbols) == 1 else ""
    return finding("derived-rows/unsure", text, *answers, _KEEP, symbol=symbol)


def _sums_up(rows: _Rows, name: str, mark: str) -> Finding | None:
    codes, is_named = rows.profile.unused[name], roles.plain(mark) in _TOTALS
    for way in (1, -1):
        summed = rows.summed(codes, mark, way)
        parts = [summands for summands in summed if summands]
        sizes_vary = len({rows.sizes[row] for summands in parts for row in summands}) > 1
        weight = sum(min(len(summands), 2) for summands in parts) * sizes_vary
        # Among few sizes at one price, every large trade is the sum of some that follow it.
        is_chance = not is_named and not _have_their_parts_times(rows, codes, mark, summed, way)
        if not parts or len(parts) < _MOSTLY * len(summed) or is_chance:
            continue
        cut_off = len(rows.series) * (rows.profile.rows_read >= _LONG_SAMPLE)
        is_sure = len(parts) >= len(summed) - cut_off and (is_named or max(map(len, parts)) > 1)
        if is_sure and (weight >= _ENOUGH or is_named):
            kinds = {codes[row] for summands in parts for row in summands}
            return _left_out(name, mark, "sum up others", kinds)
        if weight >= _ENOUGH or is_named:
            without = answer("leaves them out", where=condition_on(name, "<>", mark))
            return _in_doubt(rows, name, mark, "sum up others, which so count twice", without)
    return None


def _have_their_parts_times(
    rows: _Rows, codes: list[str], mark: str, summed: list[list[int]], way: int
) -> bool:
    """A total bears the time of one of its parts, or their prices differ and it has their mean."""
    totals = [row for series in rows.series for row in series[::way] if codes[row] == mark]
    telling = [
        rows.times[total] in {rows.times[row] for row in parts}
        or len({rows.prices[row] for row in parts}) > 1
        for total, parts in zip(totals, summed, strict=True)
        if parts
    ]
    return 2 * sum(telling) >= len(telling)


def _naming_columns(rows: _Rows, marked: list[int]) -> Iterator[tuple[str, str, list[list[int]]]]:
    """A column in which only marked rows name earlier ones, that of their ids, and the pairs."""
    unused = rows.profile.unused
    naming = [
        name
        for name, texts in unused.items()
        if all(texts[row] for row in marked)
        and sum(bool(text.strip("0")) for text in texts) <= 2 * len(marked)
    ]
    for refers, (column, ids) in product(naming, unused.items()):
        places = {text: row for row, text in enumerate(ids)}
        if refers == column or len(places) < len(ids):
            continue
        pairs = [[places.get(unused[refers][row], row), row] for row in marked]
        pairs = [[earlier, row] for earlier, row in pairs if earlier not in marked]
        is_mutual = re.search("id|ref|no|num|seq", roles.plain(refers))
        unpaired = set(range(len(ids))).difference(marked, *(pairs if is_mutual else ()))
        is_theirs_alone = not any(unused[refers][row].strip("0") for row in unpaired)
        if len(pairs) >= _MOSTLY * len(marked) and is_theirs_alone:
            yield refers, column, pairs


def _names_its_trade(rows: _Rows, name: str, mark: str) -> Finding | None:
    codes = rows.profile.unused[name]
    marked = [row for series in rows.series for row in series if codes[row] == mark]
    for refers, ids, pairs in _naming_columns(rows, marked) if marked else ():
        is_cancel = mark in _CANCEL_CODES or not REVERSALS.isdisjoint(words_in(mark))
        if is_cancel and all(rows.terms(a) == rows.terms(b) for a, b in pairs):
            text = (
                f"rows whose {name} is {mark!r}, left out with the trades that their {refers} names"
            )
            fix = Change("bust", mark, name), Change("names", "", refers), Change("id", "", ids)
            return finding("derived-rows", text, _KEEP, fix=fix)
        if all(
            rows.prices[a] == rows.prices[b] or rows.times[a] == rows.times[b] for a, b in pairs
        ):
            named = rows.profile.unused[ids]
            earlier = " and ".join(
                condition_on(ids, "<>", named[a]) for a, _ in pairs[:_MOST_NAMED]
            )
            why = f"name earlier ones in {refers}, and may correct them, yet both count"
            return _in_doubt(rows, name, mark, why, answer("keeps the later", where=earlier))
    return None


def _takes_back(rows: _Rows, name: str, mark: str) -> Finding | None:
    codes = rows.profile.unused[name]
    twins = {row: alike for series in rows.series for row, alike in rows.twins(series).items()}
    marked = [row for row in twins if codes[row] == mark]
    twins = {row: [twin for twin in alike if codes[twin] != mark] for row, alike in twins.items()}
    if not marked or sum(bool(twins[row]) for row in marked) < _MOSTLY * len(marked):
        return None

    def is_at_once(row: int) -> bool:
        time = rows.times[row]
        return time is not None and any(time == rows.times[twin] for twin in twins[row])

    others = [is_at_once(row) for row in twins if codes[row] != mark]
    are_at_once = len(marked) >= _ENOUGH and all(map(is_at_once, marked))
    is_named = not REVERSALS.isdisjoint(words_in(mark)) and len(words_in(mark)) <= 2
    # Among few prices and sizes most rows have a twin, and busts are never so many.
    have_twins = [bool(twins[row]) for row in twins if codes[row] != mark]
    are_many = len(marked) >= max(_ENOUGH, len(others) / 5)
    is_named &= not (are_many and 2 * sum(have_twins) >= len(have_twins))
    if not is_of_the_row(name) or not (is_named or (are_at_once and 5 * sum(others) < len(others))):
        return None
    why = "repeat earlier ones and may take them back, yet both count"
    return _in_doubt(rows, name, mark, why, answer("leaves out each pair", where=CONDITION))


def _lack_money(rows: _Rows, name: str, mark: str) -> Finding | None:
    profile, codes = rows.profile, rows.profile.unused[name]
    traded = [row for series in rows.series for row in series]
    marked, others = (
        [r for r in traded if codes[r] == mark],
        [r for r in traded if codes[r] != mark],
    )
    for column, texts in profile.unused.items() if marked and len(others) > 1 else ():
        if any(texts[row].strip("0.-") for row in marked) or column == name:
            continue
        money = [abs(amount or 0) for amount in profile.numbers(column)]
        factors = [money[row] / rows.money(row) for row in others]
        # Purchases and sales may each have their money in a column of their own.
        is_elsewhere = any(
            all(math.isclose(abs(sums[r] or 0), rows.money(r), rel_tol=0.01) for r in marked)
            for sums in map(profile.numbers, profile.unused)
        )
        is_money = all(f and abs(math.log10(f) - round(math.log10(f))) < _FEE for f in factors)
        # A small factor may be a bond's or a column in thousands, but also a fee's rate.
        is_money &= min(factors) > 0.5 or _is_called_money(column)
        if is_money and (not is_elsewhere or _is_cost_basis(mark)):
            why = f"have no {column}, where the others have price x size"
            return _left_out(name, mark, why, {codes[row] for row in others})
    return None


def _is_called_money(column: str) -> bool:
    plain = roles.plain(column)
    return bool(re.search(_NAMES_MONEY, plain)) and not re.search(_NAMES_A_CHARGE, plain)


def _is_cost_basis(mark: str) -> bool:
    return not words_in(mark).isdisjoint({"lot", "lots", "position", "transfer"})


def _vagueness(codes: set[str]) -> tuple[bool, int, bool]:
    """Several columns may mark the same rows, and one with few and plain words says it best."""
    return _TOTALS.isdisjoint(map(roles.plain, codes)), len(codes), "" in codes


def derived_rows(profile: Profile) -> Findings:
    settings, used = profile.settings, profile.reading.roles
    if settings.layout or settings.all_rows or {"close", "state"} & {*used}:
        return
    if not profile.layout.is_plain or not profile.codes:
        return
    rows = _Rows(profile)
    for name, codes in sorted(profile.codes.items(), key=lambda item: _vagueness(set(item[1]))):
        if roles.is_of_a_row(name) or any("." in code or ":" in code for code in codes):
            continue
        marks = sorted(set(codes), key=lambda code: (roles.plain(code) not in _TOTALS, code))
        for judge, mark in product((_lack_money, _names_its_trade, _sums_up, _takes_back), marks):
            if derived := judge(rows, name, mark):
                yield derived
                return


def strategy_beside_legs(profile: Profile) -> Findings:
    """FIX reports a strategy's fill once whole, and again for each leg."""
    name = field_in(profile.table, "legs", by_tag=profile.layout.name == "fix") or ""
    codes = profile.unused.get(name)
    for rows in profile.instruments if codes and not profile.settings.all_rows else ():
        if codes and {"2", "3"} <= {codes[row] for row in rows}:
            yield finding(
                "derived-rows/unsure",
                f"{name} marks both whole strategies (3) and their legs (2) under one symbol, so "
                "they count twice",
                answer("takes the legs", where=condition_on(name, "<>", "3")),
                answer("takes the strategies", where=condition_on(name, "<>", "2")),
                symbol=profile.symbol_at(rows[0]),
            )
            return


JUDGES = [
    Judge("derived-rows", judge, _OF_FILLS, "further")
    for judge in (derived_rows, strategy_beside_legs)
]
