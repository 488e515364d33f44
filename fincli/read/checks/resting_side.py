"""Trades in Databento's columns whose side is not the aggressor's."""

import polars as pl

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.evidence.trades_in_books import ASK, BID, PRICE, mostly
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles


def resting_sides(profile: Profile) -> Findings:
    """An aggressor buys above the mid."""
    reading = profile.reading
    columns = reading.roles.get("side", ""), *reading.groups.values()
    if "side" not in map(roles.plain, columns):
        return
    above = (2 * PRICE - BID - ASK) / (ASK - BID)
    sign = pl.col("side").replace_strict({"B": 1, "A": -1}, default=None, return_dtype=pl.Int8)
    if mostly(profile, pl.when(ASK > BID, above.abs() > 0.01).then(sign * above < 0)):
        yield finding(
            "resting-side",
            "trades whose side was swapped, since it marks purchases at the bid and sales at the "
            "ask, and so is the resting order's",
            answer("keeps it", col={"side": "side"}),
            fix=changes(swaps_sides=True),
        )


JUDGES = [Judge("resting-side", resting_sides, is_of_columns=True)]
