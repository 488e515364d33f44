"""Quote stuffing: a burst of cancels with no fill."""

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.declarations.units import SECOND
from fincli.engine import buffers
from fincli.engine.groups import Numbering
from fincli.engine.sorter import stack
from fincli.kernels.surveillance import mark_bursts, spread_hits
from fincli.market.orders.events import CANCEL, FILL
from fincli.market.surveillance.rule import Rule, Scene, Watch, as_alerts_of_one, merged

_FIRST_HIT, _BURST = "~first hit", "~burst"


class Bursts(Watch):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._keys, self._groups = scene.shape.keys, Numbering(scene.shape.keys)
        self._limit, self._span = scene.figures("stuffing")

    def see(self, events: pl.DataFrame, now: int | None) -> pl.DataFrame:
        events = buffers.only_columns(events, *self._keys, "time", "action", "order_id")
        recent = self.carry.get(Carried.STUFFING_EVENTS, events.clear())
        rows = stack([recent, events])
        if now is not None:
            self.carry[Carried.STUFFING_EVENTS] = rows.filter(pl.col("time") > now - self._span)

        cancels = self._cancels_in_hits(rows, recent.height)
        alerts = stack([self.carry.get(Carried.STUFFING_ALERTS, cancels.clear()), cancels])
        pause = pl.col(_FIRST_HIT) - pl.col("end_time").shift()
        burst = (pause > self._span).fill_null(True).cum_sum().over(self._keys)
        alerts = merged(
            alerts.with_columns(burst.alias(_BURST)),
            [*self._keys, _BURST],
            **{"value": pl.max("value"), _FIRST_HIT: pl.min(_FIRST_HIT)},
        )[cancels.columns]
        is_open = pl.lit(False) if now is None else pl.col("end_time") >= now - self._span
        self.carry[Carried.STUFFING_ALERTS] = alerts.filter(is_open)
        return alerts.filter(~is_open).with_columns(rule=pl.lit("stuffing"))

    def _cancels_in_hits(self, rows: pl.DataFrame, start: int) -> pl.DataFrame:
        """Each as an alert that ends with the first hit that counts it."""
        groups, count = self._groups.of(rows).of_rows, self._groups.count
        events = buffers.whole(rows["time"], "q"), groups, buffers.whole(rows["action"], "B")
        hits, counts = buffers.no_rows(rows.height), buffers.zeros(rows.height, "i")
        oldest, newest, last_fills = (buffers.no_rows(count) for _ in range(3))
        queues = buffers.zeros(count, "q"), oldest, newest, last_fills, buffers.no_rows(rows.height)
        if mark_bursts(
            *events, CANCEL, FILL, start, self._span, self._limit, *queues, hits, counts
        ):
            spread_hits(*events, CANCEL, self._span, buffers.no_rows(count), hits)
        hit_rows = buffers.column(hits)
        is_counted = hit_rows >= 0
        hit_rows = hit_rows.filter(is_counted)
        hit_time = pl.lit(rows["time"][hit_rows])
        value = pl.lit(buffers.column(counts)[hit_rows]).cast(pl.Float64)
        columns = {"end_time": hit_time, "value": value, _FIRST_HIT: hit_time}
        return as_alerts_of_one(rows.filter(is_counted), self._keys, **columns)


RULE = Rule("stuffing", Bursts, limit=60.0, span=5 * SECOND, needs_cancels=True)
