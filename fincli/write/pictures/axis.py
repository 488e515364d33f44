"""What the pictures share: colours, and the horizontal axis."""

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes

from fincli.write.pictures.downsampling import X

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
SIDE_COLOURS = {"bid": COLOURS[0], "ask": COLOURS[1]}
GREY = "#A0A0A0"
_SHORTEST_CLOSE = timedelta(hours=4)
_BREAK = 0.012  # the width of a closure, as a share of the open hours
_MOST_DATES = 8


def places(x: pl.Series) -> Any:
    """Times as matplotlib's days on the wall clock; row numbers as they are."""
    if not x.dtype.is_temporal():
        return x.to_numpy()
    if x.dtype == pl.Time:
        x = x.cast(pl.Int64).cast(pl.Datetime("ns"))
    wall = x if x.dtype == pl.Date else x.dt.replace_time_zone(None)
    return dates.date2num(wall.to_numpy())  # type: ignore[no-untyped-call]


def last_before_close(x: pl.Expr) -> pl.Expr:
    """Of times in order, those that a night or another long pause follows."""
    gap = x.shift(-1) - x
    return (gap >= _SHORTEST_CLOSE) & (gap > gap.median() * 10)


def _cut_closed_hours(axes: Axes, x: pl.Series) -> bool:
    """Shrink each close to a marked break. Gives whether there was any."""
    times = x.drop_nulls().unique().sort().to_frame("x")
    ends = times.select(last_before_close(pl.col("x"))).to_series().arg_true()
    if ends.is_empty():
        return False
    positions = places(times["x"])
    # The last row before a close lasts as long as the others do.
    opens, closes = (
        positions[[0, *(ends + 1)]],
        positions[[*ends, -1]] + np.median(np.diff(positions)),
    )
    hours = closes - opens
    gap = hours.sum() * min(_BREAK, 0.2 / ends.len())
    real = np.column_stack([opens, closes]).ravel()
    shown = np.cumsum(np.column_stack([np.full(len(hours), gap), hours]).ravel())
    # Beyond the rows, the axis goes on at its usual pace.
    real, shown = (np.concatenate([[v[0] - 1e4], v, [v[-1] + 1e4]]) for v in (real, shown))
    scale = (lambda at: np.interp(at, real, shown), lambda at: np.interp(at, shown, real))
    axes.set_xscale("function", functions=scale)
    axes.set_xlim(opens[0] - gap, closes[-1] + gap)
    for sharing in axes.get_shared_x_axes().get_siblings(axes):
        for close, reopening in zip(closes[:-1], opens[1:], strict=True):
            sharing.axvspan(
                close, reopening, facecolor="white", edgecolor=GREY, hatch="////", lw=0.5, zorder=3
            )
    ticks = dict.fromkeys(opens[:: -(-len(opens) // _MOST_DATES)], "%d %b")
    step = next((n for n in (1, 2, 3, 6) if hours.sum() * 24 / n < 12), 0) / 24
    for since, until in zip(opens, closes, strict=True) if step else ():
        within = np.arange(np.ceil(since / step + 0.6), until / step - 0.6) * step
        ticks |= dict.fromkeys(within, "%H:%M")
    moments = (dates.num2date(at + 1e-8) for at in ticks)  # type: ignore[no-untyped-call]
    axes.set_xticks(
        list(ticks), [at.strftime(form) for at, form in zip(moments, ticks.values(), strict=True)]
    )
    return True


def label_across(axes: Axes, rows: pl.DataFrame) -> None:
    x = rows[X]
    if not x.dtype.is_temporal():
        axes.set_xlabel("row")
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    formatter = dates.ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
    formatter.formats[-1], formatter.zero_formats[-1] = "%H:%M:%S.%f", "%H:%M:%S"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    if x.drop_nulls().n_unique() == 1 and not axes.images:  # or the axis would span years
        moment = places(x.drop_nulls())[0]
        axes.set_xlim(moment - 1 / 1440, moment + 1 / 1440)
    if x.dtype == pl.Time:
        formatter.zero_formats[3] = "%H:%M"
        axes.set_xlabel("time of day")
        return
    days = " to ".join(dict.fromkeys(str(end)[:10] for end in (x.min(), x.max()) if end))
    is_cut = isinstance(x.dtype, pl.Datetime) and _cut_closed_hours(axes, x)
    zone = getattr(x.dtype, "time_zone", None) or "no zone"
    axes.set_xlabel(f"time ({zone}), {days}" + "; closed hours are cut out" * is_cut)
