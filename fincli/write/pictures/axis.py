"""What the pictures share: colours, and the horizontal axis."""

from typing import Any

import polars as pl
from matplotlib import dates
from matplotlib.axes import Axes

from fincli.write.pictures.downsampling import X

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
SIDE_COLOURS = {"bid": COLOURS[0], "ask": COLOURS[1]}
GREY = "#A0A0A0"


def places(x: pl.Series) -> Any:
    """Times as matplotlib's days on the wall clock; row numbers as they are."""
    if not x.dtype.is_temporal():
        return x.to_numpy()
    if x.dtype == pl.Time:
        x = x.cast(pl.Int64).cast(pl.Datetime("ns"))
    wall = x if x.dtype == pl.Date else x.dt.replace_time_zone(None)
    return dates.date2num(wall.to_numpy())  # type: ignore[no-untyped-call]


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
    axes.set_xlabel(f"time ({getattr(x.dtype, 'time_zone', None) or 'no zone'}), {days}")
