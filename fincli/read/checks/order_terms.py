"""Orders that would be taken for trades at their limit."""

import shlex

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.vocabulary import roles


def warn_of_order_terms(profile: Profile) -> None:
    """An order's limit and quantity, beside what it was filled at."""
    binder, used = profile.binder, profile.reading.roles
    if not binder.layout.is_plain or "price" in binder.settings.col or "close" in used:
        return

    def unused(*wanted: str) -> list[str]:
        return [name for role in wanted for name in roles.candidates(role, list(profile.unused))]

    prices = unused("fill_price", "avg_price")
    sizes = unused("fill_size", "cum_size") if prices else []
    if (
        sizes
        and binder.candidates("side")
        and roles.plain(used.get("price", "")) in ("price", "px")
        and (profile.numbers(prices[0]), profile.numbers(sizes[0]))
        != (profile.values("price"), profile.values("size"))
    ):
        price, size = (binder.settings.col_flag(role) for role in ("price", "size"))
        binder.remarks.report(
            "order-terms",
            f"{used['price']} may be an order's limit; {price}={shlex.quote(prices[0])} "
            f"{size}={shlex.quote(sizes[0])} takes what was filled, if no order's total is on "
            f"several rows, and {price}={shlex.quote(used['price'])} keeps it",
        )


CHECK = Check(
    name="order-terms",
    finds="A fill's price and size lie unused beside `price`, and differ from it",
    why="an order's limit and quantity count as a trade",
    settled_by="`--col price=` and `--col size=`",
    example=Example(
        command="vwap",
        trips="""
            side,qty,price,fill_qty,fill_price
            B,9,99,2,10
        """,
        sound="""
            side,qty,price,fill_qty,fill_price
            B,2,10,2,10
        """,
        advice="--col price=fill_price --col size=fill_qty",
        right={"notional": [20]},
    ),
    of_first_rows={"trades": [warn_of_order_terms]},
)
