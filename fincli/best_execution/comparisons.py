"""Orders or fills compared by group, and what may be said of the differences."""

import math
from collections.abc import Callable
from typing import Any

import polars as pl
from msgspec import Struct

from fincli.engine.decimals import tidied
from fincli.errors import listing
from fincli.market.orders.order_ids import ORDER
from fincli.metrics.plans.intervals import Mean, mean_of

MOST_ROWS = 12
LABEL = "~label"


class Group(Struct):
    label: str
    rows: pl.DataFrame
    mean: Mean
    is_worse: bool = False  # than the other groups together, beyond luck
    is_rest: bool = False


class Comparison(Struct):
    name: str
    groups: list[Group]
    finding: str = ""
    caution: str = ""


def total(rows: pl.DataFrame, name: str) -> float | None:
    values = rows[name].drop_nulls()
    return float(tidied(pl.Series([math.fsum(values.to_numpy())]))[0]) if values.len() else None


def cost(orders: pl.DataFrame) -> Mean:
    return mean_of(orders["total_cost_bps"], orders["paper_value"])


def markout(fills: pl.DataFrame, name: str) -> Mean:
    """An order's fills move together, so each order counts as one."""
    weight = pl.col("money").abs()
    orders = fills.drop_nulls(name).group_by(ORDER, maintain_order=True)
    own = orders.agg(mean=(pl.col(name) * weight).sum() / weight.sum(), weight=weight.sum())
    return mean_of(own["mean"], own["weight"])


def signed(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return "\u2013"
    text = f"{value:,.{decimals}f}"
    return text.lstrip("-") if not text.strip("-0.,") else text.replace("-", "\u2212")


def interval(mean: Mean) -> str:
    bounds = mean.bounds()
    return f"{signed(bounds[0])} to {signed(bounds[1])}" if bounds else "too few orders"


def _label(value: Any) -> str:
    return "(blank)" if value in (None, "") else str(value)


def compared(
    rows: pl.DataFrame, name: str, measure: Callable[[pl.DataFrame], Mean], *, sign: int = 1
) -> list[Group]:
    """Worst first, where a greater mean is worse unless `sign` is -1. Small groups come as one."""
    rows = rows.with_columns(pl.col(name).cast(pl.String).fill_null("").alias(LABEL))
    parts = rows.partition_by(LABEL, as_dict=True, maintain_order=True)
    groups = [Group(_label(key), own, measure(own)) for (key,), own in parts.items()]
    # Among many groups, some would stand out by chance at 95%.
    level, overall = 1 - 0.05 / max(1, len(groups)), measure(rows).value or 0
    for group, (key,) in zip(groups, parts, strict=True):
        bounds = group.mean.bounds(level)
        if bounds and min(sign * bound for bound in bounds) > sign * overall:
            others = measure(rows.filter(pl.col(LABEL) != key)).bounds()
            group.is_worse = bool(
                others and min(sign * b for b in bounds) > max(sign * b for b in others)
            )
    groups.sort(
        key=lambda own: (
            not own.is_worse,
            -float(abs(own.rows["money"].drop_nulls().to_numpy()).sum()),
            own.label,
        )
    )
    shown, rest = (
        (groups, []) if len(groups) <= MOST_ROWS + 1 else (groups[:MOST_ROWS], groups[MOST_ROWS:])
    )
    # Only those whose intervals allow it are ranked; the others stay in order of size.
    if rest:
        pooled = pl.concat(own.rows for own in rest)
        shown.append(Group(f"{len(rest):,} others", pooled, measure(pooled), is_rest=True))
    return shown


def _worse(rows: pl.DataFrame, name: str, groups: list[Group]) -> tuple[str, pl.DataFrame]:
    """The groups that are worse than luck explains, in words, and the rows of the others."""
    worse = [group for group in groups if group.is_worse]
    labels = rows[name].cast(pl.String).fill_null("")
    others = rows.filter(~labels.is_in([own.rows[LABEL][0] for own in worse]))
    return listing((f"{g.label} ({signed(g.mean.value)} bps)" for g in worse), 4), others


def of_costs(orders: pl.DataFrame, name: str) -> Comparison:
    kind = {"sym": "symbol"}.get(name, name.replace("_", " "))
    groups = compared(orders, name, cost)
    found = Comparison(kind, groups)
    if any(group.is_worse for group in groups):
        own, others = _worse(orders, name, groups)
        found.finding = (
            f"By {kind}, {own} cost more than luck explains. "
            f"The others cost {signed(cost(others).value)} bps."
        )
    priced = [group for group in groups if group.mean.value is not None and not group.is_rest]
    highest = max(priced, key=lambda own: own.mean.value or 0, default=None)
    usual = cost(orders).bounds()
    if highest and usual and not highest.is_worse and (highest.mean.value or 0) > usual[1]:
        mean = highest.mean
        why = (
            f"its interval, {interval(mean)} bps, leaves room for luck"
            if mean.bounds()
            else "that is too few to judge"
        )
        found.caution = (
            f"The highest mean is that of {highest.label}, {signed(mean.value)} bps over "
            f"{mean.count:,} order{'s' * (mean.count != 1)}, but {why}."
        )
    return found


def of_venues(fills: pl.DataFrame, column: str) -> Comparison:
    groups = compared(fills, "venue", lambda own: markout(own, column), sign=-1)
    found = Comparison("venue", groups)
    if any(group.is_worse for group in groups):
        own, others = _worse(fills, "venue", groups)
        found.finding = (
            f"By venue, fills at {own} have worse markouts after {column.rpartition('_')[2]} "
            f"than luck explains. The others have {signed(markout(others, column).value)} bps."
        )
    return found
