"""Finam's exports of ticks."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "finam",
        "Finam ticks",
        header=("<DATE>", "<TIME>", "<LAST>", "<VOL>"),
        columns={"side": ("<OPER>",)},
        time_format="%H%M%S",
    ),
)
