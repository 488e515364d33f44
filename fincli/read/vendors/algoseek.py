"""AlgoSeek's US equity ticks."""

from fincli.read.vocabulary.layout import NEW_YORK, Layout

LAYOUTS = (
    Layout(
        "algoseek",
        "AlgoSeek equity trades; quotes and cancellations are left out",
        header=("Date", "Timestamp", "EventType", "Ticker", "Quantity", "Conditions"),
        zone=NEW_YORK,
        rows={"trades": ("EventType", ("TRADE", "TRADE NB"))},
        caution="AlgoSeek's cancelled trades, and its repeats of the official open and close, "
        "are counted unless --where leaves them out",
    ),
)
