"""Drawing a sketch with matplotlib, which is imported only by way of this file."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import polars as pl
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from fincli.declarations import units
from fincli.declarations.charts import Curve, Events, HeatMap, Histogram, Ladder, Lines, Profile
from fincli.errors import printable
from fincli.write.pictures.alerts import draw_alert
from fincli.write.pictures.axis import COLOURS, GREY, SIDE_COLOURS, label_across, places
from fincli.write.pictures.downsampling import X
from fincli.write.pictures.episode_spans import shade_episodes
from fincli.write.pictures.heat_map import heat_map
from fincli.write.pictures.lines import bars, line, lines, volume
from fincli.write.pictures.page import Panel, add_legend, arrange
from fincli.write.pictures.thinning import MOST_LINES, MOST_PANELS, PANEL, WEIGHT, Sketch, matching

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "fincli",
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # or matplotlib searches for the title's place, which is slow
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.1,
}
_ANYWHERE = (0, 0, 1, 0.5)  # until the panels are arranged
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture(
    sketch: Sketch, backdrop: Sketch | None, kind: str, evidence: Sequence[pl.DataFrame] = ()
) -> bytes:
    """`evidence` has the events around each alert."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks
        figure, title = Figure(dpi=110), sketch.chart.title
        if isinstance(sketch.chart, Lines) and sketch.is_per_group:
            figure.set_layout_engine("constrained")
            bars(figure, sketch.chart, sketch.frame)
            add_legend(figure, "outside lower center")
            figure.suptitle(title, x=0.01, ha="left", fontsize=12)
        else:
            alerts = list(_alert_panels(figure, sketch.frame, evidence))
            arrange(figure, alerts or list(_panels(figure, sketch, backdrop)))
            more = "alerts; --having" if alerts else "groups; --sym"
            title += f" (the first {MOST_PANELS} {more} chooses)" if sketch.left_out else ""
            title += f" (the first {MOST_LINES} lines)" if sketch.lines_left_out else ""
            figure.text(0.01, 1 - 0.28 / figure.get_figheight(), title, fontsize=12)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def _alert_panels(
    figure: Figure, alerts: pl.DataFrame, evidence: Sequence[pl.DataFrame]
) -> Iterator[Panel]:
    for number, events in enumerate(evidence):
        draw_alert(axes := figure.add_axes(_ANYWHERE), alerts[number], events)
        yield axes, None


def _panels(figure: Figure, sketch: Sketch, backdrop: Sketch | None) -> Iterator[Panel]:
    chart = sketch.chart
    colours: dict[str, str] = {}
    for name in sorted(sketch.panels or (backdrop.panels if backdrop else [])) or [""]:
        rows = sketch.frame.filter(pl.col(PANEL) == name)
        axes, strip = figure.add_axes(_ANYWHERE), None
        if isinstance(chart, Lines) and (beneath := matching(chart.beneath, rows.columns)):
            volume(strip := figure.add_axes(_ANYWHERE, sharex=axes), rows, beneath[0])
            axes.tick_params(labelbottom=False)
        match chart:
            case Lines():
                lines(axes, chart, rows, colours)
                label_across(strip or axes, rows)
            case Events() if backdrop:
                _events(axes, rows, backdrop.frame.filter(pl.col(PANEL) == name))
            case Curve():
                _curve(axes, chart, rows)
            case HeatMap():
                rows = rows.drop_nulls(X).sort(X, maintain_order=True)
                heat_map(
                    axes, places(rows[X]), rows, 1 / 86_400 if rows[X].dtype.is_temporal() else 1
                )
                label_across(axes, rows)
            case Ladder():
                _ladder(axes, rows)
            case Profile():
                _profile(axes, chart, rows)
            case Histogram():
                _histogram(axes, chart, rows)
        axes.set_title(printable(name))
        if max(map(abs, axes.get_ylim())) >= 10_000:
            axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
        if rows.is_empty():
            axes.text(0.5, 0.5, "no rows", transform=axes.transAxes, ha="center", color="grey")
        yield axes, strip


