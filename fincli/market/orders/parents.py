"""Parent orders and their children, whose fills a log may book on both."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ARRIVES, CONTINUES, FILLS, ROW
from fincli.engine.decimals import minus
from fincli.market.orders.order_ids import ARRIVAL, ID_COLUMNS, IS_ARRIVAL, ORDER

_ID, _PARENT, _SIZE = pl.col("order_id"), pl.col("parent_id"), pl.col("size")
_IS_CHILD = (_PARENT != "") & (_PARENT != _ID)
_NTH, _ROOT = "~nth", "~root"


def _family(rows: pl.DataFrame) -> list[str]:
    """A child is on its parent's side. An order that closes the parent's position is none."""
    return [name for name in ("sym", "side") if name in rows.columns]


def booked_twice(fills: pl.DataFrame) -> pl.Series:
    """The ROWs of parents' fills that repeat their children's, one by one or in sum."""
    keys = [*_family(fills), "order_id"]
    of_children = fills.filter(_IS_CHILD).with_columns(order_id=_PARENT)
    totals = of_children.group_by(keys).agg(of_children=_SIZE.sum())
    of_parents = fills.join(totals, keys, nulls_equal=True)
    in_sum = of_parents.filter(minus(_SIZE.sum().over(keys), pl.col("of_children")) <= 0)
    alike = [*keys, "price", "size"]
    nth = pl.int_range(pl.len()).over(alike).alias(_NTH)
    one_by_one = of_parents.with_columns(nth).join(
        of_children.with_columns(nth), [*alike, _NTH], how="semi", nulls_equal=True
    )
    return pl.concat([in_sum[ROW], one_by_one[ROW]]).unique()


def _lineage(events: pl.DataFrame) -> pl.DataFrame:
    """For each order: its parent's id if it is a child, and whether it is a parent."""
    keys = _family(events)
    orders = events.group_by(ORDER).agg(
        pl.col("order_id", *keys).drop_nulls().first(), _PARENT.filter(_IS_CHILD).first()
    )
    in_log = orders.select(*keys, parent_id=_ID).unique()
    is_elsewhere = ~_PARENT.is_in(orders["order_id"].implode())
    children = pl.concat(
        [orders.join(in_log, [*keys, "parent_id"], how="semi"), orders.filter(is_elsewhere)]
    )
    parents = orders.join(children.select(*keys, order_id=_PARENT), [*keys, "order_id"], how="semi")
    roots = children["parent_id"]
    ups = children.unique("order_id")
    for _ in range(ups.height):  # bounded, since orders may name each other as parents
        if roots.equals(higher := roots.replace(ups["order_id"], ups["parent_id"])):
            break
        roots = higher
    return orders.select(ORDER, is_parent=pl.col(ORDER).is_in(parents[ORDER].implode())).join(
        children.select(ORDER, roots.alias(_ROOT)), ORDER, how="left"
    )


def refuse_both(events: pl.DataFrame, remarks: Remarks) -> None:
    remarks.count(
        "order-identity",
        "parent orders beside their children, which would count the same quantity twice",
        _lineage(events)["is_parent"].sum(),
        answer("judges each parent, with its children's fills", orders="parent"),
        answer("judges each child", orders="child"),
        answer("does without the parents' ids", col={"parent_id": ""}),
    )


def children_alone(events: pl.DataFrame) -> pl.DataFrame:
    """A parent stays only if it has fills of its own."""
    parents = _lineage(events).filter("is_parent")[ORDER]
    return events.filter(~pl.col(ORDER).is_in(parents.implode()) | _SIZE.count().over(ORDER).gt(0))


def as_parents(events: pl.DataFrame) -> pl.DataFrame:
    """Children's rows under their parent's id, to be numbered again. They tell only of fills."""
    rows = events.join(_lineage(events).drop("is_parent"), ORDER, maintain_order="left")
    root, is_own = pl.col(_ROOT), pl.col(_ROOT).is_null()
    lacks_rows = ~root.is_in(rows.filter(is_own)["order_id"].implode())
    arrives = ARRIVAL & (
        is_own | (lacks_rows & pl.struct(*_family(rows), root).is_first_distinct())
    )
    state = pl.when(arrives).then(pl.lit(ARRIVES)).when(_SIZE.is_not_null()).then(pl.lit(FILLS))
    others = [
        n for n in (*ID_COLUMNS, "quantity", "cum_size") if n in rows.columns and n != "order_id"
    ]
    return rows.with_columns(
        *(pl.when(is_own).then(name) for name in others),
        arrives.alias(IS_ARRIVAL),
        order_id=pl.coalesce(root, _ID),
        state=pl.when(is_own).then("state").otherwise(state.otherwise(pl.lit(CONTINUES))),
    ).drop(_ROOT)
