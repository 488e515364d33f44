"""Wash trades: one account on both sides of a trade."""

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.declarations.units import MINUTE
from fincli.engine import buffers
from fincli.engine.decimals import tidy
from fincli.engine.groups import Numbering, groups_of
from fincli.engine.sorter import stack
from fincli.kernels.surveillance import pair_opposites
from fincli.market.orders.events import FILL
from fincli.market.surveillance.rule import ACTION, TIME, Rule, Watch, as_alerts_of_one, merged

_REPORTED_WITHIN = MINUTE  # the two sides of one trade id, which bounds what is held
_DAY = "~day"


class Washes(Watch):
    def see(self, events: pl.DataFrame, now: int | None) -> pl.DataFrame:
        keys, day = self.scene.shape.series, self.scene.shape.clock.day
        terms = ["time", "order_id", "side", "price", "size", *{"trade_id"} & {*events.columns}]
        fills = events[[*keys, *terms, "action"]].filter(ACTION == FILL).drop("action")
        fills = fills.filter(self.scene.has_owner, pl.col("side") != 0, pl.col("size") > 0)
        fills = stack([self.carry.get(Carried.WASH_FILLS, fills.clear()), fills]).rechunk()
        partners = _partners(fills, keys)
        if now is not None:
            self.carry[Carried.WASH_FILLS] = fills.filter(
                partners < 0, now - _REPORTED_WITHIN <= TIME
            )

        is_second = (partners >= 0) & (partners < pl.int_range(fills.height, eager=True))
        second, first = fills.filter(is_second), fills[partners.filter(is_second)]
        trades = as_alerts_of_one(
            second,
            keys,
            time=pl.lit(first["time"]),
            order_ids=pl.concat_list(pl.lit(first["order_id"]), "order_id").cast(
                pl.List(pl.String)
            ),
            value=pl.min_horizontal(pl.lit(first["size"]), "size"),
            **{_DAY: day(TIME)},
        )
        alerts = stack([self.carry.get(Carried.WASH_ALERTS, trades.clear()), trades])
        alerts = merged(alerts, [*keys, _DAY], value=pl.sum("value"))[trades.columns]
        alerts = alerts.with_columns(tidy(pl.col("value")))
        is_open = pl.lit(False) if now is None else pl.col(_DAY) >= day(pl.lit(now, pl.Int64))
        self.carry[Carried.WASH_ALERTS] = alerts.filter(is_open)
        return alerts.filter(~is_open).with_columns(rule=pl.lit("wash"))


def _partners(fills: pl.DataFrame, keys: list[str]) -> pl.Series:
    """For each fill, the row of its trade's other side, or -1."""
    groups = buffers.column(Numbering(keys).of(fills).of_rows, "group").to_frame()

    def numbered(*terms: str) -> pl.Series:
        if not {*terms} <= {*fills.columns}:
            return buffers.column(buffers.no_rows(fills.height))
        columns = [fills[term] for term in terms]
        numbers = buffers.column(groups_of(groups.hstack(columns)).of_rows)
        return numbers.set(_is_blank(columns[0]), -1)

    by_id, by_terms = numbered("trade_id"), numbered("price", "size", "time")
    by_terms = by_terms.zip_with(by_terms < 0, by_terms + fills.height)
    partners = buffers.no_rows(fills.height)
    pair_opposites(
        buffers.whole(fills["time"], "q"),
        buffers.whole(fills["side"] > 0, "B"),
        buffers.whole(pl.concat([by_id, by_terms]), "i"),
        _REPORTED_WITHIN,
        buffers.no_rows(4 * fills.height),
        buffers.unset(2 * fills.height, "i"),
        partners,
    )
    return buffers.column(partners)


def _is_blank(values: pl.Series) -> pl.Series:
    """Logs write 0 or a dash where a fill has no trade id."""
    if values.name != "trade_id":
        return values.is_null()
    return values.cast(pl.String).fill_null("").is_in(["", "0", "-"])


RULE = Rule("wash", Washes, needs_accounts=True)
