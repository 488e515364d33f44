"""Tardis.dev's CSV downloads."""

from fincli.read.layout import NO_UPDATES, Layout

LAYOUTS = (
    Layout(
        "tardis",
        "Tardis incremental book (refused)",
        header=("local_timestamp", "is_snapshot"),
        refusals=NO_UPDATES,
    ),
    Layout(
        "tardis",
        "Tardis trades, quotes and book snapshots",
        tried=True,
        header=("exchange", "symbol", "timestamp", "local_timestamp"),
    ),
)
