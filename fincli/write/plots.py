"""Drawing a sketch with matplotlib, which is imported only by way of this file."""

import io
import math
import warnings
from typing import Any

import matplotlib
import polars as pl
from matplotlib import dates, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fincli import units
from fincli.charts import Curve, Events, HeatMap, Histogram, Ladder, Lines
from fincli.errors import printable
from fincli.write.episode_spans import shade_episodes
from fincli.write.heat_map import heat_map
from fincli.write.thinning import MOST_PANELS, PANEL, WEIGHT, Sketch, X, matching

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_SIDE_COLOURS = {"bid": _COLOURS[0], "ask": _COLOURS[1]}
_GREY = "#A0A0A0"
_MOST_BARS = 40
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "fincli",
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.prop_cycle": rcsetup.cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.1,
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture(sketch: Sketch, backdrop: Sketch | None, kind: str) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks
        figure = Figure(layout="constrained")
        title = sketch.chart.title
        if isinstance(sketch.chart, Lines) and sketch.is_per_group:
            _bars(figure, sketch.chart, sketch.frame)
        else:
            _panels(figure, sketch, backdrop)
            title += f" (the first {MOST_PANELS} groups; --sym chooses)" if sketch.left_out else ""
        figure.suptitle(title, x=0.01, ha="left", fontsize=12)
        legend = {
            n: h for ax in figure.axes for h, n in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if len(legend) > 1:
            figure.legend(
                legend.values(), legend, loc="outside lower center", ncols=6, frameon=False
            )
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def _panels(figure: Figure, sketch: Sketch, backdrop: Sketch | None) -> None:
    chart = sketch.chart
    names = sorted(sketch.panels or (backdrop.panels if backdrop else [])) or [""]
    across = 1 if len(names) == 1 else 2
    down = math.ceil(len(names) / across)
    figure.set_size_inches(11, 1 + (4 if down == 1 else 3) * down)
    grid = figure.add_gridspec(down, across)
    for number, name in enumerate(names):
        rows, place = sketch.frame.filter(pl.col(PANEL) == name), grid[divmod(number, across)]
        beneath = matching(chart.beneath, rows.columns) if isinstance(chart, Lines) else []
        if beneath:
            halves = place.subgridspec(2, 1, height_ratios=(3, 1))
            axes = figure.add_subplot(halves[0])
            _volume(figure.add_subplot(halves[1], sharex=axes), rows, beneath[0])
        else:
            axes = figure.add_subplot(place)
        match chart:
            case Lines():
                _lines(axes, chart, rows)
            case Events() if backdrop:
                _events(axes, rows, backdrop.frame.filter(pl.col(PANEL) == name))
            case Curve():
                _curve(axes, chart, rows)
            case HeatMap():
                rows = rows.drop_nulls(X).sort(X, maintain_order=True)
                heat_map(axes, _across(axes, rows), rows)
            case Ladder():
                _ladder(axes, rows)
            case Histogram():
                _histogram(axes, chart, rows)
        axes.set_title(printable(name))
        if beneath:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        if rows.is_empty():
            axes.text(0.5, 0.5, "no rows", transform=axes.transAxes, ha="center", color="grey")


def _across(axes: Axes, rows: pl.DataFrame) -> Any:
    """The rows' places on the horizontal axis, which this also labels."""
    x = rows[X]
    if not x.dtype.is_temporal():
        axes.set_xlabel("row")
        return x.to_numpy()
    zone = getattr(x.dtype, "time_zone", None)
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    formatter = dates.ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
    formatter.formats[-1], formatter.zero_formats[-1] = "%H:%M:%S.%f", "%H:%M:%S"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    if x.dtype == pl.Time:
        formatter.zero_formats[3] = "%H:%M"
        axes.set_xlabel("time of day")
        return x.cast(pl.Int64).cast(pl.Datetime("ns")).to_numpy()
    wall = x.dt.replace_time_zone(None)
    days = " to ".join(dict.fromkeys(str(end)[:10] for end in (wall.min(), wall.max()) if end))
    axes.set_xlabel(f"time ({zone or 'no zone'}), {days}")
    return wall.to_numpy()


def _lines(axes: Axes, chart: Lines, rows: pl.DataFrame) -> None:
    rows = rows.drop_nulls(X).sort(X, maintain_order=True)
    if chart.faint in rows.columns and chart.faint:
        axes.plot(_across(axes, rows), rows[chart.faint], color=_GREY, lw=0.5, label=chart.faint)
    apart = matching(chart.apart, rows.columns)
    for key, series in rows.group_by(apart or PANEL, maintain_order=True):
        for name in matching(chart.values, rows.columns):
            label = " ".join(
                [*(f"{k:g}" if isinstance(k, float) else str(k) for k in key if apart), name]
            )
            style: dict[str, Any] = (
                {"ls": "", "marker": ".", "ms": 3} if chart.dots else {"drawstyle": "steps-post"}
            )
            style.setdefault("marker", "." if series.height < 30 else "")
            axes.plot(_across(axes, series), series[name], label=printable(label), **style)
            colour = axes.lines[-1].get_color()
            for width, lower, upper in _bands_about(name, chart, rows.columns):
                edges = series[lower].to_numpy(), series[upper].to_numpy()
                shade: dict[str, Any] = {"color": colour, "alpha": 0.14, "lw": 0, "step": "post"}
                axes.fill_between(
                    _across(axes, series), *edges, label=f"{name} ± {width} stdev", **shade
                )
    _across(axes, rows)
    axes.set_ylabel(chart.unit)
    if chart.around_zero:
        reach = max(map(abs, axes.get_ylim()))
        axes.set_ylim(-reach, reach)
        axes.axhline(0, color="black", lw=0.7)


def _bands_about(name: str, chart: Lines, columns: list[str]) -> list[tuple[str, str, str]]:
    """Each band's width and edges. Those of `vwap_5m` are such as `lower_2_5m` and `upper_2_5m`."""
    stem = chart.values[0].rstrip("*")
    if not chart.bands or not name.startswith(stem):
        return []
    (lower, upper), suffix = chart.bands, name.removeprefix(stem)
    tails = (edge.removeprefix(lower) for edge in matching((f"{lower}*{suffix}",), columns))
    return [(t.removesuffix(suffix), lower + t, upper + t) for t in tails if upper + t in columns]


def _volume(axes: Axes, rows: pl.DataFrame, name: str) -> None:
    rows = rows.drop_nulls([X, name])
    width = min(6.0, max(0.6, 200 / max(rows.height, 1)))
    axes.vlines(_across(axes, rows), 0, rows[name], color=_GREY, lw=width)
    axes.set_ylabel(name)
    if not (rows[name] < 0).any():
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))


