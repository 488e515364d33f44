"""ThetaData's stocks and options."""

from fincli.read.layout import NEW_YORK, Layout

LAYOUTS = (
    Layout(
        "thetadata",
        "ThetaData trades and quotes",
        header=("ms_of_day", "date"),
        columns={"time": ("ms_of_day",), "sym": ("symbol", "root")},
        zone=NEW_YORK,
        counts_from_midnight="ms",
    ),
)
