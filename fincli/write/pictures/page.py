"""Where the panels go. Margins are in inches: measuring text costs as much as drawing it."""

import math
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

WIDTH = 11
_HEADING, _LEGEND_ROW, _CHARACTER = 0.35, 0.22, 0.08
_ABOVE, _BELOW, _BETWEEN, _RIGHT, _COLOUR_KEY = 0.3, 0.55, 0.12, 0.3, 1.35

Panel = tuple[Axes, Axes | None]  # and the strip beneath it


def add_legend(figure: Figure, place: Literal["lower center", "outside lower center"]) -> int:
    """Add one legend for all panels, and give its number of rows."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if len(entries) < 2:
        return 0
    across = max(1, int(WIDTH / (0.7 + 0.065 * max(map(len, entries)))))
    figure.legend(entries.values(), entries, loc=place, ncols=across, frameon=False)
    return math.ceil(len(entries) / across)


def arrange(figure: Figure, panels: list[Panel]) -> None:
    across = 1 if len(panels) <= 3 else 2
    down, wide = math.ceil(len(panels) / across), WIDTH / across
    tall = 4.4 if down == 1 else 2.9
    height = _HEADING + down * tall + _LEGEND_ROW * add_legend(figure, "lower center") + 0.1
    figure.set_size_inches(WIDTH, height)
    right = _COLOUR_KEY if any(axes.child_axes for axes in figure.axes) else _RIGHT
    left = 0.5 + _CHARACTER * max(map(_longest_tick, figure.axes))

    def put(axes: Axes, x: float, top: float, inches: float) -> None:
        box = x / WIDTH, (top - inches) / height, (wide - left - right) / WIDTH, inches / height
        axes.set_position(box)
        below = offset_copy(axes.transAxes, figure, y=-0.3)
        beside = offset_copy(axes.transAxes, figure, x=0.25 - left)
        axes.xaxis.set_label_coords(0.5, 0, below)
        axes.yaxis.set_label_coords(0, 0.5, beside)

    for number, (axes, strip) in enumerate(panels):
        row, column = divmod(number, across)
        x, top = column * wide + left, height - _HEADING - row * tall - _ABOVE
        inches = tall - _ABOVE - _BELOW
        put(axes, x, top, inches * 0.75 - _BETWEEN if strip else inches)
        if strip:
            put(strip, x, top - inches * 0.75, inches * 0.25)


def _longest_tick(axes: Axes) -> int:
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    return max(map(len, ticks), default=0)
