"""One instrument that would be taken for two."""

import re
import unicodedata
from itertools import pairwise

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles

_NAMES_AN_ID = "isin|cusip|sedol|figi|permno|(security|instrument|con|sec)id"


def two_spellings(profile: Profile) -> Findings:
    """Case alone may matter, as in BCpC and BCPC."""
    if profile.reading.needs.by is not None or "sym" not in profile.reading.roles:
        return
    role = "price" if "price" in profile.rows.columns else "bid"
    spellings: dict[str, list[tuple[str, float]]] = {}
    last_prices = dict(zip(profile.values("sym"), profile.values(role), strict=True))
    for symbol, price in last_prices.items():
        plain = unicodedata.normalize("NFKC", symbol).casefold().rstrip(".")
        spellings.setdefault(plain, []).append((symbol, price or 0))
    pairs = (pair for alike in spellings.values() for pair in pairwise(alike))
    for (one, price), (other, other_price) in pairs:
        if abs(price - other_price) <= abs(price) * 0.02 and not _have_ids(profile, one, other):
            yield finding(
                "two-spellings",
                f"{one} and {other} are spelt and priced nearly alike, yet count as two symbols",
                answer("mend the file if they are one"),
                answer("says that they are two", by="sym"),
                symbol=other,
            )


def _have_ids(profile: Profile, one: str, other: str) -> bool:
    """Whether a column of instruments' ids tells them apart."""
    for name in (n for n in profile.unused if re.fullmatch(_NAMES_AN_ID, roles.plain(n))):
        ids = dict(zip(profile.values("sym"), profile.unused[name], strict=True))
        if ids[one] and ids[other] and ids[one] != ids[other]:
            return True
    return False


JUDGES = [Judge("two-spellings", two_spellings, ("trades", "quotes"))]
