"""Prices and sizes that the file's own sums of money belie, or tell more of."""

import math
import re
from functools import cached_property
from itertools import pairwise, product
from statistics import median, mode

from fincli.contract.answers import CONDITION, NAME, Answer, answer, changes
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.columns import money_sums
from fincli.read.columns.money_sums import FEE, Numbers, complete_rows, spread, suggests
from fincli.read.values.codes import decode_sides
from fincli.read.vocabulary import roles

_NAME, _UNSURE, _EXACT = "money-mismatch", "money-mismatch/unsure", 1e-9
_PERCENT, _CENT, _OPTION = 0.01, 0.011, 100
_AS_WRITTEN = answer("takes them as they are written", allow=_NAME)


class _Terms:
    """A sample's prices and sizes as they are written, and its other columns of numbers."""

    def __init__(self, profile: Profile) -> None:
        used = profile.reading.roles
        prefix = "" if "size" in used else "fill_"
        self.profile, self.roles = profile, {term: prefix + term for term in ("price", "size")}
        if prefix and "fill_price" not in used and "fill_size" in used:
            self.roles["price"] = "avg_price"  # of a list of orders
        self.columns = {term: used.get(role, "") for term, role in self.roles.items()}
        self.are_stated = all(self.columns.values()) and bool(profile.rows.height)
        self.are_stated &= "close" not in used and not profile.settings.is_mended("faces")
        self.can_be_judged = self.are_stated and profile.layout.is_plain

    def is_named(self, term: str) -> bool:
        return not {term, self.roles[term]}.isdisjoint(self.profile.settings.col)

    @cached_property
    def prices(self) -> Numbers:
        return self.profile.numbers(self.columns["price"])

    @cached_property
    def sizes(self) -> Numbers:
        return self._of_each_row(self.columns["size"])

    @cached_property
    def others(self) -> dict[str, Numbers]:
        firsts = {
            name: next(filter(None, texts), "") for name, texts in self.profile.unused.items()
        }
        return {
            n: self._of_each_row(n) for n in firsts if money_sums.may_hold_numbers(n, firsts[n])
        }

    @cached_property
    def money(self) -> dict[str, Numbers]:
        return {name: sums for name, sums in self.others.items() if suggests(name, "money")}

    @cached_property
    def confirming(self) -> list[Numbers]:
        """The columns that are price x size."""
        columns = self.others.values()
        return [sums for sums in columns if money_sums.adds_up(self.prices, self.sizes, sums)]

    def _of_each_row(self, column: str) -> Numbers:
        numbers = self.profile.numbers(column)
        if not self.profile.reading.cumulative_size:
            return numbers
        steps: list[float | None] = [None] * len(numbers)
        for before, row in (step for rows in self.profile.instruments for step in pairwise(rows)):
            steps[row] = (numbers[row] or 0) - (numbers[before] or 0)
        return steps


def _fit(rows: list[tuple[float, ...]]) -> tuple[float, float] | None:
    """Of rows of a factor, a suspect and another column: whether the suspect is the product.

    It gives what the product is then multiplied by, and how much that varies.
    """
    factors = [suspect / (known * other) for known, suspect, other in rows]
    # The other column may be the money or a fee on it, or the suspect in other units.
    rivals = [o / (k * s) for k, s, o in rows], [s / o for _, s, o in rows]
    varies, rival, factor = spread(factors), min(map(spread, rivals)), median(factors)
    if varies > FEE:
        return None
    if len(rows) > 2 and varies * 4 < rival and rival > _EXACT:
        return factor, varies
    is_plain = all(abs(known - 1) > 3 * FEE for known, *_ in rows)
    is_one = abs(factor - 1) <= (FEE / 2 if len(rows) > 2 and rival > 1e-4 else 1e-6)
    return (factor, varies) if is_plain and is_one and varies <= 2 * rival + _EXACT else None


def _that_is_money(terms: _Terms, term: str) -> Finding | None:
    """The column whose name suggests the size or the price, where only another adds up."""
    known, suspects = (terms.prices, terms.sizes)[:: 1 if term == "size" else -1]
    fits = {}
    for name, others in terms.others.items():
        rows = complete_rows(known, suspects, others)
        # Where a factor never changes, the numbers may add up by chance.
        is_telling = len({row[2] for row in rows}) > 1
        is_telling &= term == "size" or len({row[0] for row in rows}) > 1
        is_likely = is_telling or roles.candidates(term, [name]) or suggests(name, term)
        if is_likely and 2 * len(rows) > len(known) and (fit := _fit(rows)):
            fits[name] = fit
    if not fits:
        return None
    closest = min(varies for _, varies in fits.values())
    factors = {name: f for name, (f, varies) in fits.items() if varies <= 10 * closest + _EXACT}
    best = min(factors, key=lambda name: abs(math.log(factors[name])))
    suspect, role = terms.columns[term], terms.roles[term]
    product = f"{suspect} is {terms.columns['price' if term == 'size' else 'size']} x {best}"
    other, same = answer("takes that", col={role: best}), answer("keeps it", col={role: suspect})
    is_sure = len(factors) == 1 and abs(factors[best] - 1) <= FEE and len(known) > 1
    if is_sure and role not in terms.profile.settings.saved_col:
        text = f"rows whose {best} was taken for the {term}, since {product}"
        return finding(_NAME, text, same, fix=other.changes)
    text = f"{product}, give or take a fee or a factor, so it may be money"
    return finding(_UNSURE, text, other, same)


