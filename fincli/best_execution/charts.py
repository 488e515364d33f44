"""The report's charts, as SVG to go inside the page. Lines differ in shape as well as colour."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fincli.best_execution.comparisons import Group
from fincli.best_execution.figures import Story
from fincli.errors import printable
from fincli.metrics.plans.intervals import Mean

INK, BLUE, RED, GREY = "#1c2733", "#2f6ea5", "#b5400f", "#8795a3"
COST, ADJUSTED = "cost (bps; lower is better)", "adjusted cost (bps; lower is better)"
_LINES = [
    (BLUE, "o", "-"),
    (INK, "s", "--"),
    ("#2a8c6f", "^", "-."),
    (GREY, "D", ":"),
    ("#8a5fa8", "v", "-"),
]
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": "#b9c3cc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "grid.color": "#e9edf1",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
}
_WIDTH = 4.7  # in inches: narrow enough for its text to be read on a phone
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])


def _short(label: str, most: int = 16) -> str:
    text = printable(label)
    return text if len(text) <= most else text[: most - 1] + "\u2026"


class Charts:
    """Each method draws one. They are numbered, so that their ids differ within the page."""

    def __init__(self) -> None:
        self._count, self._svg = 0, Markup()

    @contextmanager
    def _drawing(self, height: float, left: float, legend_rows: int = 1) -> Iterator[Axes]:
        """Margins are fixed, in inches, since measuring the text would take most of the time."""
        self._count += 1
        with (
            matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": str(self._count)}]),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")  # such as a glyph that the font lacks
            top, bottom = 0.12 + 0.2 * legend_rows, 0.48
            whole = height + top + bottom
            figure = Figure(figsize=(_WIDTH, whole))
            axes = figure.add_axes(
                (left / _WIDTH, bottom / whole, 1 - (left + 0.2) / _WIDTH, height / whole)
            )
            yield axes
            handles: list[Any] = [*axes.containers, *axes.lines]
            named = [handle for handle in handles if not str(handle.get_label()).startswith("_")]
            columns = -(-len(named) // legend_rows) or 1
            figure.legend(
                handles=named,
                loc="upper left",
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                columnspacing=1.2,
                handletextpad=0.5,
            )
            text = io.StringIO()
            figure.savefig(text, format="svg", metadata=_NO_METADATA, transparent=True)
        svg = re.sub(
            r'<g id="[^"]*"', "<g", text.getvalue().partition("<svg")[2].partition("viewBox")[2]
        )
        self._svg = Markup('<svg role="img" viewBox' + re.sub(r' xmlns="[^"]*"', "", svg, count=1))

    def parts(self, costs: Mapping[str, float], unit: str) -> Markup:
        with self._drawing(0.32 * len(costs), 1.05) as axes:
            for label, colour, sign in (("cost", BLUE, 1), ("gain", "white", -1)):
                if bars := {n: value for n, value in enumerate(costs.values()) if value * sign > 0}:
                    axes.barh(
                        list(bars),
                        list(bars.values()),
                        0.6,
                        color=colour,
                        edgecolor=BLUE,
                        label=label,
                    )
            axes.set_yticks(range(len(costs)), list(costs))
            self._across(axes, len(costs), unit)
            axes.xaxis.set_major_formatter(
                ticker.FuncFormatter(lambda x, _: f"{x:,.12g}".replace("-", "\u2212"))
            )
        return self._svg

    @staticmethod
    def _across(axes: Axes, rows: int, unit: str) -> None:
        axes.set_ylim(rows - 0.5, -0.5)
        axes.axvline(0, color=GREY, lw=0.8)
        axes.grid(False, axis="y")
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(unit)

    def intervals(self, groups: Sequence[Group], unit: str = ADJUSTED) -> Markup:
        groups = [group for group in groups if not group.is_rest]
        labels = [_short(group.label) for group in groups]
        looks: dict[str, dict[str, Any]] = {
            "mean, 95% interval": {"color": BLUE, "marker": "o"},
            "worse beyond luck": {"color": RED, "marker": "D", "ms": 6},
            "too few orders": {"color": GREY, "marker": "o", "mfc": "white"},
        }
        with self._drawing(
            0.27 * max(2, len(groups)), 0.25 + 0.072 * max(map(len, labels))
        ) as axes:
            for kind, (label, look) in enumerate(looks.items()):
                means = {
                    nth: group.mean
                    for nth, group in enumerate(groups)
                    if group.mean.value is not None
                    and kind == (group.is_worse if group.mean.bounds() else 2)
                }
                if means:
                    values = [mean.value or 0 for mean in means.values()]
                    reach = [
                        (m.bounds() or (x, x))[1] - x
                        for m, x in zip(means.values(), values, strict=True)
                    ]
                    axes.errorbar(values, list(means), xerr=reach, ls="", label=label, **look)
            axes.set_yticks(range(len(groups)), labels)
            self._across(axes, len(groups), unit)
        return self._svg

    def lines(
        self,
        places: Sequence[str],
        series: Mapping[str, Sequence[Mean]],
        across: str,
        unit: str,
        worse: Sequence[str] = (),
    ) -> Markup:
        """A lone series also shows its intervals."""
        looks = cycle(_LINES)
        with self._drawing(1.9, 0.6, 1 + (len(series) > 3)) as axes:
            for name, means in series.items():
                colour, marker, dashes = (
                    (RED, "X", "-") if [name] == list(worse[:1]) else next(looks)
                )
                values = [float("nan") if mean.value is None else mean.value for mean in means]
                reach = [(m.bounds() or (y, y))[1] - y for m, y in zip(means, values, strict=True)]
                # matplotlib would hide a label that starts with an underscore.
                label = "\u200b" + (f"{name}, 95% interval" if len(series) == 1 else _short(name))
                errors = reach if len(series) == 1 else None
                axes.errorbar(
                    range(len(places)),
                    values,
                    errors,
                    color=colour,
                    marker=marker,
                    ls=dashes,
                    label=label,
                    elinewidth=0.8,
                )
            step = -(-len(places) * max(map(len, places)) // 44)
            axes.set_xticks(range(0, len(places), step), places[::step])
            axes.set_xlim(-0.5, len(places) - 0.5)
            axes.axhline(0, color=GREY, lw=0.8)
            axes.grid(False, axis="x")
            axes.locator_params(axis="y", nbins=6)
            axes.set(xlabel=across, ylabel=unit)
        return self._svg

    def story(self, story: Story) -> Markup:
        quotes, trades = story.market["quotes"], story.market.get("trades")
        with self._drawing(1.45, 0.8) as axes:
            for side, dashes in (("ask", "--"), ("bid", "-")):
                axes.step(
                    quotes["x"],
                    quotes[side],
                    where="post",
                    color=BLUE,
                    ls=dashes,
                    lw=0.9,
                    label=side,
                )
            if trades is not None:
                axes.plot(trades["x"], trades["price"], ".", color=GREY, ms=3.5, label="trades")
            axes.plot(
                [0],
                [story.order["arrival_mid"]],
                "s",
                color=INK,
                mfc="white",
                ms=6,
                label="arrival",
            )
            if story.fills.height:
                axes.plot(
                    story.fills["x"], story.fills["price"], "D", color=RED, ms=5, label="fills"
                )
            axes.locator_params(nbins=5)
            axes.set(xlabel="minutes from the arrival", ylabel="price")
        return self._svg
