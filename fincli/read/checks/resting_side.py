"""Trades in Databento's columns whose side is not the aggressor's."""

import polars as pl

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.checks.evidence.trades_in_books import ASK, BID, PRICE, example, mostly


def warn_of_resting_sides(profile: Profile) -> None:
    """An aggressor buys above the mid."""
    if profile.reading.roles.get("side") != "side" or "side" in profile.binder.settings.col:
        return
    above = (2 * PRICE - BID - ASK) / (ASK - BID)
    sign = pl.col("side").replace_strict({"B": 1, "A": -1}, default=None, return_dtype=pl.Int8)
    if mostly(profile, pl.when(ASK > BID, above.abs() > 0.01).then(sign * above < 0)):
        flag = profile.binder.settings.col_flag("side")
        profile.binder.remarks.report(
            "resting-side",
            "side marks trades near the bid as purchases and those near the ask as sales, so it "
            f"may be the resting order's; {flag}= does without it, and {flag}=side keeps it",
        )


CHECK = Check(
    name="resting-side",
    finds="In Databento's columns, purchases are near the bid and sales near the ask",
    why="buy and sell volume are swapped",
    settled_by="`--col side=`, or `--col side=side` to keep it",
    example=Example(
        command="vwap --flow",
        trips=example("T,A,11.0,1,9.0,11.0,5,5"),
        sound=example("T,B,11.0,1,9.0,11.0,5,5"),
        advice="--col side=",
        right={"sell_volume": [0]},
    ),
    of_first_rows={"trades": [warn_of_resting_sides]},
)
