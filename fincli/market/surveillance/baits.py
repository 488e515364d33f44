"""What spoofing and layering share: orders that draw a fill on the other side, and are pulled."""

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.declarations.units import MINUTE
from fincli.engine import buffers
from fincli.engine.groups import Numbering, groups_of
from fincli.engine.sorter import stack
from fincli.kernels.surveillance import NO_SIDE, mark_baits
from fincli.market.orders.events import CANCEL, FILL, NEW, REPLACE
from fincli.market.orders.order_ids import ORDER
from fincli.market.surveillance.rule import ACTION, Scene, Watch, as_alerts_of_one, merged

_KINDS = ("spoofing", "layering")  # at one price, and at several
_PLACED_WITHIN, _SHARE_PULLED = MINUTE, 0.8
_SLACK = 1 - 1e-12  # so that 0.5 is five times 0.1, whatever their binary noise
_DRAWN = "~fill drawn"


class Baits(Watch):
    """A fill is judged once the span after it has passed, so the judging lags behind the events."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._keys, self._groups = scene.shape.series, Numbering(scene.shape.series)
        limits, spans = zip(*map(scene.figures, _KINDS), strict=True)
        self._ratios = buffers.whole(pl.Series([limit * _SLACK for limit in limits]), "d")
        self._spans, self._lag = buffers.whole(pl.Series(spans), "q"), max(spans)

    def see(self, events: pl.DataFrame, now: int | None) -> pl.DataFrame:
        terms = "time", ORDER, "order_id", "side", "action", "price", "size", "left"
        events = buffers.only_columns(events, *self._keys, *terms)
        resting = self.carry.get(Carried.BAIT_ORDERS, events.clear())
        waiting = self.carry.get(Carried.BAIT_EVENTS, events.clear())
        rows = stack([resting, waiting, events])
        times = rows["time"].slice(resting.height)
        end = resting.height + (
            times.len() if now is None else int((times < now - self._lag).sum())
        )
        # Gathered, since a slice would hold on to all the rows.
        self.carry[Carried.BAIT_EVENTS] = rows[pl.int_range(end, rows.height, eager=True)]
        self.carry[Carried.BAIT_ORDERS], alerts = self._judged(rows, end)
        return alerts.filter(self.scene.has_owner)

    def _judged(self, rows: pl.DataFrame, end: int) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The orders that rest at row `end`, each as its first event, and the alerts so far."""
        height, orders = rows.height, groups_of(rows[[ORDER]])
        sides = (rows["side"] > 0).cast(pl.UInt8).fill_null(NO_SIDE)
        entries, baited = buffers.no_rows(orders.count), buffers.no_rows(height)
        resting, limits, originals, ratios = (buffers.unset(height, "d") for _ in range(4))
        ends, kinds = buffers.unset(height, "q"), buffers.unset(height, "i")
        mark_baits(
            times=buffers.whole(rows["time"], "q"),
            groups=self._groups.of(rows).of_rows,
            sides=buffers.whole(sides, "B"),
            orders=orders.of_rows,
            actions=buffers.whole(rows["action"], "B"),
            prices=buffers.whole(rows["price"], "d"),
            sizes=buffers.whole(rows["size"], "d"),
            lefts=buffers.whole(rows["left"], "d"),
            new=NEW,
            cancel=CANCEL,
            fill=FILL,
            end=end,
            recent=_PLACED_WITHIN,
            share=_SHARE_PULLED * _SLACK,
            ratios=self._ratios,
            spans=self._spans,
            entries=entries,
            next_cancels=buffers.no_rows(orders.count),
            later_cancels=buffers.unset(height, "i"),
            heads=buffers.no_rows(4 * self._groups.count),
            links=buffers.unset(2 * height, "i"),
            resting=resting,
            limits=limits,
            originals=originals,
            baited=baited,
            fill_ratios=ratios,
            fill_ends=ends,
            fill_kinds=kinds,
        )
        drawn, live = buffers.column(baited, _DRAWN), buffers.column(entries)
        live = live.filter(live >= 0).sort()
        may_be_bait = (ACTION == NEW) & pl.lit(drawn[live] < 0)
        still_resting = rows[live].with_columns(
            action=pl.when(may_be_bait).then(NEW).otherwise(REPLACE).cast(pl.UInt8),
            price=buffers.column(limits)[live],
            size=buffers.column(originals)[live],
            left=buffers.column(resting)[live],
        )
        fills = drawn.filter(is_bait := drawn >= 0)
        baits = as_alerts_of_one(
            rows.filter(is_bait),
            self._keys,
            end_time=pl.lit(buffers.column(ends)[fills]),
            value=pl.lit(buffers.column(ratios)[fills]),
            rule=pl.lit(pl.Series(_KINDS)[buffers.column(kinds)[fills]]),
        )
        by = [*self._keys, "rule", _DRAWN]
        return still_resting, merged(baits.with_columns(fills), by, value=pl.first("value"))
