"""Logs with both of FIX's ids: the venue's OrderID, and the ClOrdID of each request."""

import polars as pl

from fincli.contract.stream import ARRIVES, ASIDE
from fincli.market.orders.revisions import EVENT

_ID, _STATE = pl.col("order_id"), pl.col("state")


def linked_by_client_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """Give an OrderID to rows in time order that lack one, and link one that a replace changed."""
    rows = rows.with_row_index(EVENT).with_columns(_ID.replace("", None))
    if "client_replaces" not in rows.columns:
        rows = rows.with_columns(client_replaces=pl.lit(""))
    own = pl.col("client_id").replace("", None)
    if rows["order_id"].has_nulls():
        # A new order has none until the venue answers, and a rejected one may never get one.
        answered = pl.coalesce(_id_under(rows, "client_id", later=True), own)
        rows = rows.with_columns(_ID.fill_null(pl.when(_STATE == ARRIVES).then(answered)))
        known = (_id_under(rows, name) for name in ("client_id", "client_replaces"))
        rows = rows.with_columns(pl.coalesce(_ID, *known, own))
    stated = pl.col("replaces").replace("", None)
    replaces = pl.coalesce(stated, _id_under(rows, "client_replaces"), pl.lit(""))
    return rows.with_columns(_ID.fill_null(""), replaces=replaces).drop(EVENT)


def _id_under(rows: pl.DataFrame, name: str, *, later: bool = False) -> pl.Series:
    """The OrderID on the nearest row whose ClOrdID is each row's `name`."""
    keys = ["sym"] if "sym" in rows.columns else []
    told = rows.filter(_ID.is_not_null(), pl.col("client_id") != "", _STATE.ne_missing(ASIDE))
    return rows.select(*keys, EVENT, client_id=name).join_asof(
        told.select(*keys, EVENT, "client_id", "order_id"),
        on=EVENT,
        by=[*keys, "client_id"],
        strategy="forward" if later else "backward",
        allow_exact_matches=False,
        check_sortedness=False,
    )["order_id"]
