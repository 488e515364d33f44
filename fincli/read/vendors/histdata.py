"""HistData's currency ticks."""

from fincli.read.layout import NUMBER, Layout

LAYOUTS = (
    Layout(
        "histdata",
        "HistData ticks",
        tried=True,
        first_row=rf"\d{{8}} \d{{9}},{NUMBER},{NUMBER},\d+",
        file_name=r"(DAT|HISTDATA_COM)_ASCII_(?P<sym>[A-Z0-9]+)_T",
        names=("time", "bid", "ask", "volume"),
        zone="Etc/GMT+5",
    ),
)
