"""Transaction costs of orders: against the arrival quote, the market's VWAP and later mids."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl

from fincli import units
from fincli.charts import Chart, Curve, Histogram, Lines
from fincli.engine import sums
from fincli.engine.asof import AsOf
from fincli.engine.attempt import Run
from fincli.engine.buckets import bucket_totals
from fincli.engine.decimals import bps, minus, ratio, tidy
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.plan import Plan, Totals, visible, with_time
from fincli.engine.running import Running
from fincli.engine.sums import EACH_ROW
from fincli.errors import DataError
from fincli.flags import Values
from fincli.market.order_ids import ORDER
from fincli.market.orders import FIRST_TIME, OrderLog
from fincli.market.quotes import Quotes
from fincli.market.trades import NOTIONAL_AND_VOLUME, PRICE, SIZE, mark_usable
from fincli.measure import Grouping, OfOrders
from fincli.metrics.num_spreads import DIRECTION, at_arrival, order_rows, paid_over
from fincli.options import Source
from fincli.stream import Frames, Needs

_VWAP, _FILLED, _MARKET_VWAP = pl.col("vwap"), pl.col("filled"), pl.col("market_vwap")
_AGAINST_MARKET = {
    "vwap_slippage_bps": bps(DIRECTION * minus(_VWAP, _MARKET_VWAP), _MARKET_VWAP),
    "participation": ratio(_FILLED, pl.col("market_volume")),
}


def _against_arrival(orders: pl.DataFrame) -> pl.DataFrame:
    sound = pl.when(pl.col("quoted_spread") >= 0)
    mid, far = pl.col("arrival_mid"), sound.then("far_touch")
    return orders.with_columns(arrival_mid=sound.then("mid")).with_columns(
        slippage_bps=bps(paid_over(mid), _FILLED * mid),
        shortfall=paid_over(mid),
        improvement_bps=bps(-paid_over(far), _FILLED * far),
    )


def _markout(later_mid: pl.Expr) -> pl.Expr:
    return bps(pl.col("side") * minus(later_mid, PRICE), PRICE)


@dataclass(kw_only=True, eq=False, repr=False)
class Tca(Grouping, OfOrders):
    """Each order's slippage, shortfall, price improvement and markouts.

    `by` rolls orders up. `trades` adds the market's VWAP and participation.
    """

    examples = (
        "orders.csv --quotes quotes.parquet --horizon 1s,1m",
        "orders.csv --quotes quotes.parquet --trades trades.csv --by broker",
    )
    other_inputs = ("quotes", "fills", "trades")

    trades: Annotated[
        "Source | None", Values("FILES", "The market's trades, for its VWAP and participation.")
    ] = None
    trades_where: Annotated[str | None, Values("SQL", "Only trades that meet a condition.")] = None
    horizon: Annotated[
        units.Durations | None, Values("SPANS", "Markouts this long after each fill: 1s,1m.")
    ] = None
    by: Annotated[
        units.Names | None,
        Values("COLS", "Roll orders up by these columns, weighted by notional.", "Groups"),
    ] = None

    def chart(self) -> Chart:
        if self.horizon:
            return Curve("Mean markout", ("markout_bps_*",), "gain (bps)", weight="filled")
        title, unit = "Slippage from the arrival mid", "slippage (bps; positive is a cost)"
        if self.by or self.window:
            return Lines(title, ("slippage_bps",), unit)
        return Histogram(title, "slippage_bps", unit)

    def plan(self, run: Run) -> Plan:
        horizons = units.durations(self.horizon, "--horizon")
        log = OrderLog(run, self, self.groups)
        if horizons and not log.fills_have_times:
            raise DataError("--horizon needs each fill's time. Name it with --col fills.time=NAME.")
        quotes, market = Quotes(run, log.stream, self), None
        if self.trades is not None:
            needs = Needs(
                "trades", "required", ("price", "size"), match=labels_to_match(log.stream)
            )
            market = Pairing(run, log.stream, run.open("trades", needs))

        def parts() -> Frames:
            described = log.orders.select(ORDER, "side", *quotes.pairing.keys)
            fills = log.fills.join(described, ORDER, maintain_order="left")
            later = [fills.with_columns(pl.col("time") + span) for span in horizons.values()]
            [touch], mids = quotes.in_one_pass({"orders": log.arrived}, later)
            orders = _against_arrival(at_arrival(log, touch))
            for label, mid in zip(horizons, mids, strict=True):
                orders = _with_markout(orders, fills, mid, label)
            yield _against_market(run, orders, market) if market else orders

        costs = ["slippage_bps", "shortfall", "improvement_bps", "num_spreads"]
        versus = ["vwap_slippage_bps", "participation"] if market else []
        markouts = [f"markout_bps_{label}" for label in horizons]
        if self.by is not None or self.window is not None:
            return self._rolled_up(log, parts(), [*costs, *versus, *markouts])
        order = ["time", "end_time", "quantity", "filled", "vwap", "arrival_mid"]
        versus = ["market_vwap", *versus] if market else []
        return order_rows(log, parts(), [*order, *costs, "status", *versus, *markouts])

    def _rolled_up(self, log: OrderLog, orders: Frames, names: list[str]) -> Plan:
        self.refuse_keep()
        shape, length = log.stream.shape, self.bucket_length
        keys, notional = with_time(shape.keys, length), pl.col("notional")
        terms: dict[str, pl.Expr] = {"orders": EACH_ROW, "filled": _FILLED, "notional": notional}
        measures = {"filled": tidy(_FILLED), "notional": tidy(notional)}
        for name in names:
            value = pl.col(name)
            terms[f"{name}.weight"] = weight = pl.when(value.is_not_null()).then(notional.abs())
            if name == "shortfall":  # summed by sign, so that what cancels leaves no residue
                terms |= {"paid": value.clip(lower_bound=0), "gained": -value.clip(upper_bound=0)}
                net = minus(tidy(pl.col("paid")), tidy(pl.col("gained")))
                measures[name] = pl.when(pl.col(f"{name}.weight") > 0).then(net)
            else:
                terms[f"{name}.sum"] = value * weight
                measures[name] = ratio(pl.col(f"{name}.sum"), pl.col(f"{name}.weight"))
        started = (frame.with_columns(time=FIRST_TIME) for frame in orders)
        return Totals(
            stream=log.stream,
            parts=bucket_totals(started, keys, terms, shape.clock, length),
            keys=keys,
            measures=measures,
            columns=[*visible(keys), "orders", *measures],
            split="sym",
        )


def _with_markout(
    orders: pl.DataFrame, fills: pl.DataFrame, later_mid: pl.Series, label: str
) -> pl.DataFrame:
    """The size-weighted markout of each order's fills; null unless every fill has one."""
    fills = fills.with_columns(gain=_markout(pl.lit(later_mid)))
    gain = pl.col("gain")
    terms = {"gain": gain * SIZE, "size": SIZE, "unknown": gain.is_null()}
    markout = pl.when(pl.col("unknown") == 0).then(ratio(gain, SIZE))
    markouts = sums.sums_by(fills, [ORDER], terms).select(
        ORDER, markout.alias(f"markout_bps_{label}")
    )
    return orders.join(markouts, ORDER, how="left", maintain_order="left")


def _against_market(run: Run, orders: pl.DataFrame, market: Pairing) -> pl.DataFrame:
    """What traded during each order: the running sums at its end, less those just before it."""
    keys = market.keys
    running = Running(keys, NOTIONAL_AND_VOLUME)
    trades = market.read(partial(mark_usable, report=run.report))
    so_far = (batch.select(*keys, "time").hstack(running.add(batch)) for batch in trades)
    cursor, arrived = AsOf(so_far, keys, market.lockstep), orders.drop_nulls("time")
    edges = [arrived.select(*keys, time=edge) for edge in (pl.col("time") - 1, pl.col("end_time"))]
    found = cursor.at(pl.concat(edges))
    cursor.finish()
    during = sums.less(found.slice(arrived.height), found.head(arrived.height), NOTIONAL_AND_VOLUME)
    during = during.select(
        arrived[ORDER],
        market_vwap=ratio(pl.col("notional"), pl.col("volume")),
        market_volume="volume",
    )
    market.count_uncovered(arrived, "orders with no market trades of their symbol that day")
    return orders.join(during, ORDER, how="left", maintain_order="left").with_columns(
        **_AGAINST_MARKET
    )
