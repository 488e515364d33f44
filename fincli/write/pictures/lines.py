"""Values through time as lines, and values by group as bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fincli.declarations.charts import Lines
from fincli.errors import printable
from fincli.write.pictures.axis import COLOURS, GREY, last_before_close, places
from fincli.write.pictures.downsampling import LEAST, MOST, PAUSE, TOTAL, X
from fincli.write.pictures.page import WIDTH
from fincli.write.pictures.thinning import MOST_BARS, PANEL, matching

_FEW_ROWS = 30  # each of which is marked


def lines(axes: Axes, chart: Lines, rows: pl.DataFrame, colours: dict[str, str]) -> None:
    """`colours` are by label and grow, so that a line has the same one in every panel."""
    if chart.faint and chart.faint in rows.columns:
        line(axes, rows, chart.faint, chart.faint, color=GREY, lw=0.5)
    apart = matching(chart.apart, rows.columns)
    names = [name for name in matching(chart.values, rows.columns) if "~" not in name]
    if "side" in apart:  # bids first, so that they have the colour they have in other plots
        rows = rows.sort(pl.col("side") == "ask", maintain_order=True)
    for key, series in rows.group_by(apart or PANEL, maintain_order=True):
        parts = [k if isinstance(k, str) else f"{n} {k}" for n, k in zip(apart, key, strict=False)]
        for name in names:
            label = printable(" ".join(parts) or name)
            colour = colours.setdefault(label, COLOURS[len(colours) % len(COLOURS)])
            style: dict[str, Any] = {"ls": "", "marker": ".", "ms": 3} if chart.dots else {}
            line(axes, series, name, label, 0.06 if apart else 0.2, color=colour, **style)
            for nth, (width, *edges) in enumerate(_bands_about(name, chart, rows.columns), 1):
                band = f"{name} ± {width} stdev"
                _shade(axes, _broken_at_closes(series), edges, band, colour, 0.16 / nth)
    axes.set_ylabel(chart.unit)
    if chart.around_zero:
        reach = max(map(abs, axes.get_ylim()))
        axes.set_ylim(-reach, reach)
        axes.axhline(0, color="black", lw=0.7)


def line(
    axes: Axes, rows: pl.DataFrame, name: str, label: str, faint: float = 0.2, **style: Any
) -> None:
    """Steps; or where the series is dense, its mean within a band of its extremes."""
    rows = _broken_at_closes(rows)
    values, is_dense = rows[name], name + LEAST in rows.columns and rows[name + LEAST].count() > 0
    if not is_dense and "marker" not in style:
        # A value between two nulls draws no line, so it needs a marker.
        lone = values.is_not_null() & values.shift(-1).is_null() & values.shift().is_null()
        if rows.height < _FEW_ROWS or lone.any():
            style |= {
                "marker": ".",
                "markevery": None if rows.height < _FEW_ROWS else lone.to_numpy(),
            }
    mean = f"{label}, mean" if is_dense else label
    axes.plot(places(rows[X]), values.to_numpy(), drawstyle="steps-post", label=mean, **style)
    if is_dense:
        _shade(
            axes, rows, (name + LEAST, name + MOST), f"{label}, min to max", style["color"], faint
        )


def _broken_at_closes(rows: pl.DataFrame) -> pl.DataFrame:
    """With an empty row after the last before a night, which a step would be drawn across."""
    if not isinstance(rows[X].dtype, pl.Datetime) or rows.height < 3:
        return rows
    gap = pl.col(X).shift(-1) - pl.col(X)
    breaks = rows.select((pl.col(X) + gap.median()).filter(last_before_close(pl.col(X))))
    return pl.concat([rows, breaks], how="diagonal").sort(X, maintain_order=True)


def _shade(
    axes: Axes, rows: pl.DataFrame, edges: Sequence[str], label: str, colour: str, alpha: float
) -> None:
    """Each row's range until the next row, even where that one has none."""
    x = places(rows[X]).repeat(2)[1:]
    lower, upper = (rows[edge].to_numpy().repeat(2)[:-1] for edge in edges)
    axes.fill_between(x, lower, upper, label=label, color=colour, alpha=alpha, lw=0)
    if rows.height < _FEW_ROWS:  # the last row has no next, and may be the only one
        last = x[-1:], lower[-1:], upper[-1:]
        axes.vlines(*last, color=colour, alpha=alpha, lw=8)


