"""The report's page: what each section shows, filled into `page.html.j2`."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import jinja2
import polars as pl

from fincli.best_execution import comparisons
from fincli.best_execution.charts import ADJUSTED, COST, Charts
from fincli.best_execution.comparisons import Comparison, Group, cost, markout, signed, total
from fincli.best_execution.figures import PARTS, Figures
from fincli.best_execution.names import base_name, without_folders
from fincli.best_execution.options import BestExecution
from fincli.contract.remarks import Remarks
from fincli.declarations import units
from fincli.errors import UsageError, printable
from fincli.market.orders.order_ids import ORDER
from fincli.metrics.plans import scorecard
from fincli.metrics.plans.intervals import FEWEST, Mean, mean_of
from fincli.version import __version__

_MOST_LINES, _MOST_LISTED = 5, 10
_PERIODS = {"1d": ("day", "%d %b"), "1w": ("week", "%d %b"), "1mo": ("month", "%b %Y")}
_GAIN = "markout (bps; higher is better)"
_PLACE = "~place"


def _percent(share: float | None) -> str:
    return "\u2013" if share is None else f"{share:.1%}"


def _text(value: object, most: int = 100) -> str:
    return printable(str(value))[:most]


def _size(count: int | None) -> str:
    return "\u2013" if count is None else f"{count:,} bytes"


def _prices(fill: dict[str, Any]) -> list[str]:
    """Its price, bid and ask, with the same decimals so that they can be compared."""
    prices = [Decimal(f"{fill[name]:.10g}") for name in ("price", "bid", "ask")]
    decimals = max(len(f"{price:f}".partition(".")[2]) for price in prices)
    return [f"{price:,.{decimals}f}" for price in prices]


def _zone(times: pl.Series) -> str | None:
    """The name Etc/GMT+4 stands for UTC-4, which few readers know."""
    zone: str | None = getattr(times.dtype, "time_zone", None)
    if fixed := re.fullmatch(r"Etc/GMT([+-]\d+)", zone or ""):
        return f"UTC{-int(fixed[1]):+d}".replace("-", "\u2212")
    return zone


def _means(
    rows: pl.DataFrame, places: Sequence[Any], measure: Callable[[pl.DataFrame], Mean]
) -> list[Mean]:
    return [measure(rows.filter(pl.col(_PLACE) == place)) for place in places]


def _lined(comparison: Comparison | None) -> list[Group]:
    groups = (
        [g for g in comparison.groups if g.mean.bounds() and not g.is_rest] if comparison else []
    )
    return groups[:_MOST_LINES] if groups[1:] else []


class _Sections:
    def __init__(self, figures: Figures, options: BestExecution) -> None:
        self._figures, self._options, self._charts = figures, options, Charts()
        self._orders, self._fills = figures.orders, figures.fills
        of_costs = ["time", "participation", *figures.by[:1], *scorecard.OF_ORDERS]
        self._timed = self._orders[[n for n in of_costs if n in self._orders]].drop_nulls("time")
        self._priced = self._timed.drop_nulls([scorecard.COST_BPS, scorecard.VALUE])
        names = [name for name in figures.fills.columns if name.startswith("markout_bps_")]
        self._horizons = {name: name.rpartition("_")[2] for name in names}

    def period(self) -> str:
        times = pl.concat([self._orders["time"], self._orders["end_time"]]).drop_nulls().sort()
        if times.is_empty():
            return "no period"
        form = "%H:%M" if times.dtype == pl.Time else "%-d %B %Y"
        return " to ".join(
            times[[0, times.len() - 1]].dt.to_string(form).unique(maintain_order=True)
        )

    def parts(self) -> dict[str, Any]:
        counted = self._orders.drop_nulls("total_cost")
        sums = {label: total(counted, name) for name, label in PARTS.items()}
        delay = total(counted, "delay_cost")
        known = {
            label: value
            for label, value in (sums | {"The desk's delay": delay}).items()
            if value is not None
        }
        unit = self._figures.currency or "in the orders' currency"
        return {
            "sums": sums,
            "trading": total(counted, scorecard.COST),
            "delay": delay,
            "value": total(counted, "paper_value"),
            "largest": max(known, key=known.__getitem__)
            if max(known.values(), default=0) > 0
            else None,
            "chart": self._charts.parts(known, f"cost ({unit})") if any(known.values()) else None,
        }

    def comparisons(self) -> list[tuple[Comparison, list[dict[str, Any]], str | None]]:
        """Each with the rows of its table, and its chart."""
        return [
            (each, [self._row(each, group) for group in each.groups], self._intervals(each))
            for each in self._figures.comparisons
        ]

    def _row(self, comparison: Comparison, group: Group) -> dict[str, Any]:
        names = [comparison.column, "money", "paper_value", "delay_cost", *scorecard.OF_ORDERS]
        orders = comparison.rows_of(group, self._orders[names])
        mean, delayed = cost(orders), orders.drop_nulls("delay_cost")
        delay, value = total(delayed, "delay_cost"), total(delayed, "paper_value")
        return {
            "group": group,
            "orders": orders.height,
            "notional": total(orders, "money"),
            "paid": total(orders, scorecard.COST),
            "cost": mean.value,
            "delay": delay / value * 10_000 if delay is not None and value and mean.count else None,
        }

    def _intervals(self, comparison: Comparison, unit: str = ADJUSTED) -> str | None:
        has_means = any(group.mean.count for group in comparison.groups)
        return self._charts.intervals(comparison.groups, unit) if has_means else None

    def trend(self, first: Comparison | None) -> tuple[str, str] | None:
        times = self._priced["time"]
        if times.dtype == pl.Time or times.is_empty():
            return None
        ends = times.to_physical().sort()
        days = (ends[-1] - ends[0]) / units.DAY
        length = str(self._options.window or ("1d" if days < 15 else "1w" if days < 120 else "1mo"))
        if length not in _PERIODS:
            raise UsageError(f"a report's --window must be one of {', '.join(_PERIODS)}.")
        period, form = _PERIODS[length]
        place = pl.col("time").dt.replace_time_zone(None).dt.truncate(length).alias(_PLACE)
        places = self._priced.select(place).to_series().unique().sort()
        if places.len() < 2:
            return None

        def sound(rows: pl.DataFrame) -> Mean:
            mean = cost(rows)
            return mean if mean.count >= FEWEST else Mean(mean.count, None, None)

        orders = self._timed.with_columns(place)
        series = {
            group.label: _means(first.rows_of(group, orders), list(places), sound)
            for group in _lined(first)
            if first
        }
        series = {name: means for name, means in series.items() if any(m.bounds() for m in means)}
        title = f"Cost by {period}" + (f" and {first.name}" if first and series else "")
        series = series or {"all orders": _means(orders, list(places), cost)}
        worse = [group.label for group in _lined(first) if group.is_worse]
        labels = places.dt.to_string(form).to_list()
        across = f"{period} of the arrival" + (", by its Monday" if period == "week" else "")
        return title, self._charts.lines(labels, series, across, COST, worse)

    def venues(self) -> dict[str, Any] | None:
        if not (venues := self._figures.venues):
            return None
        return {
            "comparison": venues,
            "horizon": self._horizons[self._figures.venues_markout],
            "chart": self._intervals(venues, _GAIN),
        }

    def outside(self) -> pl.DataFrame:
        if self._fills.is_empty():
            return self._fills
        return self._fills.filter(outcome="outside").sort("improvement", maintain_order=True)

    def markouts(self, venues: Comparison | None) -> list[tuple[str, str]]:
        names = sorted(
            self._horizons, key=lambda n: units.horizons(self._horizons[n])[self._horizons[n]]
        )
        overall = [markout(self._fills, name) for name in names]
        if not any(mean.count for mean in overall):
            return []
        labels = [self._horizons[name].replace("-", "\u2212") for name in names]
        charts = {"Markouts of all fills": {"all fills": overall}}
        groups = _lined(venues)
        if venues and groups:
            fills = self._fills[ORDER, "venue", "money", *names]
            parts = ((group.label, venues.rows_of(group, fills)) for group in groups)
            charts["Markouts by venue"] = {
                label: [markout(rows, name) for name in names] for label, rows in parts
            }
        worse = [group.label for group in groups if group.is_worse]
        return [
            (title, self._charts.lines(labels, lines, "time from the fill", _GAIN, worse))
            for title, lines in charts.items()
        ]

    def conditions(self) -> list[tuple[str, str]]:
        if self._priced.height < FEWEST:
            return []
        hours = self._timed.with_columns(pl.col("time").dt.hour().alias(_PLACE))
        places = hours[_PLACE].unique().sort().to_list()
        zone = _zone(hours["time"])
        across = "hour of the arrival" + (f" ({zone})" if zone else "")
        by_hour = self._charts.lines(
            [f"{hour:02}:00" for hour in places],
            {"mean": _means(hours, places, cost)},
            across,
            COST,
        )
        has_share = "participation" in hours.columns and hours["participation"].count() >= FEWEST
        name, title = (
            ("participation", "participation") if has_share else (scorecard.VALUE, "order size")
        )
        fifth = (pl.col(name).rank("min") - 1) * 5 // pl.len()
        rows = hours.drop_nulls(name).with_columns(fifth.alias(_PLACE))
        middles = rows.group_by(_PLACE).agg(pl.median(name)).sort(_PLACE)
        labels = [_percent(middle) if has_share else signed(middle, 0) for middle in middles[name]]
        means = {"mean": _means(rows, list(middles[_PLACE]), cost)}
        across = (
            "share of the market's volume"
            if has_share
            else f"order's value {self._figures.currency}"
        )
        by_size = self._charts.lines(
            labels, means, f"{across.strip()} (the median of each fifth)", COST
        )
        return [("Cost by time of day", by_hour), (f"Cost by {title}", by_size)]

    def stories(self) -> list[tuple[dict[str, Any], str]]:
        return [
            (story.order, self._charts.story(story)) for story in self._figures.stories.result()
        ]

    def benchmarks(self) -> dict[str, Mean]:
        names = (name for name in self._orders.columns if name.endswith("slippage_bps"))
        labels = {
            n: n.removesuffix("slippage_bps").replace("_", " ").strip() or "arrival mid"
            for n in names
        }
        return {
            label: mean_of(self._orders[name], self._orders["money"])
            for name, label in labels.items()
        }

    def left_out(self) -> dict[str, tuple[int, int]]:
        of_orders = {
            "Orders with no total cost": "total_cost",
            "Orders with no slippage": "slippage_bps",
        }
        of_orders |= {"Orders with no delay cost": "delay_cost", "Orders with no fees": "fees"}
        of_orders |= {
            "Orders with no opportunity cost": "opportunity_cost",
            "Orders with no participation": "participation",
        }
        of_fills = {"Fills with no outcome": "outcome"}
        of_fills |= {
            f"Fills with no markout at {horizon}": name for name, horizon in self._horizons.items()
        }
        return {
            label: (rows[name].null_count(), rows.height)
            for rows, names in ((self._orders, of_orders), (self._fills, of_fills))
            for label, name in names.items()
            if name in rows.columns and (rows[name].has_nulls() or name == "total_cost")
        }


def _weighted(rows: pl.DataFrame, name: str, weight: str) -> float | None:
    return mean_of(rows[name], rows[weight]).value


def _share(fills: pl.DataFrame, outcome: str) -> float | None:
    return mean_of((fills["outcome"] == outcome).cast(pl.Float64), fills["size"]).value


def _effective_over_quoted(fills: pl.DataFrame) -> float | None:
    taking = fills.filter(pl.col("outcome") != "passive")
    paid, quoted = (
        _weighted(taking, f"{kind}_spread", "~units") for kind in ("effective", "quoted")
    )
    return paid / quoted if paid is not None and quoted else None


def page(figures: Figures, options: BestExecution, orders: list[str], remarks: Remarks) -> str:
    sections = _Sections(figures, options)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"signed": signed, "percent": _percent, "size": _size, "total": total}
    environment.filters |= {
        "interval": comparisons.interval,
        "weighted": _weighted,
        "share": _share,
    }
    environment.filters |= {"effective_over_quoted": _effective_over_quoted}
    environment.filters |= {
        "text": _text,
        "prices": _prices,
        "base_name": base_name,
        "when": lambda time: str(time)[:19],
    }
    parts, compared, venues = sections.parts(), sections.comparisons(), sections.venues()
    paths = [*(name for _, name, _ in figures.files), *orders, *options.paths]
    return environment.get_template("page.html.j2").render(
        figures=figures,
        title=printable(options.title or "Best execution report"),
        period=sections.period(),
        zone=_zone(figures.orders["time"]),
        cost=mean_of(figures.orders["total_cost_bps"], figures.orders["paper_value"]),
        columns={"paid": scorecard.COST, "bps": scorecard.COST_BPS},
        parts=parts,
        benchmarks=sections.benchmarks(),
        comparisons=compared,
        trend=sections.trend(compared[0][0] if figures.by and compared else None),
        venues=venues,
        outside=sections.outside(),
        markouts=sections.markouts(venues["comparison"] if venues else None),
        conditions=sections.conditions(),
        stories=sections.stories(),
        left_out=sections.left_out(),
        most_listed=_MOST_LISTED,
        warnings=[
            printable(without_folders(str(doubt), paths))
            for doubt in remarks.warnings
            if doubt.name != "slow-kernels"  # which bears on no figure
        ],
        notes=[printable(without_folders(note, paths)) for note in remarks.all_notes],
        command=printable(options.as_typed(orders)),
        version=__version__,
    )
