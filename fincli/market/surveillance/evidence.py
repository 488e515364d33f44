"""The events around alerts, from which a person can judge them."""

import polars as pl

from fincli.contract.stream import EXTRA
from fincli.declarations.units import SECOND
from fincli.engine.sorter import stack
from fincli.market.orders.events import ACTION, CANCEL, FILL, NEW, REPLACE, OrderEvents
from fincli.market.orders.order_ids import ORDER

_LEAST_MARGIN, _MOST_EVENTS = SECOND, 3_000
_WORDS = {NEW: "order", REPLACE: "replace", FILL: "fill", CANCEL: "cancel"}


def events_around(events: OrderEvents, alerts: pl.DataFrame) -> list[pl.DataFrame]:
    """For each row of a result, its group's events. Those of the orders it names are marked."""
    shape, time = events.stream.shape, pl.col("time")
    moment = shape.clock.typed(time).cast(pl.Int64)
    conditions, named = [], []
    for alert in alerts.with_columns(pl.col("time", "end_time").cast(pl.Int64)).rows(named=True):
        margin = max(_LEAST_MARGIN, (alert["end_time"] - alert["time"]) // 10)
        labels = {key: alert.get(key.removeprefix(EXTRA)) for key in shape.series}
        conditions.append(
            pl.all_horizontal(
                moment.is_between(alert["time"] - margin, alert["end_time"] + margin),
                *(pl.col(key) == label for key, label in labels.items() if label is not None),
            )
        )
        named.append(pl.col("order_id").cast(pl.String).is_in(alert["order_ids"].split(" ")))
    is_replace = ACTION == REPLACE
    limit = pl.when(ACTION != FILL).then("price").forward_fill()
    parts: list[list[pl.DataFrame]] = [[] for _ in conditions]
    for batch in events.batches():
        for so_far, condition, is_named in zip(parts, conditions, named, strict=True):
            rows = batch.filter(condition).select(
                shape.clock.typed(time),
                "price",
                "size",
                rested_at=pl.when(is_replace).then(limit.shift().over(ORDER)).otherwise("price"),
                since=shape.clock.typed(time - pl.col("age")),
                side=pl.col("side") if shape.has("side") else pl.lit(None, pl.Int8),
                action=pl.col("action").replace_strict(_WORDS, default=None),
                is_named=is_named,
            )
            is_among_first = pl.int_range(pl.len()).over("is_named") < _MOST_EVENTS
            so_far[:] = [stack([*so_far, rows]).filter(is_among_first)]
    return [stack(so_far) for so_far in parts]
