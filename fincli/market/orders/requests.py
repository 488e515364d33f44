"""A new order's request may lack what its acknowledgement tells: the venue's id, or the account."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine.sorter import stack
from fincli.kernels.order_lives import ORDER_NEW
from fincli.market.orders.order_ids import SLOWEST_ANSWER

_TIME, _IS_NEW = pl.col("time"), pl.col("action") == ORDER_NEW


class Requests:
    def __init__(self, labels: Sequence[str]) -> None:
        """`labels` are the texts that a request takes from the next row of its order."""
        self._names = ["order_id", *labels]

    def completed(self, rows: pl.DataFrame) -> pl.DataFrame:
        link = "client_id" if "client_id" in rows.columns else "order_id"
        keys = [*{"sym"} & {*rows.columns}, link]
        for name in self._names:
            is_stated = pl.col(name) != ""
            if rows.select(is_stated.any() & (_IS_NEW & ~is_stated).any()).item():
                stated, stated_at = (
                    pl.when(is_stated).then(column).backward_fill().over(keys)
                    for column in (name, "time")
                )
                is_answered = (stated_at - _TIME <= SLOWEST_ANSWER) & (pl.col(link) != "")
                rows = rows.with_columns(
                    pl.when(_IS_NEW & is_answered).then(stated).otherwise(name)
                )
        return rows

    def in_batches(self, frames: Frames) -> Frames:
        """Rows wait for the next batch, from the first request that it may yet answer."""
        lacks = pl.any_horizontal(pl.col(name) == "" for name in self._names)
        may_be_answered = _IS_NEW & lacks & (_TIME.last() - _TIME <= SLOWEST_ANSWER)
        waiting: list[pl.DataFrame] = []
        for frame in frames:
            rows = self.completed(stack([*waiting, frame]))
            first = rows.select(may_be_answered.arg_true().first().fill_null(pl.len())).item()
            yield rows.head(first)
            waiting = [rows.slice(first)]
        yield from waiting
