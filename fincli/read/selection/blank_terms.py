"""An order's later rows may leave its terms blank, where no condition can see them."""

from collections.abc import Mapping

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASIDE
from fincli.read.selection.where import Where
from fincli.read.values.cells import Faults, as_text, is_blank
from fincli.read.values.order_states import read_states, state_fields
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout


def count_unjudged(
    where: Where,
    layout: Layout,
    columns: Mapping[str, str],
    raw: pl.DataFrame,
    keeps: pl.Series,
    remarks: Remarks,
) -> None:
    """`columns` are by role."""
    makes_books = bool(layout.events and "order_id" in layout.events.texts)
    terms = [columns.get(role) for role in ("price", "size") if makes_books]
    for _, column, _ in where.views if makes_books or "order_id" in columns else ():
        if column in terms or any(roles.candidates(r, [column]) for r in ("side", "account")):
            is_lost = is_blank(as_text(raw[column])) & ~keeps
            if is_lost.any() and not makes_books:
                is_lost &= _follows_a_kept_row(columns, raw, keeps)
            remarks.count(
                "selected-events",
                f"events that a condition on {column} left out for a blank, which stands for "
                "their order's",
                is_lost.sum(),
                answer("select from the result instead"),
            )


def _follows_a_kept_row(
    columns: Mapping[str, str], raw: pl.DataFrame, keeps: pl.Series
) -> pl.Series:
    """Of its own order. A request to cancel or replace is no loss."""
    names = [role for role in ("sym", "order_id", "client_id") if role in columns]
    rows = pl.DataFrame({role: as_text(raw[columns[role]]).fill_null("") for role in names})
    symbol, ids = [n for n in names if n == "sym"], [n for n in names if n != "sym"]
    follows = ((pl.col("kept") & (pl.col(n) != "")).cum_max().over(*symbol, n) for n in ids)
    is_request = read_states(state_fields(raw, columns), Faults(raw)).eq_missing(ASIDE)
    return (
        rows.with_columns(kept=keeps).select(pl.any_horizontal(follows)).to_series() & ~is_request
    )
