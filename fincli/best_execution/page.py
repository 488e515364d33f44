"""The report's page: what each section shows, filled into `page.html.j2`."""

from collections.abc import Callable, Sequence
from typing import Any

import jinja2
import polars as pl

from fincli.best_execution import comparisons
from fincli.best_execution.charts import COST, Charts
from fincli.best_execution.comparisons import Comparison, Group, cost, markout, signed, total
from fincli.best_execution.figures import PARTS, Figures
from fincli.best_execution.options import BestExecution
from fincli.contract.remarks import Remarks
from fincli.declarations import units
from fincli.errors import UsageError, printable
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
        self._priced = figures.orders.drop_nulls(["total_cost_bps", "paper_value", "time"])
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
        known = {label: value for label, value in sums.items() if value is not None}
        unit = self._figures.currency or "in the orders' currency"
        return {
            "sums": sums,
            "value": total(counted, "paper_value"),
            "largest": max(known, key=known.__getitem__)
            if max(known.values(), default=0) > 0
            else None,
            "chart": self._charts.parts(known, f"cost ({unit})") if any(known.values()) else None,
        }

    def comparisons(self) -> list[tuple[Comparison, str | None]]:
        names = [*self._figures.by, "side", *(["sym"] if "sym" in self._orders else [])]
        found = [comparisons.of_costs(self._orders, name) for name in names if self._orders.height]
        return [
            (own, self._charts.intervals(own.groups) if self._priced.height else None)
            for own in found
        ]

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

        series = {
            g.label: _means(g.rows.with_columns(place), list(places), sound) for g in _lined(first)
        }
        series = {name: means for name, means in series.items() if any(m.bounds() for m in means)}
        title = f"Cost by {period}" + (f" and {first.name}" if first and series else "")
        series = series or {
            "all orders": _means(self._priced.with_columns(place), list(places), cost)
        }
        worse = [group.label for group in _lined(first) if group.is_worse]
        labels = places.dt.to_string(form).to_list()
        return title, self._charts.lines(labels, series, f"{period} of the arrival", COST, worse)

    def venues(self) -> dict[str, Any] | None:
        if not (self._figures.has_venues and self._fills.height and self._fills["venue"].count()):
            return None
        column = next(
            (name for name, own in self._horizons.items() if own == "1m"), [*self._horizons][-1]
        )
        found = comparisons.of_venues(self._fills, column)
        has_means = any(group.mean.count for group in found.groups)
        chart = self._charts.intervals(found.groups, _GAIN) if has_means else None
        return {"comparison": found, "horizon": self._horizons[column], "chart": chart}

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
        if groups := _lined(venues):
            charts["Markouts by venue"] = {
                g.label: [markout(g.rows, n) for n in names] for g in groups
            }
        worse = [group.label for group in groups if group.is_worse]
        return [
            (title, self._charts.lines(labels, own, "time from the fill", _GAIN, worse))
            for title, own in charts.items()
        ]

    def conditions(self) -> list[tuple[str, str]]:
        if self._priced.height < FEWEST:
            return []
        hours = self._priced.with_columns(pl.col("time").dt.hour().alias(_PLACE))
        places = hours[_PLACE].unique().sort().to_list()
        zone = getattr(hours["time"].dtype, "time_zone", None)
        across = "hour of the arrival" + (f" ({zone})" if zone else "")
        by_hour = self._charts.lines(
            [f"{hour:02}:00" for hour in places],
            {"mean": _means(hours, places, cost)},
            across,
            COST,
        )
        has_share = "participation" in hours.columns and hours["participation"].count() >= FEWEST
        name, title = (
            ("participation", "participation") if has_share else ("paper_value", "order size")
        )
        fifth = (pl.col(name).rank("min") - 1) * 5 // pl.len()
        rows = hours.drop_nulls(name).with_columns(fifth.alias(_PLACE))
        middles = rows.group_by(_PLACE).agg(pl.median(name)).sort(_PLACE)
        labels = [_percent(own) if has_share else signed(own, 0) for own in middles[name]]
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
            f"Fills with no markout at {own}": name for name, own in self._horizons.items()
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


def page(figures: Figures, options: BestExecution, command: str, remarks: Remarks) -> str:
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
        "when": lambda own: str(own)[:19],
    }
    parts, compared, venues = sections.parts(), sections.comparisons(), sections.venues()
    return environment.get_template("page.html.j2").render(
        figures=figures,
        period=sections.period(),
        zone=getattr(figures.orders["time"].dtype, "time_zone", None),
        cost=cost(figures.orders),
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
        warnings=[printable(str(doubt)) for doubt in remarks.warnings],
        notes=[printable(note) for note in remarks.all_notes],
        command=printable(command),
        version=__version__,
    )
