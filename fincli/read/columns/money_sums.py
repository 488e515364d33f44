"""Price x size = money, by which a file's own numbers tell which column is which."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from statistics import median

from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled
from fincli.read.values.numbers import numbers_either_way
from fincli.read.vocabulary import roles

Numbers = Sequence[float | None]
FEE = 0.02  # as a share of the money
_MAY_BE_A_NUMBER = r"[^\d:]{0,5}\d[^:]*$"
_MOST_COLUMNS, _MOST_ROWS = 25, 40
_WORDS = {
    "price": "pri[cxj]|pre[ciz]|px|kurs|koers|cours|per(share|unit)|价|цена",
    "size": "size|qty|quanti|cantidad|share|unit|vol|lots|nominal|anzahl|aantal|antal|stück|量|数",
    "money": "val(ue|eur|or)|amount|amt|proceeds|notional|turnover|total|cost|consideration|"
    "principal|gross|money|cash|wert|waarde|betrag|bedrag|bel[oø][pb]|montant|import|额|сумма",
}
_NO_TERM_OF_A_TRADE = (
    "fee|comm|tax|duty|charge|margin|fx|wechsel|exchange|conver|mult|factor|balance|position|order|"
    "cum|market(?!price)|cent|pence|paise|bps"
)


def suggests(name: str, term: str) -> bool:
    """Whether a heading has a word for a trade's price, size or money."""
    plain = roles.plain(name)
    is_price = term != "price" and re.search(_WORDS["price"], plain)
    return bool(re.search(_WORDS[term], plain)) and not (is_price or is_of_something_else(name))


def is_of_something_else(name: str) -> bool:
    return bool(re.search(_NO_TERM_OF_A_TRADE, roles.plain(name)))


def is_a_rate(name: str) -> bool:
    return bool(
        re.search("rate|fx|conver|wechsel|wissel|devisen|valutakurs|växl|veksl", roles.plain(name))
    )


def may_hold_numbers(name: str, first: str) -> bool:
    is_timed = roles.candidates("time", [name]) or roles.candidates("date", [name])
    return bool(re.match(_MAY_BE_A_NUMBER, first)) and not (roles.book_place(name) or is_timed)


def numbers_by_column(table: Table) -> dict[str, Numbers]:
    """Of the first rows."""
    plain = (name for name, dtype in table.schema.items() if not dtype.is_nested())
    names = [n for n in plain if may_hold_numbers(n, "".join(filled(table.sample(n))[:1]))]
    rows = table.first_rows(names[:_MOST_COLUMNS]).head(_MOST_ROWS)
    columns = {n: numbers_either_way(as_text(rows[n])).to_list() for n in names[:_MOST_COLUMNS]}
    return {name: numbers for name, numbers in columns.items() if any(numbers)}


def complete_rows(*columns: Numbers) -> list[tuple[float, ...]]:
    """Without their signs."""
    rows = ([abs(number or 0) for number in row] for row in zip(*columns, strict=True))
    return [tuple(row) for row in rows if all(n and math.isfinite(n) for n in row)]


def spread(ratios: list[float]) -> float:
    """How far all but the outermost tenth lie apart, as a share."""
    ordered, cut = sorted(ratios), len(ratios) // 20
    return (ordered[-1 - cut] - ordered[cut]) / median(ordered)


def adds_up(price: Numbers, size: Numbers, money: Numbers) -> bool:
    """In nearly all rows, give or take a sign, a fee or a power of ten."""
    rows = complete_rows(price, size, money)
    powers = [math.log10(m / (p * s)) for p, s, m in rows]
    fitting = sum(abs(power - round(power)) < math.log10(1 + FEE) for power in powers)
    are_factors = all(any(abs(row[at] - 1) > 3 * FEE for row in rows) for at in (0, 1))
    varies = all(len({row[at] for row in rows}) > 1 for at in (0, 1))
    return are_factors and fitting >= 0.8 * len(rows) and (varies or max(map(abs, powers)) < 0.5)


def products(
    columns: Mapping[str, Numbers], price: str | None, size: str | None
) -> Iterator[tuple[str, str, str]]:
    """Each price, size and money that add up, of which the price or the size may be known."""
    names = [name for name in columns if name in (price, size) or not is_of_something_else(name)]
    for a, b, money in permutations(names, 3):
        is_as_known = price in (None, a) and size in (None, b) and not suggests(money, "price")
        if is_as_known and adds_up(columns[a], columns[b], columns[money]):
            yield a, b, money
