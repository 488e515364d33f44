"""One instrument that would be taken for two."""

import unicodedata
from itertools import pairwise

from fincli.read.checks.sample import Sample


def warn_if_spelt_two_ways(sample: Sample) -> None:
    """Case alone may matter, as in BCpC and BCPC."""
    if sample.conversion.needs.by is not None or "sym" not in sample.conversion.roles:
        return
    role = "price" if "price" in sample.rows.columns else "bid"
    spellings: dict[str, list[tuple[str, float]]] = {}
    for symbol, price in dict(zip(sample.values("sym"), sample.values(role), strict=True)).items():
        plain = unicodedata.normalize("NFKC", symbol).casefold().rstrip(".")
        spellings.setdefault(plain, []).append((symbol, price or 0))
    for (one, price), (other, other_price) in (
        p for own in spellings.values() for p in pairwise(own)
    ):
        if abs(price - other_price) <= abs(price) * 0.02:
            sample.binder.report.warn(
                "two-spellings",
                f"{one} and {other} are spelt and priced nearly alike, yet are taken as two "
                "symbols; mend the file, or give --by sym if they are two",
            )
