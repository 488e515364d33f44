"""One instrument that would be taken for two."""

import unicodedata
from itertools import pairwise

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile


def warn_if_spelt_two_ways(profile: Profile) -> None:
    """Case alone may matter, as in BCpC and BCPC."""
    if profile.reading.needs.by is not None or "sym" not in profile.reading.roles:
        return
    role = "price" if "price" in profile.rows.columns else "bid"
    spellings: dict[str, list[tuple[str, float]]] = {}
    for symbol, price in dict(
        zip(profile.values("sym"), profile.values(role), strict=True)
    ).items():
        plain = unicodedata.normalize("NFKC", symbol).casefold().rstrip(".")
        spellings.setdefault(plain, []).append((symbol, price or 0))
    for (one, price), (other, other_price) in (
        p for own in spellings.values() for p in pairwise(own)
    ):
        if abs(price - other_price) <= abs(price) * 0.02:
            profile.binder.remarks.report(
                "two-spellings",
                f"{one} and {other} are spelt and priced nearly alike, yet are taken as two "
                "symbols; mend the file, or give --by sym if they are two",
            )


CHECK = Check(
    name="two-spellings",
    finds="Two symbols differ only in case, Unicode form or a last dot, and are priced alike",
    why="one instrument is taken for two",
    settled_by="`--by sym`",
    example=Example(
        command="vwap",
        trips="""
            sym,price,size
            AB,10,1
            ab,10.01,1
        """,
        sound="""
            sym,price,size
            BCPC,140,1
            BCpC,25,1
        """,
        advice="--by sym",
        right={"vwap": [10, 10.01]},
    ),
    of_first_rows={"trades": [warn_if_spelt_two_ways], "quotes": [warn_if_spelt_two_ways]},
)
