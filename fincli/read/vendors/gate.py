"""Gate's trades."""

from fincli.read.vocabulary.layout import Layout

LAYOUTS = (
    # Of futures, create_time_ms is in seconds with a fraction, which its size tells.
    Layout(
        "gate",
        "Gate trades; with no side column, a negative size is a sale",
        header=("create_time", "create_time_ms", "price"),
        columns={"time": ("create_time_ms",)},
        has_signed_sizes=True,
    ),
)
