"""Snapshots that repeat the last trade."""

from itertools import pairwise

from fincli.contract.answers import CONDITION, answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles


def repeated_last_trade(profile: Profile) -> Findings:
    """A snapshot shows the last trade until there is another."""
    price, settings = profile.reading.roles.get("price", ""), profile.settings
    quotes = [n for n in profile.table.schema if roles.book_place(n)][:4]
    if (
        not (quotes and roles.plain(price).startswith("last") and profile.layout.is_plain)
        or "size" not in profile.reading.roles
        or settings.cumulative_size
        or profile.are_trades_marked
    ):
        return
    terms = list(zip(profile.values("price"), profile.values("size"), strict=True))
    books = profile.table.first_rows(quotes)[quotes].rows()
    traded = ([row for row in rows if all(terms[row])] for rows in profile.instruments)
    steps = [step for rows in traded for step in pairwise(rows)]
    places = profile.places
    repeats = sum(terms[a] == terms[b] and books[places[a]] != books[places[b]] for a, b in steps)
    # Where each row has an id or a total of its own, equal trades are different trades.
    counted = [
        n for n in profile.unused if roles.is_cumulative(n) or roles.candidates("trade_id", [n])
    ]
    are_new = any(
        all(
            len({profile.unused[name][row] for row in rows}) == len(rows)
            for rows in profile.instruments
        )
        for name in counted
    )
    if repeats >= max(2, len(steps) / 3) and not are_new:
        yield finding(
            "stale-last-trade",
            f"{price} and its size stay as they were while the quote moves, so a trade may count "
            "many times",
            answer("chooses the trades", where=CONDITION),
            answer("takes every row", layout="none"),
        )


JUDGES = [Judge("stale-last-trade", repeated_last_trade, is_of_columns=True)]
