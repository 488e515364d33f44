"""Quotes of several venues that would be taken for one market."""

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import KEY
from fincli.engine.names import distinct
from fincli.errors import listing
from fincli.read.checks.check import Check, Example


def see_venues(frame: pl.DataFrame, name: str, remarks: Remarks) -> None:
    symbols = pl.col("sym") if "sym" in frame.columns else pl.lit("", KEY)
    remarks.see(f"venues in the {name}", distinct(frame.select(symbols, "venue")).rows())


def warn_of_mixed_venues(name: str, remarks: Remarks) -> None:
    venues: dict[str, list[str]] = {}
    quoted = remarks.seen(key := f"venues in the {name}")
    for symbol, venue in sorted(quoted and remarks.remembered(key, quoted)):
        venues.setdefault(symbol, []).append(venue)
    if mixed := next((found for found in venues.values() if len(found) > 1), None):
        remarks.report(
            "mixed-venues",
            f"quotes of several venues ({listing(mixed, 5)}) are mixed in one symbol, so a row is "
            "one venue's quote and not the best of the market; --nbbo makes that, and "
            "--by venue (or --by sym,venue) keeps them apart",
        )


CHECK = Check(
    name="mixed-venues",
    finds="Quotes of several venues in one symbol",
    why="each row is one venue's quote, not the market's",
    settled_by="`--nbbo`, or `--by sym,venue`",
    example=Example(
        command="spread",
        trips="""
            time,venue,bid,ask
            10:00,N,9,12
            10:01,P,8,11
        """,
        sound="""
            time,venue,bid,ask
            10:00,N,9,12
            10:01,N,8,11
        """,
        advice="--nbbo",
        right={"spread": [3, 2]},
    ),
)
