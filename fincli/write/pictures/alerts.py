"""An alert's orders and fills, by price and time."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes

from fincli.errors import printable
from fincli.write.pictures.axis import GREY, SIDE_COLOURS, label_across, places
from fincli.write.pictures.downsampling import X
from fincli.write.pictures.thinning import PANEL

_SIDES = {1: ("buy", SIDE_COLOURS["bid"]), -1: ("sell", SIDE_COLOURS["ask"]), 0: ("", GREY)}
_MARKERS = {"order": "o", "replace": "D", "cancel": "x", "fill": "*"}
_FILLS = {1: 10, -1: 11}  # arrowheads above and below the price, so that a wash trade shows both
_FEW = 12  # orders, whose sizes can be written beside them


def draw_alert(axes: Axes, alert: pl.DataFrame, events: pl.DataFrame) -> None:
    """A line for as long as each order rested, and marks whose area grows with the size."""
    row = alert.row(0, named=True)
    axes.set_title(printable(f"{row['rule']}: {row[PANEL]}, value {row['value']:,.6g}"))
    axes.axvspan(*places(pl.concat([alert["time"], alert["end_time"]])), color="#F3F0E4", zorder=0)
    events = events.drop_nulls("price").with_columns(pl.col("side", "size").fill_null(0))
    largest = events.select(pl.max("size")).item() or 1
    for (side,), rows in sorted(events.partition_by("side", as_dict=True).items()):
        word, colour = _SIDES[side]
        ended = rows.filter(pl.col("action") != "order").drop_nulls(["since", "rested_at"])
        since = ended["since"].zip_with(ended["since"] > events["time"][:1], events["time"][:1])
        axes.hlines(ended["rested_at"], places(since), places(ended["time"]), colour, lw=0.8)
        for action, marker in _MARKERS.items():
            if (marks := rows.filter(action=action)).height:
                area = 12 + 110 * (marks["size"] / largest).to_numpy()
                area = area + 70 if action == "fill" else area * min(1, 3 * _FEW / marks.height)
                style: dict[str, Any] = {"color": colour, "marker": marker, "linewidths": 1}
                style |= {"facecolors": "none"} if action in ("order", "replace") else {}
                style |= {"marker": _FILLS.get(side, marker)} if action == "fill" else {}
                label = f"{word} {action}".strip()
                axes.scatter(places(marks["time"]), marks["price"], area, label=label, **style)
    sized = events.filter(
        (pl.col("action") == "fill") | (pl.col("is_named") & (pl.col("action") == "order"))
    )
    if sized.height <= _FEW:
        for at, price, size in zip(
            places(sized["time"]), sized["price"], sized["size"], strict=True
        ):
            axes.annotate(f"{size:,.12g}", (at, price), (6, 6), textcoords="offset points")
    axes.margins(0.08, 0.2)
    if events["price"].n_unique() == 1 and (price := events["price"][0]):
        axes.set_ylim(*sorted([price * 0.999, price * 1.001]))
    axes.set_ylabel("price")
    label_across(axes, pl.concat([alert["time"], events["time"]]).to_frame(X))
    if np.ptp(axes.get_xlim()) < 1 / 1_440:
        _label_seconds(axes, alert["time"])


def _label_seconds(axes: Axes, start: pl.Series) -> None:
    """Clock times to the millisecond would not fit side by side."""
    origin = places(start)[0]
    low, high = ((edge - origin) * 86_400 for edge in axes.get_xlim())
    seconds = [at for at in ticker.MaxNLocator(7).tick_values(low, high) if low <= at <= high]
    axes.set_xticks([origin + at / 86_400 for at in seconds], [f"{at:.6g}" for at in seconds])
    axes.set_xlabel(f"seconds from {start[0]}")
