"""Drawing a sketch with matplotlib, which is imported only by way of this file."""

import io
import math
import warnings
from typing import Any

import matplotlib
import polars as pl
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from fincli import units
from fincli.charts import Curve, Events, HeatMap, Histogram, Ladder, Lines
from fincli.errors import printable
from fincli.write.axis import COLOURS, SIDE_COLOURS, label_across, places
from fincli.write.episode_spans import shade_episodes
from fincli.write.heat_map import heat_map
from fincli.write.lines import bars, line, lines, volume
from fincli.write.slivers import X
from fincli.write.thinning import MOST_LINES, MOST_PANELS, PANEL, WEIGHT, Sketch, matching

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
    "axes.titley": 1.0,  # a place that is given needs no search
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.1,
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture(sketch: Sketch, backdrop: Sketch | None, kind: str) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks
        figure = Figure(layout="constrained", dpi=110)
        title = sketch.chart.title
        if isinstance(sketch.chart, Lines) and sketch.is_per_group:
            bars(figure, sketch.chart, sketch.frame)
        else:
            _panels(figure, sketch, backdrop)
            title += f" (the first {MOST_PANELS} groups; --sym chooses)" if sketch.left_out else ""
            title += f" (the first {MOST_LINES} lines)" if sketch.lines_left_out else ""
        figure.suptitle(title, x=0.01, ha="left", fontsize=12)
        legend = {
            n: h for ax in figure.axes for h, n in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if len(legend) > 1:
            figure.legend(
                legend.values(), legend, loc="outside lower center", ncols=6, frameon=False
            )
        # Laid out here, since savefig would draw everything once more to do it.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def _panels(figure: Figure, sketch: Sketch, backdrop: Sketch | None) -> None:
    chart = sketch.chart
    names = sorted(sketch.panels or (backdrop.panels if backdrop else [])) or [""]
    across = 1 if len(names) <= 3 else 2
    down = math.ceil(len(names) / across)
    figure.set_size_inches(11, 1 + (4 if down == 1 else 2.6) * down)
    colours: dict[str, str] = {}
    grid = figure.add_gridspec(down, across)
    for number, name in enumerate(names):
        rows, place = sketch.frame.filter(pl.col(PANEL) == name), grid[divmod(number, across)]
        beneath = matching(chart.beneath, rows.columns) if isinstance(chart, Lines) else []
        if beneath:
            halves = place.subgridspec(2, 1, height_ratios=(3, 1))
            axes = figure.add_subplot(halves[0])
            volume(foot := figure.add_subplot(halves[1], sharex=axes), rows, beneath[0])
        else:
            axes = foot = figure.add_subplot(place)
        match chart:
            case Lines():
                lines(axes, chart, rows, colours)
                label_across(foot, rows)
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
            case Histogram():
                _histogram(axes, chart, rows)
        axes.set_title(printable(name))
        if max(map(abs, axes.get_ylim())) >= 10_000:
            axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
        if beneath:
            axes.tick_params(labelbottom=False)
        if rows.is_empty():
            axes.text(0.5, 0.5, "no rows", transform=axes.transAxes, ha="center", color="grey")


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
        horizons = sorted({h for _, h in parts}, key=lambda text: units.duration(text, "--horizon"))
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


def _histogram(axes: Axes, chart: Histogram, rows: pl.DataFrame) -> None:
    values = rows[chart.value].drop_nulls()
    axes.hist(values, bins=min(60, 8 + values.len() // 5), edgecolor="white")
    axes.axvline(0, color="black", lw=0.7)
    axes.set_xlabel(chart.unit)
    axes.set_ylabel("orders")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
