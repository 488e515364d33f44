"""Orders that would be taken for trades at their limit."""

import math

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile, grouped
from fincli.read.vocabulary import roles


def order_terms(profile: Profile) -> Findings:
    """An order's limit and quantity, beside what it was filled at."""
    used = profile.reading.roles
    if not profile.layout.is_plain or "price" in profile.settings.col or "close" in used:
        return
    if not profile.binder.candidates("side") or roles.plain(used.get("price", "")) not in (
        "price",
        "px",
    ):
        return

    def unused(*wanted: str) -> list[str]:
        return [name for role in wanted for name in roles.candidates(role, list(profile.unused))]

    prices, sizes = unused("fill_price", "avg_price"), unused("fill_size", "cum_size")
    if not (prices and sizes):
        return
    price, size = prices[0], sizes[0]
    terms = (profile.numbers(used["price"]), profile.numbers(used.get("size", size)))
    if (profile.numbers(price), profile.numbers(size)) == terms or _add_up_to(profile, size):
        return
    filled = answer("takes what was filled", col={"price": price, "size": size})
    limit = answer("keeps it", col={"price": used["price"]})
    is_each_fills = unused("fill_price") and unused("fill_size") and not _climbs(profile, size)
    if is_each_fills and "size" not in profile.settings.col:
        text = f"rows read by {price} and {size}, since {used['price']} is the order's limit"
        yield finding("order-terms", text, limit, fix=filled.changes)
    else:
        text = f"{used['price']} may be an order's limit, beside its fills' {price} and {size}"
        yield finding("order-terms/unsure", text, filled, limit)


def _orders(profile: Profile) -> list[list[int]]:
    ids = roles.candidates("order_id", list(profile.unused))
    return grouped(range(profile.rows.height), profile.unused[ids[0]]) if ids else []


def _add_up_to(profile: Profile, total: str) -> bool:
    """Whether the rows are single fills, beside their order's total so far or in the end."""
    sizes, totals = profile.values("size"), profile.numbers(total)
    several = [rows for rows in _orders(profile) or profile.instruments if len(rows) > 1]
    fitting = 0
    for rows in several:
        own, stated = ([abs(column[row] or 0) for row in rows] for column in (sizes, totals))
        steps = zip(own[1:], stated, stated[1:], strict=False)
        grows = all(
            math.isclose(after - before, size) or after == size for size, before, after in steps
        )
        fitting += (grows and own != stated) or math.isclose(sum(own), max(stated))
    return 2 * fitting > len(several)


def _climbs(profile: Profile, size: str) -> bool:
    """Whether it is an order's total so far, which may be named like a fill's size."""
    sizes, quantities = profile.numbers(size), profile.values("size")
    orders = (rows for rows in _orders(profile) if len(rows) > 1)
    return any(sum(sizes[row] or 0 for row in rows) > (quantities[rows[0]] or 0) for rows in orders)


JUDGES = [Judge("order-terms", order_terms, is_of_columns=True)]
