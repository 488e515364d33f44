"""Findings that lie in particular orders, whose answer leaves those orders out."""

import polars as pl

from fincli.contract.answers import CONDITION, NAME, Answer, answer
from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.errors import listing
from fincli.market.orders.order_ids import FIRST_TIME, IS_CARRIED
from fincli.market.trades.usable import PRICE

_MOST_IDS = 5


def count_orders(case: str, what: str, ids: pl.Series, remarks: Remarks, *answers: Answer) -> None:
    """`ids` has the order id of each row or order that is counted."""
    distinct = ids.unique().sort().to_list()
    if len(distinct) > _MOST_IDS:
        without = answer(f"leaves them out ({listing(distinct, _MOST_IDS)})", where=CONDITION)
    else:
        texts = ", ".join("'" + text.replace("'", "''") + "'" for text in distinct)
        without = answer("leaves those orders out", where=f"order_id NOT IN ({texts})")
    remarks.count(case, what, ids.len(), *answers, without)


def doubt_prices_of_zero(fills: pl.DataFrame, remarks: Remarks) -> None:
    """A spread may trade on both sides of 0, and a cheap option within a tick of it."""
    if not (fills["price"] == 0).any():
        return
    others = PRICE.filter(PRICE != 0).unique().sort()
    reaches_zero = (others.min() <= others.diff().min().fill_null(0)).fill_null(False)
    if "sym" in fills.columns:
        reaches_zero = reaches_zero.over("sym")
    zeros = fills.filter(PRICE == 0, ~reaches_zero)["order_id"]
    what = "fills at a price of 0, which may stand for none"
    count_orders("stand-in-values/unsure", what, zeros, remarks)


def doubt_ids_of_several_days(orders: pl.DataFrame, clock: Clock, remarks: Remarks) -> None:
    """Ids that restart daily come back often, or for other symbols and sides. Others last."""
    if not (carried := int(orders[IS_CARRIED].sum())):
        return
    what = "ids with fills on several days, each taken as one order"
    first_day, last_day = (clock.day(pl.col(name)) for name in (FIRST_TIME, "end_time"))
    later_orders = orders.filter(last_day > first_day.min()).height
    if 2 * carried < later_orders and orders.height == orders["order_id"].n_unique():
        remarks.count_in_note(what, carried)
        return
    remarks.count(
        "order-identity",
        f"{what}, though ids may restart daily",
        carried,
        answer("names an id that is never used again", col={"order_id": NAME}),
        answer("or give the orders as the input, and this file as their --fills"),
    )