def _size_that_adds_up(terms: _Terms) -> Finding | None:
    """Of two columns that are named like the size, the one that makes the money."""
    sizes = [name for name in terms.others if roles.candidates("size", [name])]
    fitting = [
        (size, money)
        for size in sizes
        for money, sums in terms.money.items()
        if size != money and money_sums.adds_up(terms.prices, terms.others[size], sums)
    ]
    if not fitting or terms.confirming:
        return None
    (size, money), price, role = fitting[0], terms.columns["price"], terms.roles["size"]
    ratios = [ours / other for ours, other in complete_rows(terms.sizes, terms.others[size])]
    if len(ratios) < 2 or spread(ratios) < FEE:  # the same in other units
        return None
    text = f"rows whose {size} was taken for the size, since {money} is {price} x {size}"
    same = answer("keeps it", col={role: terms.columns["size"]})
    return finding(_NAME, text, same, fix=changes(col={role: size}))


def _factors(terms: _Terms, money: Numbers) -> list[float]:
    """Money over price x size, if each instrument has one that is a power of ten or is whole."""
    factors: list[float] = []
    for places in terms.profile.instruments:
        rows = complete_rows(
            *([c[at] for at in places] for c in (terms.prices, terms.sizes, money))
        )
        if not rows:
            continue
        ratio = median(m / (p * s) for p, s, m in rows)
        power = 10.0 ** round(math.log10(ratio))
        if all(abs(m / (p * s * power) - 1) <= FEE for p, s, m in rows):
            factors += [power] * len(rows)
        elif all(abs(m - p * s * round(ratio)) < _CENT for p, s, m in rows):
            factors += [round(ratio)] * len(rows)
        else:
            return []
    return factors


def _money_factor(terms: _Terms) -> Finding | None:
    """Percent of par, lots and multipliers. A smaller factor is the unit of the money's column."""
    profile, needs = terms.profile, terms.profile.reading.needs
    is_needless = profile.settings.lot_size or profile.settings.price_scale or not needs.shows_money
    if is_needless or "multiplier" in profile.reading.roles or profile.reading.cumulative_size:
        return None
    factors = {name: _factors(terms, sums) for name, sums in terms.money.items()}
    is_settled = re.compile("(?i)settl.*curr").search  # in another currency
    factors = {name: ratios for name, ratios in factors.items() if ratios and not is_settled(name)}
    rates = {
        r for n, of_rows in terms.others.items() if money_sums.is_a_rate(n) for r in of_rows if r
    }
    if any(set(of_rows) == {1} for of_rows in factors.values()):
        return None
    for name, of_rows in factors.items():
        odd = set(of_rows) - {1}
        is_converted = any(
            math.isclose(f, way, rel_tol=2 * FEE) for f in odd for r in rates for way in (r, 1 / r)
        )
        if all(f == _PERCENT or f > 1 for f in odd) and not is_converted:
            spelt = " or ".join(f"{factor:g}" for factor in sorted(set(of_rows)))
            text = f"rows whose money was taken as price x size x {spelt}, as {name} has it"
            fix = changes(money=name, usual_factor=f"{mode(of_rows):g}")
            return finding(_NAME, text, _AS_WRITTEN, fix=fix)
    return None


def _price_signed_as_cash(terms: _Terms) -> Finding | None:
    """Negative on each purchase, and on no sale."""
    profile, price = terms.profile, terms.columns["price"]
    if not any((n or 0) < 0 for n in profile.values(terms.roles["price"])) or not terms.confirming:
        return None
    for side in filter(profile.has, profile.binder.candidates("side")[:1]):
        sides = decode_sides(profile.cells(side), profile.layout, of_orders=True)[0]
        signs = {(s, p < 0) for s, p in zip(sides, terms.prices, strict=True) if s and p}
        # A spread may be bought below 0 and sold above, but hardly at the same distance.
        is_alike = spread([abs(price) for price in terms.prices if price]) <= 4 * FEE
        if signs == {(1, True), (-1, False)} and (len(terms.prices) > 2 or is_alike):
            text = f"rows whose {price} was taken without its sign, which is that of the cash"
            return finding(_NAME, text, _AS_WRITTEN, fix=changes(unsigned_prices=True))
        if signs <= {(1, True), (-1, False)}:
            text = f"{price} is negative on each purchase, so its sign may be that of the cash"
            turned = answer("turns it", col={terms.roles["price"]: f"-{price}"})
            return finding(
                _UNSURE, text, turned if len(signs) == 1 else Answer("export it unsigned")
            )
    return None