def _events(axes: Axes, events: pl.DataFrame, resting: pl.DataFrame) -> None:
    for side, colour in SIDE_COLOURS.items():
        line(axes, resting, f"{side}_volume", f"best {side}", color=colour, lw=0.6, alpha=0.7)
        for rule, marker in (("drop", "v"), ("dropoff", "o"), ("fade", "X")):
            marks = events.filter(rule=rule, side=side)
            if marks.height and "time" in marks.columns:
                style: dict[str, Any] = {
                    "mfc": colour,
                    "mec": "black",
                    "mew": 0.3,
                    "ms": 7 if marks.height < 50 else 4.5,
                    "label": f"{side} {rule}",
                }
                axes.plot(places(marks[X]), marks["reference"], marker, **style)
    shade_episodes(axes, events, SIDE_COLOURS)
    label_across(axes, resting)
    axes.set_ylabel("resting size")
    axes.set_ylim(bottom=0)


def _curve(axes: Axes, chart: Curve, sums: pl.DataFrame) -> None:
    names = [name for name in matching(chart.values, sums.columns) if not name.endswith(WEIGHT)]
    if chart.along:
        sums = sums.sort(chart.along)
        for name in names:
            axes.plot(sums[chart.along], sums[name] / sums[name + WEIGHT], "o-", label=name)
        axes.set_xlabel(f"order {chart.along}")
    elif sums.height:
        parts = [name.rsplit("_", 1) for name in names]
        horizons = sorted({h for _, h in parts}, key=lambda text: units.horizons(text)[text])
        for stem in dict.fromkeys(stem for stem, _ in parts):
            means = [(sums[f"{stem}_{h}"] / sums[f"{stem}_{h}{WEIGHT}"])[0] for h in horizons]
            axes.plot(horizons, means, "o-", label=stem)
        axes.axhline(0, color="black", lw=0.7)
        axes.set_xlabel("horizon")
    axes.set_ylabel(chart.unit)


def _ladder(axes: Axes, rows: pl.DataFrame) -> None:
    for side, colour in SIDE_COLOURS.items():
        if (levels := rows.filter(side=side)).height:
            prices, volumes = (
                [levels["price"][0], *levels["price"]],
                [0, *levels["cum_volume"].to_numpy()],
            )
            axes.step(prices, volumes, where="post", color=colour, label=side)
            axes.fill_between(prices, volumes, step="post", color=colour, alpha=0.2)
    when = f", at {rows['time'][0]}" if rows.height and "time" in rows.columns else ""
    axes.set_xlabel(f"price{when}")
    axes.set_ylabel("cumulative size")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6))


def _profile(axes: Axes, chart: Profile, rows: pl.DataFrame) -> None:
    parts = {
        "point of control": (rows.filter("poc"), COLOURS[1]),
        "value area (70%)": (rows.filter("value_area", poc=False), COLOURS[0]),
        "other prices": (rows.filter(value_area=False), GREY),
    }
    for label, (steps, colour) in parts.items():
        sizes = steps.select("price", "volume").rows()
        corners = [[(0, p), (v, p), (v, p + chart.step), (0, p + chart.step)] for p, v in sizes]
        # As one collection, which is far quicker to draw than a bar for each.
        axes.add_collection(PolyCollection(corners, color=colour, lw=0.3, label=label))
    axes.autoscale_view()
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
    axes.set_xlabel("volume")
    axes.set_ylabel("price")


def _histogram(axes: Axes, chart: Histogram, rows: pl.DataFrame) -> None:
    values = rows[chart.value].drop_nulls()
    axes.hist(values, bins=min(60, 8 + values.len() // 5), edgecolor="white")
    axes.axvline(0, color="black", lw=0.7)
    axes.set_xlabel(chart.unit)
    axes.set_ylabel(chart.counted)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
