"""A sum of money that would be taken for the size."""

import math
import re
from statistics import median

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles

_FEE, _EXACT = 0.02, 1e-9  # as shares of the sum
_MAY_BE_A_NUMBER = r"[^\d:]{0,4}\d[^:]*$"


def _spread(ratios: list[float]) -> float:
    """How far all but the outermost tenth lie apart, as a share."""
    ordered, cut = sorted(ratios), len(ratios) // 20
    return (ordered[-1 - cut] - ordered[cut]) / median(ordered)


def _factor(rows: list[tuple[float, float, float]]) -> float | None:
    """What price x other is multiplied by to give the size, if that fits best of all readings."""
    if len({other for *_, other in rows}) < min(2, len(rows)) or not rows:
        return None
    factors = [size / (price * other) for price, size, other in rows]
    # The other column may be the money or a fee on it, or the size in other units.
    rivals = [other / (price * size) for price, size, other in rows], [s / o for _, s, o in rows]
    own, rival, factor = _spread(factors), min(map(_spread, rivals)), median(factors)
    if own > _FEE:
        return None
    if len(rows) > 2 and own * 4 < rival and rival > _EXACT:
        return factor
    is_plain = all(abs(price - 1) > 3 * _FEE for price, *_ in rows)
    is_one = abs(factor - 1) <= (_FEE / 2 if len(rows) > 2 and rival > 1e-4 else 1e-6)
    return factor if is_plain and is_one and own <= 2 * rival + _EXACT else None


def money_for_size(profile: Profile) -> Findings:
    """The column whose name suggests the size, where only another adds up."""
    settings, used = profile.settings, profile.reading.roles
    role = "size" if "size" in used else "fill_size"
    price, size = used.get(role.replace("size", "price")), used.get(role)
    is_settled = {role, "size"} & {*settings.col} or settings.cumulative_size or "close" in used
    if is_settled or not (price and size and profile.layout.is_plain):
        return
    prices, sizes = ([abs(n or 0) for n in profile.numbers(name)] for name in (price, size))
    fitting = {}
    for name, texts in profile.unused.items():
        # One row may add up by chance, so the name must suggest a size too.
        is_likely = len(prices) > 1 or roles.candidates("size", [name])
        if (
            is_likely
            and _may_be_a_size(name)
            and re.match(_MAY_BE_A_NUMBER, next(filter(None, texts), ""))
        ):
            columns = zip(prices, sizes, (abs(n or 0) for n in profile.numbers(name)), strict=True)
            rows = [row for row in columns if all(n and math.isfinite(n) for n in row)]
            if 2 * len(rows) > len(prices) and (factor := _factor(rows)):
                fitting[name] = factor
    if not fitting:
        return
    best = min(fitting, key=lambda name: abs(math.log(fitting[name])))
    other, same = answer("takes that", col={role: best}), answer("keeps it", col={role: size})
    is_sure = len(fitting) == 1 and abs(fitting[best] - 1) <= _FEE and len(prices) > 1
    if is_sure and role not in settings.saved_col:
        text = f"rows whose {best} was taken for the size, since {size} is {price} x {best}"
        yield finding("money-mismatch", text, same, fix=other.changes)
    else:
        text = f"{size} is {price} x {best}, give or take a fee or a factor, so it may be money"
        yield finding("money-mismatch/unsure", text, other, same)


def _may_be_a_size(name: str) -> bool:
    return not (roles.book_place(name) or roles.candidates("time", [name]))


JUDGES = [
    Judge("money-mismatch", money_for_size, ("trades", "orders", "fills"), is_of_columns=True)
]
