"""Gate's trades."""

from fincli.read.layout import Layout

LAYOUTS = (
    # Of futures, create_time_ms is in seconds with a fraction, which its size tells.
    Layout(
        "gate",
        "Gate trades",
        header=("create_time", "create_time_ms", "price"),
        columns={"time": ("create_time_ms",)},
    ),
)
