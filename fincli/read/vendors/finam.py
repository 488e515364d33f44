"""Finam's exports of ticks and bars."""

from fincli.read.vocabulary.layout import Layout

LAYOUTS = (
    Layout(
        "finam",
        "Finam ticks",
        header=("<DATE>", "<TIME>", "<LAST>", "<VOL>"),
        columns={"side": ("<OPER>",)},
        time_format="%H%M%S",
    ),
    Layout(
        "finam",
        "Finam or Stooq bars",
        header=("<PER>", "<DATE>", "<TIME>", "<CLOSE>", "<VOL>"),
        time_format="%H%M%S",
    ),
)
