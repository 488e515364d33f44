"""Kraken's trade history."""

from fincli.read.formats.feed import UnsupportedFeed
from fincli.read.layout import NUMBER, Layout

LAYOUTS = (
    Layout(
        "kraken",
        "Kraken trade history",
        tried=True,
        first_row=rf"\d{{10}}(\.\d+)?,{NUMBER},{NUMBER}",
        file_name=r"(?P<sym>[A-Z0-9]{1,12}(USD[TC]?|EUR|GBP|JPY|CAD|CHF|AUD|XBT|ETH|DAI))\.",
        needs_file_name=True,
        names=("time", "price", "volume"),
    ),
)

UNSUPPORTED = (
    UnsupportedFeed("Kraken's book channel, version 1", rb'\},\s*"book-\d+"', "updates"),
    UnsupportedFeed(
        "Kraken's book channel, version 2", rb'"channel":\s*"book",\s*"type"', "updates"
    ),
    UnsupportedFeed("Kraken's level3 channel", rb'"channel":\s*"level3",\s*"type"', "order-events"),
)