def _multiplied_twice(terms: _Terms) -> Finding | None:
    """Price x size is the money already, in rows that have a multiplier."""
    rows = [
        row for row, factor in enumerate(terms.profile.values("multiplier")) if (factor or 0) > 2
    ]
    settings = terms.profile.settings
    if not rows or "multiplier" in settings.col or settings.is_mended("money"):
        return None
    for name, sums in terms.money.items():
        if len(_rows_at(terms, sums, rows, 1)) == len(rows):
            price = terms.columns["price"]
            return finding(
                _UNSURE,
                f"{name} is {price} x size without the multiplier, so {price} may be that of a "
                "whole contract",
                answer("takes it so, with quotes for whole contracts", col={"multiplier": ""}),
                answer("leaves those rows out", where=CONDITION),
            )
    return None


def money_mismatch(profile: Profile) -> Findings:
    terms = _Terms(profile)
    if terms.are_stated and profile.layout.name == "fix":  # whose fields leave only the unit open
        return filter(None, [_money_factor(terms)])
    if not terms.can_be_judged or not terms.others:
        return ()
    is_size_open, is_price_open = not terms.is_named("size"), not terms.is_named("price")
    mismatch = (
        (is_size_open and (_that_is_money(terms, "size") or _size_that_adds_up(terms)))
        or (is_price_open and not terms.confirming and _that_is_money(terms, "price"))
        or _price_signed_as_cash(terms)
        or _money_factor(terms)
        or _multiplied_twice(terms)
    )
    return [mismatch] if mismatch else ()


def sales_by_their_cash(profile: Profile) -> Findings:
    """Money that comes in where the size is negative, and goes out where it is not."""
    terms = _Terms(profile)
    if profile.settings.signed_sizes is not None or profile.reading.signed_sizes:
        return
    if not terms.can_be_judged or not any((size or 0) < 0 for size in terms.sizes):
        return
    for sums in terms.confirming if not profile.binder.candidates("side") else ():
        if all(
            size * money < 0
            for size, money in zip(terms.sizes, sums, strict=True)
            if size and money
        ):
            text = "rows whose size was taken with a minus for a sale, as their cash says"
            undo = answer("leaves such sales out", signed_sizes=False)
            yield finding("negative-sizes/by-side", text, undo, fix=changes(signed_sizes=True))
            return


def options_among_shares(profile: Profile) -> Findings:
    """One symbol whose money is price x size in some rows, and 100 times that in others."""
    terms = _Terms(profile)
    if not terms.can_be_judged or profile.is_pooled_on_purpose:
        return
    for (money, sums), rows in product(terms.money.items(), profile.instruments):
        shares, options = (_rows_at(terms, sums, rows, factor) for factor in (1, _OPTION))
        if not (shares and options) or 2 * len(shares + options) <= len(rows):
            continue
        parting = [
            name
            for name, texts in profile.unused.items()
            if re.search("descr|name", roles.plain(name))
            and {texts[row] for row in shares}.isdisjoint(texts[row] for row in options)
        ]
        parts = [*filter(None, [profile.reading.roles.get("sym")]), next(iter(parting), NAME)]
        symbol = profile.symbol_at(rows[0])
        yield finding(
            "mixed-instruments",
            f"{money} is price x size in some rows{symbol and f' of {symbol}'} and {_OPTION} times "
            "that in others, as with shares and their options, yet they are taken together",
            answer("parts them", col={"sym": "+".join(parts)}),
            symbol=symbol,
        )
        return


def _rows_at(terms: _Terms, money: Numbers, rows: list[int], factor: int) -> list[int]:
    """Those whose money is price x size x the factor, give or take a small trade's fee."""
    return [
        row
        for row in rows
        for price, size, paid in complete_rows(
            [terms.prices[row]], [terms.sizes[row]], [money[row]]
        )
        if math.isclose(paid, price * size * factor, rel_tol=5 * FEE)
    ]


_OF_FILLS = ("trades", "orders", "fills")
JUDGES = [
    Judge(_NAME, money_mismatch, _OF_FILLS, is_of_columns=True),
    Judge("mixed-instruments", options_among_shares, _OF_FILLS),
    Judge("negative-sizes", sales_by_their_cash, _OF_FILLS, is_of_columns=True),
]
