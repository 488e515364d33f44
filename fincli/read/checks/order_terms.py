"""Orders that would be taken for trades at their limit."""

import math
from statistics import median

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile, rows_by
from fincli.read.vocabulary import roles

_CENT, _FAR, _ROUNDING = 0.011, 0.6, 1e-6


def order_terms(profile: Profile) -> Findings:
    """An order's limit and quantity, beside what it was filled at."""
    used, settings = profile.reading.roles, profile.settings
    is_settled = "price" in settings.col or "close" in used or profile.reading.is_log
    if is_settled or not profile.layout.is_plain:
        return
    is_limit = roles.plain(used.get("price", "")) in ("price", "px")
    if not (is_limit or roles.candidates("avg_price", [used.get("price", "")])):
        return

    def named(*terms: str) -> list[str]:
        columns = [*profile.unused, *(used[role] for role in ("price", "size") if role in used)]
        return [name for role in terms for name in roles.candidates(role, columns)]

    prices, sizes = named("fill_price", "avg_price"), named("fill_size", "cum_size")
    if not prices and sizes and (values := named("filled_value")):
        yield from _by_filled_value(profile, values[0], sizes[0])
    if not (prices and sizes and profile.binder.candidates("side")):
        return
    price, size = prices[0], sizes[0]
    orders = _orders(profile)
    is_list = _lists_orders(profile, orders)
    terms = (profile.numbers(used["price"]), profile.numbers(used.get("size", size)))
    is_read_so = (profile.numbers(price), profile.numbers(size)) == terms
    if is_read_so and (is_limit or is_list):
        return
    if size != used.get("size") and _add_up_to(profile, size):
        return
    filled = answer("takes what was filled", col={"price": price, "size": size})
    limit = answer("keeps it", col={"price": used["price"]})
    is_each_fills = named("fill_price") and named("fill_size") and not _climbs(profile, size)
    if (is_each_fills or is_list) and ("size" not in settings.col or size == used.get("size")):
        why = f"{used['price']} is the order's limit" if is_limit else "each is a whole order"
        text = f"rows read by {price} and {size}, since {why}"
        yield finding("order-terms", text, limit, fix=filled.changes)
    elif is_limit:
        text = f"{used['price']} may be an order's limit, beside its fills' {price} and {size}"
        yield finding("order-terms/unsure", text, filled, limit)
    else:
        text = f"{price} and {size} may be each order's so far, which its later rows repeat"
        yield finding("order-terms/unsure", text, answer("fincli tca reads such a log"), limit)


def _by_filled_value(profile: Profile, value: str, size: str) -> Findings:
    """The money filled over the size filled is what an order paid."""
    used = profile.reading.roles
    columns = (profile.numbers(n) for n in (used["price"], used.get("size", size), value, size))
    rows = [[abs(number or 0) for number in row] for row in zip(*columns, strict=True)]
    is_read_so = all(
        stated == filled and abs(price * filled - money) <= _CENT + money * 1e-9
        for price, stated, money, filled in rows
    )
    orders = _orders(profile)
    are_fills = size != used.get("size") and _add_up_to(profile, size)
    for places in orders:  # an order's quantity, stated on each row, adds up to more than it filled
        stated, filled = ([rows[at][nth] for at in places] for nth in (1, 3))
        are_fills &= sum(stated) <= max(filled) * (1 + 1e-9)
    if is_read_so or are_fills:
        return
    is_list = len(orders) == profile.rows.height or _lists_orders(profile, orders)
    # Further from the limit, the money has a multiplier in it, or is in coins.
    ratios = [money / (price * filled) for price, _, money, filled in rows if price * filled]
    is_price = not ratios or _FAR < median(ratios) < 1 / _FAR
    paid = answer("takes what was filled", col={"price": f"{value} / {size}", "size": size})
    limit = answer("keeps it", col={"price": used["price"]})
    why = f"{used['price']} may be an order's limit, beside its {value} and {size}"
    if is_list and is_price and ("size" not in profile.settings.col or size == used.get("size")):
        text = f"rows read by {value} and {size}, since {used['price']} is the order's limit"
        yield finding("order-terms", text, limit, fix=paid.changes)
    elif orders and not is_list:
        yield finding("order-terms/unsure", why, answer("fincli tca reads such a log"), limit)
    elif is_price or any(stated != filled for _, stated, _, filled in rows):
        yield finding("order-terms/unsure", why, paid, limit)


def _lists_orders(profile: Profile, orders: list[list[int]]) -> bool:
    """Whether each order has one row, as it ended: by its id, or else by when it was placed."""
    if not roles.candidates("state", list(profile.unused)):
        return False
    placed = roles.candidates("order_time", list(profile.unused))
    if placed and not orders:
        orders = rows_by(profile.values("sym"), profile.unused[placed[0]])
    return bool(orders) and len(orders) == profile.rows.height


def _orders(profile: Profile) -> list[list[int]]:
    ids = roles.candidates("order_id", list(profile.unused))
    return rows_by(profile.unused[ids[0]]) if ids else []


def _add_up_to(profile: Profile, total: str) -> bool:
    """Whether the rows are single fills, beside their order's total so far or in the end."""
    sizes, totals = profile.values("size"), profile.numbers(total)
    several = [rows for rows in _orders(profile) or profile.instruments if len(rows) > 1]
    fitting = 0
    for rows in several:
        row_sizes, stated = ([abs(column[row] or 0) for row in rows] for column in (sizes, totals))
        steps = zip(row_sizes[1:], stated, stated[1:], strict=False)
        grows = all(
            math.isclose(after - before, size) or after == size for size, before, after in steps
        )
        fitting += (grows and row_sizes != stated) or math.isclose(sum(row_sizes), max(stated))
    return 2 * fitting > len(several)


def _climbs(profile: Profile, size: str) -> bool:
    """Whether it is an order's total so far, which may be named like a fill's size."""
    sizes, quantities = profile.numbers(size), profile.values("size")
    orders = (rows for rows in _orders(profile) if len(rows) > 1)
    return any(sum(sizes[row] or 0 for row in rows) > (quantities[rows[0]] or 0) for rows in orders)


def limits_as_fills(profile: Profile) -> Findings:
    """A plain price that is read as each fill's, though the orders' average prices deny it."""
    price = profile.reading.roles.get("fill_price", "")
    averages = roles.candidates("avg_price", list(profile.unused))
    is_named = not {"price", "fill_price"}.isdisjoint(profile.settings.col)
    if is_named or not averages or roles.plain(price) not in ("price", "px"):
        return
    prices, sizes, means = (
        *map(profile.values, ("fill_price", "fill_size")),
        profile.numbers(averages[0]),
    )

    def is_denied(order: list[int]) -> bool:
        """If all its fills had one price, that would be its average too."""
        fills = [row for row in order if prices[row] and sizes[row] and means[row]]
        stated = {prices[row] for row in fills}
        return len(stated) == 1 and not any(
            math.isclose(prices[row], means[row] or 0, rel_tol=_ROUNDING) for row in fills
        )

    if any(map(is_denied, rows_by(profile.values("order_id")))):
        yield finding(
            "order-terms/unsure",
            f"{price} may be an order's limit, beside its fills' {averages[0]}",
            answer("takes what was paid", col={"fill_price": averages[0]}),
            answer("keeps it", col={"fill_price": price}),
        )


JUDGES = [
    Judge("order-terms", order_terms, is_of_columns=True),
    Judge("order-terms", limits_as_fills, ("orders", "fills"), is_of_columns=True),
]
