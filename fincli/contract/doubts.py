"""The names of warnings, which --allow takes and scripts may rely on.

Each file of `read/checks/` adds its own. Those here are raised wherever the fault is met.
"""

from msgspec import Struct


class Doubt(Struct, frozen=True, order=True):
    name: str
    text: str

    def __str__(self) -> str:
        return f"{self.text} [{self.name}]"


# What each finds, and what settles it.
GENERAL = {
    "bad-rows": ("Rows that can't be read were skipped", "mending them"),
    "missing-values": (
        "Rows lack a time, price, size, id or side of the book, or have a size of 0 or less",
        "`--where`",
    ),
    "crossed-quotes": ("A bid is above its ask", "`--where`, `--hours`"),
    "thin-book": ("A book is too thin for the order, or a side is empty", "a smaller `--size`"),
    "no-quote": (
        "Rows have no quote, or only one of an earlier day",
        "`--max-quote-age`, `--from`",
    ),
    "no-direction": ("The tick rule has no earlier price to go by", "`--sign`"),
    "no-match": ("Rows find nothing in the other input", "`--input-tz`, `--col quotes.sym=`"),
    "no-such-symbol": ("A symbol of `--sym` is not in the input", "its spelling"),
    "feed-gap": ("A feed has a gap, lacks its snapshot or is cut short", "the missing part"),
    "odd-events": ("Events name unknown orders, repeat, or can't be applied", "the missing part"),
    "late-events": ("Events or trades come after later ones", "naming the files in order"),
    "selected-events": ("`--where` leaves out events that a book needs", "`--from`, `--hours`"),
    "revised-fills": ("Fills were sent again, busted or corrected", "`--where`"),
    "odd-orders": ("An order's rows disagree, or its arrival is missing", "`--col state=`"),
    "past-midnight": ("Times pass midnight, and no date says so", "`--day-start`"),
    "repeated-hour": ("Times lie in the hour that a clock change repeats", "times with a zone"),
    "time-guess": (
        "A date, zone or unit of time was guessed",
        "`--col date=`, `--input-tz`, `--time-unit`",
    ),
    "text-guess": ("An encoding or a decimal mark was guessed", "`--encoding`, `--decimal-comma`"),
    "mixed-currencies": (
        "A roll-up mixes currencies, so its money is null",
        "`--currency` with `--fx`",
    ),
    "no-multiplier": ("`--multiplier` lacks a symbol", "adding it, with 1 for a stock"),
    "odd-fees": ("Fees are all negative, are rates, or are in another currency", "`--col fee=`"),
    "lot-size": ("Sizes may count lots, and the result depends on their unit", "`--lot-size`"),
    "price-scale": ("Prices may be in fixed point", "`--price-scale`"),
    "odd-file": (
        "A file is empty, ends in totals, has lost digits, or differs in depth from the others",
        "mending it",
    ),
    "slow-kernels": ("The kernels are interpreted", "installing fincli again"),
}
