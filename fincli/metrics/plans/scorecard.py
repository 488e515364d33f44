"""Groups of orders compared by the cost that a broker controls, allowing for difficulty."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from fincli.contract.findings import Allowed
from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import bps, minus, ratio, tidy
from fincli.engine.groups import in_order, matched
from fincli.engine.half_rule import (
    CROSSED_QUOTE,
    JUDGED,
    NO_ARRIVAL,
    NO_QUOTE,
    HalfRule,
    Weighing,
    weights_by,
)
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import DAY, Pairing
from fincli.engine.plan import Plan
from fincli.engine.sorter import stack
from fincli.engine.terms import EACH_ROW
from fincli.market.orders.money import CURRENCY, warn_if_mixed, worth_at
from fincli.market.trades.usable import VOLUME, mark_usable

COLUMNS = ["orders", "notional", "cost_bps", "adjusted_bps", "low", "high", "verdict"]
# Of each order: its cost without the desk's delay, in money and in bps of its value at arrival.
COST, COST_BPS, VALUE = "~cost", "~cost_bps", "~value"
DIFFICULTY = {"spread": "~spread_bps", "size": "~root of size"}
# Of each group: the orders that have a cost, and the standard error of `adjusted_bps`.
COUNT, ERROR = "~count", "~error"

_STATUS = pl.col("status")
LOST_AT_ARRIVAL = {
    NO_ARRIVAL: _STATUS == "no_arrival",
    NO_QUOTE: _STATUS == "no_quote",
    CROSSED_QUOTE: _STATUS == "crossed",
}
HALF_RULE = HalfRule(
    "the orders' money",
    pl.col(JUDGED),
    {cause: pl.col(cause.column) for cause in LOST_AT_ARRIVAL},
    ["cost_bps"],
)
WEIGHTS = [JUDGED, *(cause.column for cause in LOST_AT_ARRIVAL)]
_GROUP = "~group"
OF_ORDERS = (COST, COST_BPS, VALUE, *DIFFICULTY.values(), *WEIGHTS)
_DECIMALS = 6  # of a fitted figure, which the order of the rows can't reach


def day_volumes(orders: pl.DataFrame, market: Pairing, remarks: Remarks) -> pl.Series:
    """What the market traded in each order's symbol on the day of its arrival."""
    keys = [*market.keys, DAY]
    day = market.main.shape.clock.day(pl.col("time")).alias(DAY)
    batches = market.read(partial(mark_usable, remarks=remarks))
    parts = stack(sums_by(rows.with_columns(day), keys, {"volume": VOLUME}) for rows in batches)
    days = sums_by(parts, keys, {"volume": pl.col("volume")})
    asked = spelt_alike(orders.select(*market.keys, day), market.keys)
    return matched(asked, days, keys)["volume"]


def with_cost_and_difficulty(
    orders: pl.DataFrame, day_volume: pl.Series | None, allowed: Allowed
) -> pl.DataFrame:
    """Add what a scorecard needs to orders whose cost is broken down."""
    quantity, mid = pl.coalesce("quantity", "filled").abs(), pl.col("arrival_mid")
    if day_volume is not None:
        usual = pl.lit(day_volume)
    else:
        usual = quantity.median().over("sym") if "sym" in orders.columns else quantity.median()
    cost = minus(pl.col("total_cost"), pl.col("delay_cost").fill_null(0.0))
    value = tidy(quantity * mid * worth_at(mid)).abs()
    weights = orders.with_columns(**weights_by(LOST_AT_ARRIVAL, pl.col("money").abs()))
    return orders.with_columns(
        *HALF_RULE.weights(weights, allowed)[WEIGHTS],
        cost.alias(COST),
        value.alias(VALUE),
        bps(cost, value).alias(COST_BPS),
        bps(pl.col("quoted_spread"), mid.abs()).alias(DIFFICULTY["spread"]),
        ratio(quantity, usual).sqrt().alias(DIFFICULTY["size"]),
    )


def scorecard(orders: pl.DataFrame, keys: Sequence[str], remarks: Remarks) -> pl.DataFrame:
    """A row for each group, in the order of `keys`, with COLUMNS and the sums behind them."""
    is_priced = pl.col(COST_BPS).is_not_null()
    terms: dict[str, pl.Expr] = {name: pl.when(is_priced).then(name) for name in (COST, VALUE)}
    terms |= {name: pl.col(name) for name in WEIGHTS}
    groups = sums_by(orders, keys, {"orders": EACH_ROW, "notional": pl.col("money"), **terms})
    groups = in_order(groups, keys).with_columns(
        notional=tidy(pl.col("notional")), cost_bps=bps(tidy(pl.col(COST)), pl.col(VALUE))
    )
    weighing = Weighing(HALF_RULE, remarks)
    weighing.add(orders)
    weighing.stop_if_short()
    groups = weighing.blanked(groups)
    if warn_if_mixed(orders[CURRENCY], remarks):
        groups = groups.with_columns(pl.when(False).then(pl.col("notional", "cost_bps")))
    judged = groups.drop_nulls("cost_bps").select(keys).with_row_index(_GROUP)
    priced = orders.filter(is_priced).select(*keys, COST_BPS, VALUE, *DIFFICULTY.values())
    priced = priced.join(judged, keys, nulls_equal=True, maintain_order="left")
    scores = judged.hstack(_scores(priced, remarks))
    return groups.join(scores, keys, how="left", nulls_equal=True, maintain_order="left")


def _scores(orders: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    from fincli.metrics.plans.intervals import FEWEST_TO_FIT, Contest

    difficulty = {name: orders[column] for name, column in DIFFICULTY.items()}
    contest = Contest(orders[COST_BPS], orders[VALUE], orders[_GROUP], difficulty)
    if contest.fit.is_too_thin and orders.height:
        remarks.note(
            f"no cost is adjusted for difficulty: that needs {FEWEST_TO_FIT} more orders with a "
            "spread and a size than there are groups"
        )
    for name in contest.fit.entangled:
        remarks.note(
            f"costs are not adjusted for {name}, and there is no verdict: the {name} hardly varies "
            "within a group, so its effect can't be told from the group's"
        )
    rows = [
        (mean.value, *(mean.bounds() or (None, None)), mean.error, mean.count, standing)
        for mean, standing in zip(contest.means(), contest.standings(), strict=True)
    ]
    figures = ["adjusted_bps", "low", "high"]
    schema = pl.Schema(
        dict.fromkeys([*figures, ERROR], pl.Float64) | {COUNT: pl.Int64, "verdict": pl.String}
    )
    return pl.DataFrame(rows, schema, orient="row").with_columns(pl.col(figures).round(_DECIMALS))


@dataclass(kw_only=True, eq=False, repr=False)
class Scorecard(Plan):
    """Its parts are orders. Each group is judged against all others, so they are never split."""

    @property
    def row_keys(self) -> list[str]:
        return self.stream.shape.keys

    def finish(self, run: Attempt, parts: Frames) -> Frames:
        yield scorecard(stack(parts), self.row_keys, run.remarks)
