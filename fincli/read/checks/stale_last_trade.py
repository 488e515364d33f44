"""Snapshots that repeat the last trade."""

from itertools import pairwise

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.vocabulary import roles


def warn_of_repeated_last_trade(profile: Profile) -> None:
    """A snapshot shows the last trade until there is another."""
    price, settings = profile.reading.roles.get("price", ""), profile.binder.settings
    quotes = [n for n in profile.binder.table.schema if roles.book_place(n)][:4]
    if (
        not (quotes and roles.plain(price).startswith("last") and profile.binder.layout.is_plain)
        or "size" not in profile.reading.roles
        or settings.cumulative_size
        or profile.is_told
    ):
        return
    terms = list(zip(profile.values("price"), profile.values("size"), strict=True))
    books = profile.binder.table.first_rows(quotes)[quotes].rows()
    traded = ([row for row in rows if all(terms[row])] for rows in profile.instruments)
    steps = [step for rows in traded for step in pairwise(rows)]
    places = profile.places
    repeats = sum(terms[a] == terms[b] and books[places[a]] != books[places[b]] for a, b in steps)
    if repeats >= max(2, len(steps) / 3):
        none = "none" if settings.is_main else f"{settings.name}=none"
        profile.binder.remarks.report(
            "stale-last-trade",
            f"{price} and its size stay as they were while the quote moves, so a trade may count "
            f"many times; choose the trades with {settings.where_flag}, or give --layout {none} "
            "to take every row",
        )


CHECK = Check(
    name="stale-last-trade",
    finds="A last price and its size stay while the quote moves",
    why="one trade counts on many rows",
    settled_by="`--where`, or `--layout none` to take every row",
    example=Example(
        command="vwap",
        trips="""
            bid,ask,last,volume
            9,11,11,5
            9,12,11,5
            8,12,11,5
        """,
        sound="""
            bid,ask,last,volume
            9,11,11,5
            9,12,12,2
            8,12,11,5
        """,
        advice="--layout none",
        right={"volume": [15]},
    ),
    of_first_rows={"trades": [warn_of_repeated_last_trade]},
)
