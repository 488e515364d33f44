"""Orders or fills compared by group, and what may be said of the differences."""

import math

import polars as pl
from msgspec import Struct

from fincli.contract.remarks import Remarks
from fincli.engine.decimals import tidied
from fincli.engine.half_rule import JUDGED, HalfRule, Weighing, weights_by
from fincli.errors import listing
from fincli.market.orders.order_ids import ORDER
from fincli.metrics.fills import LOST_AT_FILL
from fincli.metrics.plans.intervals import Contest, Mean, Standing, mean_of
from fincli.metrics.plans.scorecard import (
    COST_BPS,
    COUNT,
    ERROR,
    HALF_RULE,
    VALUE,
    WEIGHTS,
    scorecard,
)

MOST_ROWS = 12
LABEL = "~label"


class Group(Struct):
    """One value of a column, or all those that a table has no room for."""

    label: str
    values: list[str]  # as `labels` spells them
    notional: float | None
    mean: Mean  # what it is judged by
    verdict: Standing = None
    is_judged: bool = True  # unless the half rule finds too few of its fills judged

    @property
    def is_worse(self) -> bool:
        return self.verdict == "worse"

    @property
    def is_rest(self) -> bool:
        return len(self.values) > 1


class Comparison(Struct):
    column: str
    groups: list[Group]
    finding: str = ""  # of the groups that are worse
    remarks: list[str] = []

    @property
    def name(self) -> str:
        return {"sym": "symbol"}.get(self.column, self.column.replace("_", " "))

    def rows_of(self, group: Group, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(labels(self.column).is_in(group.values))


def labels(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).fill_null("").alias(LABEL)


def total(rows: pl.DataFrame, name: str) -> float | None:
    values = rows[name].drop_nulls()
    return float(tidied(pl.Series([math.fsum(values.to_numpy())]))[0]) if values.len() else None


def cost(orders: pl.DataFrame) -> Mean:
    """Without the desk's delay, and not adjusted. There is none under the half rule."""
    if orders.select(pl.sum(*WEIGHTS)).select(HALF_RULE.is_short).item():
        return Mean()
    return mean_of(orders[COST_BPS], orders[VALUE])


def _markouts_of_orders(fills: pl.DataFrame, name: str, *keys: str) -> pl.DataFrame:
    """An order's fills move together, so each order counts as one."""
    weight = pl.col("money").abs()
    terms = fills.select(ORDER, *keys, gain=pl.col(name) * weight, weight=weight)
    terms = terms.filter(pl.col("gain").is_not_null(), pl.col("weight") > 0)
    sums = terms.group_by(ORDER, *keys, maintain_order=True).sum()
    return sums.with_columns(pl.col("gain") / pl.col("weight"))


def markout(fills: pl.DataFrame, name: str) -> Mean:
    orders = _markouts_of_orders(fills, name)
    return mean_of(orders["gain"], orders["weight"])


def signed(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return "\u2013"
    text = f"{value:,.{decimals}f}"
    return text.lstrip("-") if not text.strip("-0.,") else text.replace("-", "\u2212")


def interval(mean: Mean) -> str:
    if bounds := mean.bounds():
        return f"{signed(bounds[0])} to {signed(bounds[1])}"
    return "\u2013" if mean.value is None else "too few orders"


def _listed(groups: list[Group]) -> list[Group]:
    """The worse first, then by size: the intervals seldom allow a ranking. The rest come as one."""
    groups = sorted(groups, key=lambda g: (not g.is_worse, -abs(g.notional or 0), g.label))
    if len(groups) <= MOST_ROWS + 1:
        return groups
    rest = [value for group in groups[MOST_ROWS:] for value in group.values]
    return [*groups[:MOST_ROWS], Group(f"{len(rest):,} others", rest, None, Mean())]


def _named(groups: list[Group], verdict: Standing) -> str:
    """Those furthest from 0 first, since the list may be cut short."""
    chosen = [group for group in groups if group.verdict == verdict]
    chosen.sort(key=lambda group: (-abs(group.mean.value or 0), group.label))
    return listing((f"{group.label} ({signed(group.mean.value)} bps)" for group in chosen), 4)


def _unlucky(groups: list[Group], usual: Mean) -> list[str]:
    """The highest mean catches the eye, so say why it is not blamed."""
    priced = [group for group in groups if group.mean.value is not None]
    highest, bounds = max(priced, key=lambda g: g.mean.value or 0, default=None), usual.bounds()
    if not highest or not bounds or highest.is_worse or (highest.mean.value or 0) <= bounds[1]:
        return []
    mean = highest.mean
    why = "that may be luck" if mean.bounds() else "that is too few to judge"
    reach = f" (95% interval: {interval(mean)} bps)" if mean.bounds() else ""
    return [
        f"{highest.label} has the highest adjusted cost, {signed(mean.value)} bps over "
        f"{mean.count:,} order{'s' * (mean.count != 1)}, but {why}{reach}."
    ]


def of_costs(orders: pl.DataFrame, column: str, remarks: Remarks) -> Comparison:
    """The scorecard of one column. Its notes go beside its table."""
    its_remarks = remarks.muted()
    scores = scorecard(orders.with_columns(labels(column)), [LABEL], its_remarks)
    notes, its_remarks.notes = sorted(its_remarks.notes), set()
    remarks.absorb(its_remarks)
    rows = scores.select(LABEL, "notional", COUNT, "adjusted_bps", ERROR, "verdict").rows()
    groups = [
        Group(label or "(blank)", [label], notional, Mean(count or 0, value, error), verdict)
        for label, notional, count, value, error, verdict in rows
    ]
    comparison = Comparison(column, _listed(groups))
    if worse := _named(groups, "worse"):
        others = scores.filter(pl.col("verdict").ne_missing("worse"))
        usual = mean_of(others["adjusted_bps"], others[VALUE]).value
        why = "luck does not explain" if notes else "neither harder orders nor luck explains"
        comparison.finding = (
            f"{comparison.name.capitalize()}: {worse} cost more than the others "
            f"({signed(usual)} bps), and {why} it."
        )
    if better := _named(groups, "better"):
        comparison.remarks.append(f"{better} cost less than the others, beyond luck.")
    comparison.remarks += [f"{note[0].upper()}{note[1:]}." for note in notes]
    comparison.remarks += [] if notes else _unlucky(comparison.groups, cost(orders))
    return comparison


def of_venues(fills: pl.DataFrame, column: str, remarks: Remarks) -> Comparison:
    """By a markout, whose loss is a cost. Fills are not adjusted for difficulty."""
    fills = fills.with_columns(labels("venue"))
    orders = _markouts_of_orders(fills, column, LABEL)
    numbers = orders[LABEL].rank("dense") - 1
    contest = Contest(-orders["gain"], orders["weight"], numbers, {})
    names = orders[LABEL].unique().sort()
    gains = (Mean(loss.count, -(loss.value or 0), loss.error) for loss in contest.means())
    means = dict(zip(names, gains, strict=True))
    verdicts = dict(zip(names, contest.standings(), strict=True))
    weights = fills.select(LABEL, "money", **weights_by(LOST_AT_FILL, pl.col("size")))
    totals = weights.group_by(LABEL, maintain_order=True).sum().with_columns(is_judged=True)
    lost = {cause: pl.col(cause.column) for cause in LOST_AT_FILL}
    rule = HalfRule("the fills' size", pl.col(JUDGED), lost, ["is_judged"])
    totals = Weighing(rule, remarks).blanked(totals)
    groups = [
        Group(n or "(blank)", [n], money, means.get(n, Mean()), verdicts.get(n), bool(is_judged))
        for n, money, is_judged in totals.select(LABEL, "money", "is_judged").rows()
    ]
    comparison = Comparison("venue", _listed(groups))
    if worse := _named(groups, "worse"):
        others = fills.select(ORDER, "money", column, LABEL).filter(
            ~pl.col(LABEL).is_in([name for name in names if verdicts[name] == "worse"])
        )
        comparison.finding = (
            f"Venue: after fills at {worse}, prices moved against the desk more than at the "
            f"others ({signed(markout(others, column).value)} bps), and luck does not explain it. "
            f"These are markouts at {column.rpartition('_')[2]}."
        )
    return comparison