def _bars(figure: Figure, chart: Lines, rows: pl.DataFrame) -> None:
    shown = rows.head(_MOST_BARS)
    parts = [PANEL, *matching(chart.apart, rows.columns)]
    labels = [
        printable(" ".join(map(str, row)).strip() or "all") for row in shown.select(parts).rows()
    ]
    groups = [(matching(chart.values, rows.columns), chart.unit)]
    groups += [([name], name) for name in matching(chart.beneath, rows.columns)[:1]]
    figure.set_size_inches(11, 2 + 0.3 * len(labels))
    for number, (names, unit) in enumerate(groups, 1):
        axes, thickness = figure.add_subplot(1, len(groups), number), 0.8 / len(names)
        for nth, name in enumerate(names):
            places = [row + (nth + 0.5) * thickness - 0.4 for row in range(shown.height)]
            style: dict[str, Any] = {"label": name} if number == 1 else {"color": _GREY}
            bars = axes.barh(places, shown[name].to_numpy(), thickness, **style)
            axes.bar_label(bars, fmt="{:,.7g}", padding=3)
            for width, lower, upper in _bands_about(name, chart, rows.columns):
                edges = shown[lower].to_numpy(), shown[upper].to_numpy()
                band: dict[str, Any] = {"color": "black", "alpha": 0.3, "lw": 5}
                axes.hlines(places, *edges, label=f"{name} ± {width} stdev", **band)
        axes.set_yticks(range(len(labels)), labels)
        axes.invert_yaxis()
        axes.margins(x=0.15)
        axes.set_xlabel(
            unit + (f" (the first {_MOST_BARS} rows)" if rows.height > _MOST_BARS else "")
        )


def _events(axes: Axes, events: pl.DataFrame, resting: pl.DataFrame) -> None:
    resting = resting.drop_nulls(X).sort(X, maintain_order=True)
    for side, colour in _SIDE_COLOURS.items():
        sizes, label = resting[f"{side}_volume"], f"best {side}"
        axes.step(
            _across(axes, resting),
            sizes,
            where="post",
            color=colour,
            lw=0.6,
            alpha=0.6,
            label=label,
        )
        for rule, marker in (("drop", "v"), ("dropoff", "o"), ("fade", "X")):
            marks = events.filter(rule=rule, side=side)
            if marks.height and "time" in marks.columns:
                style: dict[str, Any] = {
                    "mfc": colour,
                    "mec": "black",
                    "ms": 7,
                    "label": f"{side} {rule}",
                }
                axes.plot(_across(axes, marks), marks["reference"], marker, **style)
    shade_episodes(axes, events, _SIDE_COLOURS)
    _across(axes, resting)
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
    for side, colour in _SIDE_COLOURS.items():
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
