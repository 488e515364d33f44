"""Each fill against the market's quote, so that an order counts at every venue that filled it."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, KEY, POOL, ROW, Frames, unique
from fincli.declarations import units
from fincli.declarations.charts import Chart, Curve, Histogram, Lines
from fincli.declarations.flags import Value, Values
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import minus, tidy
from fincli.engine.half_rule import CROSSED_QUOTE, NO_QUOTE
from fincli.engine.measure import InMoney
from fincli.engine.plan import Plan, Rows
from fincli.market.orders.log import OrderLog
from fincli.market.orders.log_rows import IN_FILLS_FILE
from fincli.market.orders.money import CURRENCY, FACE_VALUE, WORTH, with_worth, worth_at
from fincli.market.orders.order_ids import ORDER
from fincli.market.quotes.prevailing import Quotes
from fincli.market.trades.paid_spread import quoted_and_effective
from fincli.market.trades.usable import PRICE, SIZE
from fincli.metrics.num_spreads import DIRECTION, FAR_TOUCH, NEAR_TOUCH, SIDE_NAME
from fincli.metrics.plans.markouts import horizon_columns, markout, moments, require_times
from fincli.metrics.plans.roll_up import RollUp

OUTCOMES = ("improved", "at", "outside", "passive")
_OUTCOME, _ARRIVAL = pl.col("outcome"), pl.col("arrival")
LOST_AT_FILL = {CROSSED_QUOTE: _OUTCOME.is_null() & (BID > ASK), NO_QUOTE: _OUTCOME.is_null()}
_UNITS = SIZE * worth_at(PRICE)  # the money in one unit of price
_IS_PASSIVE = (DIRECTION * minus(PRICE, NEAR_TOUCH) <= 0) & (BID <= ASK)


def _judged(fills: pl.DataFrame) -> pl.DataFrame:
    """Against `bid` and `ask`, where `is_passive` went by the quote of the fill's own time."""
    gain = pl.when(BID <= ASK).then(DIRECTION * minus(FAR_TOUCH, PRICE))
    by_sign = gain.sign().replace_strict(
        {1: "improved", 0: "at", -1: "outside"}, return_dtype=pl.String
    )
    is_passive = pl.col("is_passive").fill_null(False)
    return fills.with_columns(
        *quoted_and_effective(fills, DIRECTION.meta.output_name()),
        side=SIDE_NAME,
        outcome=pl.when(is_passive).then(pl.lit("passive")).otherwise(by_sign),
        improvement=pl.when(~is_passive).then(tidy(gain * _UNITS)),
        seconds=tidy((pl.col("time") - _ARRIVAL) / units.SECOND),
        money=PRICE * _UNITS,
        **{"~units": _UNITS},
    )


