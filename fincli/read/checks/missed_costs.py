"""Unused columns of an order log without which its whole cost would be wrong."""

import math
import re
from itertools import product

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.missed_time import stamps_in
from fincli.read.checks.profile import Profile, rows_by
from fincli.read.vocabulary import roles

_OF_A_FEE = "fee(?!d)|comm(?!ent|od)|brokerage|stampduty|levy|kosten|geb(ü|ue)hr|frais|courtage"
_NOT_A_FEE = "rate|pct|percent|bps|curr|ccy|asset|type|tier|incl|net|after|total(?!fee|comm)|cum"
_OF_AN_END = "cancel|closed|done|updated|expired"


def _gives_whole_cost(profile: Profile) -> bool:
    return "fee" in profile.reading.needs.optional and profile.layout.is_plain


def missed_fees(profile: Profile) -> Findings:
    """Beside the column that is read, or with none. One that restates the others is no more."""
    if not _gives_whole_cost(profile) or "fee" in (
        *profile.settings.col,
        *profile.settings.saved_col,
    ):
        return

    def total(name: str) -> float:
        return sum(filter(None, profile.numbers(name)))

    named = (
        name
        for name in profile.unused
        if re.search(_OF_A_FEE, roles.plain(name)) and not re.search(_NOT_A_FEE, roles.plain(name))
    )
    others = {name: paid for name in named if (paid := total(name))}
    used = {name: total(name) for name in filter(None, [profile.reading.roles.get("fee")])}
    restating = [sum(others.values()), *others.values()]
    if not others or any(
        math.isclose(abs(a), abs(b)) for a, b in product(used.values(), restating)
    ):
        return

    def as_paid(totals: dict[str, float]) -> dict[str, str]:
        terms = (f"{'-' if paid < 0 else '+'}{name}" for name, paid in totals.items())
        return {"fee": "".join(terms).removeprefix("+")}

    yield finding(
        "odd-fees",
        f"{' and '.join(others)} may hold fees, which the costs would lack",
        answer("takes them all as paid", col=as_paid(used | others)),
        answer("does without", col=as_paid(used)),
    )


def missed_end(profile: Profile) -> Findings:
    """In a list of orders, a later time beside the one at which each is taken to end."""
    reading = profile.reading
    if not (_gives_whole_cost(profile) and reading.time and "quantity" in reading.roles):
        return
    time = reading.time.time.name
    if "time" in profile.settings.col or not profile.has(time):
        return
    filled = profile.values("cum_size" if "cum_size" in reading.roles else "fill_size")
    quantities, orders = profile.values("quantity"), rows_by(profile.values("order_id"))
    unfilled = [
        row for row, *more in orders if not more and (filled[row] or 0) < (quantities[row] or 0)
    ]
    names = (name for name in profile.unused if re.search(_OF_AN_END, roles.plain(name)))
    for name, row in product(names, unfilled):
        start, end = (stamps_in(profile, column, range(row, row + 1)) for column in (time, name))
        if start and end and start[0].kind == end[0].kind and start[0].ns < end[0].ns:
            arrival = reading.order_time.time.name if reading.order_time else time
            ends = {"order_time": arrival, "time": f"{name}|{time}"}
            yield finding(
                "missed-time/unsure",
                f"orders are taken to end at {time}, but {name} is later, so the cost of what "
                "they left unfilled would be missed",
                answer("ends them then, where it is not blank", col=ends),
            )
            return


JUDGES = [
    Judge("odd-fees", missed_fees, ("orders", "fills"), is_of_columns=True),
    Judge("missed-time", missed_end, ("orders",), is_of_columns=True),
]
