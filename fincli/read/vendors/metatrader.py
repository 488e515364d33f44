"""MetaTrader 5's ticks."""

from fincli.read.layout import Layout

LAYOUTS = (
    Layout(
        "metatrader",
        "MetaTrader 5 ticks; an empty side is unchanged",
        header=("<DATE>", "<TIME>", "<BID>", "<ASK>"),
        file_name=r"(?P<sym>[^_]+)_\d{12}_\d{12}",
        blank_is_unchanged=True,
        rows={"trades": ("<VOLUME>", ())},
    ),
)
