"""Episodes as shaded stretches of time."""

from collections.abc import Mapping

import polars as pl
from matplotlib.axes import Axes

from fincli.write.pictures.axis import places


def shade_episodes(axes: Axes, events: pl.DataFrame, colours: Mapping[str, str]) -> None:
    """Each side's episodes of several snapshots, in its colour and at the panel's full height."""
    if "end_time" not in events.columns:
        return
    for side, colour in colours.items():
        lasting = events.filter(pl.col("snapshots") > 1, side=side)
        if lasting.height:
            starts, ends = places(lasting["time"]), places(lasting["end_time"])
            axes.broken_barh(
                list(zip(starts, ends - starts, strict=True)),
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color=colour,
                alpha=0.18,
                lw=0.6,  # so that one too short for a pixel still shows
                zorder=0.8,
                label=f"{side} episode",
            )
