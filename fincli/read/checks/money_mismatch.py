"""A sum of money that would be taken for the size."""

import math
import re
import shlex
from statistics import median

import polars as pl

from fincli.read.checks.check import Check, Example
from fincli.read.columns.binding import Binder
from fincli.read.values.numbers import parse_numbers
from fincli.read.vocabulary import roles

_FEE, _EXACT = 0.02, 1e-9  # as shares of the sum
_MOST_COLUMNS = 40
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


def reconciled_size(binder: Binder, found: dict[str, str], roles_of: str = "") -> str:
    """The column of sizes: that which its name suggests, unless only another adds up."""
    table, role = binder.table, f"{roles_of}size"
    price, size = found.get(f"{roles_of}price"), found[role]
    plain = [n for n, kind in table.schema.items() if kind.is_numeric() or kind == pl.String]
    others = [n for n in plain if n not in found.values() and _may_be_a_size(n)][:_MOST_COLUMNS]
    is_settled = {role, "size"} & {*binder.settings.col} or binder.settings.cumulative_size
    if is_settled or not (price and others and binder.layout.is_plain) or table.is_empty:
        return size
    raw, comma = table.first_rows([price, size, *others]), bool(binder.settings.decimal_comma)
    comma |= table.separator == ";" and any("," in text for text in table.sample(price))
    prices, sizes = (parse_numbers(raw[name], comma).abs().to_list() for name in (price, size))
    fitting = {}
    for name in (
        name for name in others if re.match(_MAY_BE_A_NUMBER, "".join(table.sample(name)[:1]))
    ):
        columns = zip(prices, sizes, parse_numbers(raw[name], comma).abs(), strict=True)
        rows = [row for row in columns if all(n and math.isfinite(n) for n in row)]
        if 2 * len(rows) > raw.height and (factor := _factor(rows)):
            fitting[name] = factor
    if not fitting:
        return size
    best, flag = (
        min(fitting, key=lambda name: abs(math.log(fitting[name]))),
        binder.settings.col_flag(role),
    )
    fact, keep = f"{size} is {price} x {best}", f"{flag}={shlex.quote(size)} keeps it"
    is_sure = len(fitting) == 1 and abs(fitting[best] - 1) <= _FEE and raw.height > 1
    if is_sure and role not in binder.settings.saved_col:
        binder.remarks.note(f"{fact}, a sum of money, so {best} was taken for the size; {keep}")
        return best
    binder.remarks.report(
        "money-mismatch",
        f"{fact}, give or take a fee or a factor, so it may be money and no size; "
        f"{flag}={shlex.quote(best)} takes that, and {keep}",
    )
    return size


def _may_be_a_size(name: str) -> bool:
    return not (roles.book_place(name) or roles.candidates("time", [name]))


CHECK = Check(
    name="money-mismatch",
    finds="The size is the price times another column, give or take a sign, a fee or a constant "
    "factor. Where one reading alone adds up, it is taken, with a note",
    why="trades are weighted by money",
    settled_by="`--col size=`",
    example=Example(
        command="vwap",
        trips="""
            price,amount,n
            10,1000,1
            20,6000,3
            30,6000,2
        """,
        sound="""
            price,amount,n
            10,1,1000
            20,3,6000
            30,2,6000
        """,
        advice="--col size=n",
        right={"volume": [6]},
    ),
)