@dataclass(kw_only=True, eq=False, repr=False)
class Fills(InMoney):
    """Each fill against the market's quote: price improvement, speed and markouts.

    `by` rolls fills up, as by venue.
    """

    examples = (
        "orders.csv --quotes quotes.parquet",
        "orders.csv --quotes quotes.parquet --by venue --horizon 1s,1m",
    )
    other_inputs = ("quotes", "fills")
    more_columns: ClassVar[tuple[str, ...]] = ()  # for the report, which takes each fill's row

    quote_at: Annotated[
        str, Value("WHEN", "Judge by the quote at the fill (default), or at the order's arrival.")
    ] = "fill"
    by: Annotated[
        units.Names | None, Values("COLS", "Roll fills up by these columns: venue.", "Groups")
    ] = None

    def chart(self) -> Chart:
        if self.horizon:
            weight = "filled" if self.by or self.window else "size"
            return Curve("Mean markout", ("markout_bps_*",), "gain (bps)", weight=weight)
        if self.by or self.window:
            unit = "effective / quoted spread (under 1 is better than the quote)"
            return Lines("Spread paid", ("effective_over_quoted",), unit)
        return Histogram("Effective spread of each fill", "effective_spread", "spread", "fills")

    def plan(self, run: Attempt) -> Plan:
        units.choice(self.quote_at, "--quote-at", ["fill", "arrival"])
        horizons = horizon_columns(self.horizon)
        log = OrderLog(run, self, self.groups, ("multiplier", "currency"), groups_fills=True)
        require_times(log, "fills")
        shape = log.stream.shape
        anywhere = replace(shape, roles=tuple(role for role in shape.roles if role != "venue"))
        quotes = Quotes(run, replace(log.stream, shape=anywhere), self)

        def parts() -> Frames:
            fills, keys = self._described(log, run), quotes.pairing.keys
            events = {"fills": fills.select(*keys, "time", "price")}
            timed = fills.with_row_index("nth").drop_nulls("asked_at")
            if self.quote_at == "arrival":
                events["fills' arrivals"] = timed.select(*keys, time="asked_at")
            first, *further = self._passes([*horizons.values()], fills.height)
            touches, mids = quotes.in_one_pass(fills, events, moments(fills, keys, first))
            for spans in further:
                mids += quotes.in_another_pass(moments(fills, keys, spans))
            fills = fills.hstack(touches[0]).with_columns(is_passive=_IS_PASSIVE)
            for touch in touches[1:]:
                fills = fills.with_columns(
                    s.clear(fills.height).scatter(timed["nth"], s) for s in touch
                )
            gains = {
                name: markout(DIRECTION, mid) for name, mid in zip(horizons, mids, strict=True)
            }
            yield _judged(fills).with_columns(**gains)

        if (self.by is not None or self.window is not None) and not self.more_columns:
            return self._rolled_up(log, parts(), list(horizons), run.remarks)
        first = [
            "order_id",
            *filter(shape.has, ["sym"]),
            "side",
            "time",
            "price",
            "size",
            "bid",
            "ask",
        ]
        judged = ["outcome", "improvement", "quoted_spread", "effective_spread", "seconds"]
        labels = shape.groups if self.more_columns else ()
        return Rows(
            stream=log.stream,
            parts=parts(),
            columns=unique(first, judged, horizons, self.more_columns, labels, shape.kept),
            split="sym",
            order=("time", IN_FILLS_FILE, ROW),
        )

    def _passes(self, spans: list[int], fills: int) -> list[list[int]]:
        """The horizons that each pass over the quotes seeks."""
        return [spans]

    def _described(self, log: OrderLog, run: Attempt) -> pl.DataFrame:
        """Each fill with its order's terms. A label that its own row lacks is its order's."""
        shape = log.stream.shape
        orders = with_worth(log.orders, self, shape.clock, run)
        labels = unique(filter(shape.has, ["sym"]), shape.groups, shape.kept)
        arrival = pl.col("time") if log.states_arrivals else pl.lit(None, pl.Int64)
        terms = orders.select(
            ORDER,
            POOL,
            WORTH,
            FACE_VALUE,
            CURRENCY,
            "order_id",
            *labels,
            pl.col("side").alias("~direction"),
            arrival=arrival,
            asked_at="time",
        )
        fills = log.fills.join(terms, ORDER, maintain_order="left", suffix=" of order")
        for name in (name for name in labels if name in log.fills.columns):
            is_text = fills.schema[name] in (KEY, pl.String)
            of_fill = pl.when(pl.col(name) != "").then(name) if is_text else pl.col(name)
            fills = fills.with_columns(pl.coalesce(of_fill, f"{name} of order"))
        return fills

    def _rolled_up(
        self, log: OrderLog, fills: Frames, markouts: list[str], remarks: Remarks
    ) -> Plan:
        self.refuse_keep()
        roll_up, money = RollUp("fills"), pl.col("money")
        roll_up.total("filled", SIZE, in_money=False)
        roll_up.total("notional", money)
        for name in OUTCOMES:
            roll_up.mean(f"{name}_share", SIZE, _OUTCOME.eq(name).cast(pl.Float64), in_money=False)
        roll_up.mean("seconds", SIZE, in_money=False)
        roll_up.net("improvement")
        taking = pl.when(_OUTCOME != "passive").then(_UNITS)
        spreads = (pl.col(f"{kind}_spread") * taking for kind in ("effective", "quoted"))
        roll_up.quotient("effective_over_quoted", *spreads)
        means = [*(f"{name}_share" for name in OUTCOMES), "effective_over_quoted"]
        roll_up.require_half("the fills' size", SIZE, LOST_AT_FILL, means)
        for name in markouts:
            roll_up.mean(name, money.abs())
        return roll_up.plan(log, fills, self, remarks)