def _bands_about(name: str, chart: Lines, columns: list[str]) -> list[tuple[str, str, str]]:
    """Each band's width and edges. Those of `vwap_5m` are such as `lower_2_5m` and `upper_2_5m`."""
    stem = chart.values[0].rstrip("*")
    if not chart.bands or not name.startswith(stem):
        return []
    (lower, upper), suffix = chart.bands, name.removeprefix(stem)
    tails = (edge.removeprefix(lower) for edge in matching((f"{lower}*{suffix}",), columns))
    return [
        (t.removesuffix(suffix), lower + t, upper + t)
        for t in tails
        if upper + t in columns and "~" not in t
    ]


def volume(axes: Axes, rows: pl.DataFrame, name: str) -> None:
    """A bar for each row. In a dense series, trades' sizes add up, and others show their peak."""
    least, most, label = pl.lit(0.0), pl.col(name), name
    if name + LEAST in rows.columns and rows[name + LEAST].count():
        rows = rows.filter(~pl.col(PAUSE))
        if name == "size":
            most, label = pl.col(name + TOTAL), "volume"
        else:
            least, most = pl.col(name + LEAST).clip(upper_bound=0), pl.col(name + MOST).clip(0)
            label = f"peak {name}"
    rows = rows.with_columns(least.alias(LEAST), most.alias(MOST))
    rows = rows.drop_nulls(MOST)
    width = min(6.0, max(0.6, 200 / max(rows.height, 1)))
    # As one broken line, which is far quicker to draw than a bar for each.
    heights = np.column_stack([rows[LEAST], rows[MOST], np.full(rows.height, np.nan)]).ravel()
    axes.plot(places(rows[X]).repeat(3), heights, color=GREY, lw=width, solid_capstyle="butt")
    axes.set_ylabel(label)
    if not (rows[LEAST] < 0).any() and not (rows[MOST] < 0).any():
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(3))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))


def _bar_value(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.7g}"


def bars(figure: Figure, chart: Lines, rows: pl.DataFrame) -> None:
    shown = rows.head(MOST_BARS)
    parts = [PANEL, *matching(chart.apart, rows.columns)]
    labels = [
        printable(" ".join(map(str, row)).strip() or "all") for row in shown.select(parts).rows()
    ]
    groups = [(matching(chart.values, rows.columns), chart.unit)]
    groups += [([name], name) for name in matching(chart.beneath, rows.columns)[:1]]
    figure.set_size_inches(WIDTH, 2 + max(0.3, 0.18 * len(groups[0][0])) * len(labels))
    for number, (names, unit) in enumerate(groups, 1):
        axes, thickness = figure.add_subplot(1, len(groups), number), 0.8 / len(names)
        for nth, name in enumerate(names):
            heights = [row + (nth + 0.5) * thickness - 0.4 for row in range(shown.height)]
            style: dict[str, Any] = {"label": name} if number == 1 else {"color": GREY}
            drawn = axes.barh(heights, shown[name].to_numpy(), thickness, **style)
            axes.bar_label(drawn, fmt="{:,.1f}" if chart.interval else _bar_value, padding=3)
            for width, lower, upper in _bands_about(name, chart, rows.columns):
                edges = shown[lower].to_numpy(), shown[upper].to_numpy()
                band: dict[str, Any] = {"color": "black", "alpha": 0.3, "lw": 5}
                axes.hlines(heights, *edges, label=f"{name} ± {width} stdev", **band)
        if chart.interval and number == 1:
            low, high = (shown[edge].to_numpy() for edge in chart.interval)
            axes.hlines(heights, low, high, label="95% interval", color="black", alpha=0.3, lw=5)
        axes.set_yticks(range(len(labels)), labels)
        axes.invert_yaxis()
        axes.margins(x=0.25)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(8 // len(groups), steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
        axes.set_xlabel(
            unit + (f" (the first {MOST_BARS} rows)" if rows.height > MOST_BARS else "")
        )
