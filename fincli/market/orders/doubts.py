"""Findings that lie in particular orders, whose answer leaves those orders out."""

import polars as pl

from fincli.contract.answers import CONDITION, Answer, answer
from fincli.contract.remarks import Remarks
from fincli.errors import listing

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
