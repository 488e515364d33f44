"""Several instruments that would be taken for one."""

import re
import shlex
import unicodedata
from itertools import combinations, pairwise
from statistics import median

from fincli.patterns import regex
from fincli.read import roles
from fincli.read.checks.sample import Sample, grouped

_PART_OF_A_CONTRACT = regex(
    r"strike(price|px)?|expir(y|ation)(date)?|ex(date|piry)|maturity(date|monthyear)?|right|tenor|"
    r"(put|call)(or)?(put|call)|cpflag|opt(ion)?typ(e)?|(contract|delivery)month"
)
_VAGUE_SYMBOLS = ("name", "market", "underlying")
_NO_INSTRUMENTS = ("time", "price", "size", "side", "venue", "order_id")
# A step in price that counts as a jump: a share of the price, and a number of ticks.
_LEAST_SHARE, _LEAST_TICKS, _SURE_SHARE = 0.0005, 8, 0.1
_LEAST_JUMPS = 4
_FAR_MORE = 10
_MOST_TRIED = 7


def _warn(sample: Sample, names: list[str], evidence: str) -> None:
    settings, sym = sample.binder.settings, sample.conversion.roles.get("sym")
    remedy = f"{settings.col_flag('sym')}={shlex.quote('+'.join([*filter(None, [sym]), *names]))}"
    sample.binder.report.warn(
        f"{' and '.join(names)} may tell instruments apart in the {settings.name} ({evidence}), "
        f"yet their rows are taken together; if so, give {remedy}"
    )


def _is_pooled_on_purpose(sample: Sample) -> bool:
    return sample.conversion.needs.by == () or sample.binder.settings.col.get("sym") == ""


def warn_if_named_apart(sample: Sample) -> bool:
    """These names are plain enough, however few the rows."""
    vague = () if "sym" in sample.conversion.roles else _VAGUE_SYMBOLS
    names = [
        name
        for name, texts in sample.unused.items()
        if _PART_OF_A_CONTRACT.fullmatch(roles.plain(name)) or roles.plain(name) in vague
    ]
    varying = [
        name
        for name in names
        if any(
            len({sample.unused[name][row] for row in rows} - {""}) > 1
            for rows in sample.instruments
        )
    ]
    if varying and not _is_pooled_on_purpose(sample):
        # The first rows may all be of one expiry.
        _warn(
            sample,
            [name for name in names if name in varying or roles.plain(name) not in vague],
            "by the name",
        )
    return bool(varying)


def _steps(prices: list[float], series: list[list[int]]) -> list[tuple[int, int, float]]:
    return [(a, b, abs(prices[b] - prices[a])) for rows in series for a, b in pairwise(rows)]


def warn_if_pooled(sample: Sample) -> bool:
    """Prices that keep jumping, and are calm once parted by some columns of few values."""
    if warn_if_named_apart(sample) or _is_pooled_on_purpose(sample):
        return True
    role = next((r for r in ("price", "bid", "ask") if any(sample.values(r))), "price")
    prices = sample.values(role)
    series = [[row for row in rows if prices[row]] for rows in sample.instruments]
    steps = _steps(prices, series)
    # Of prices in order, since instruments that take turns never step by a tick.
    gaps = _steps(prices, [sorted(rows, key=prices.__getitem__) for rows in series])
    tick = min((gap for a, _, gap in gaps if gap > abs(prices[a]) * 1e-9), default=0)
    jumps = [
        (a, b, step)
        for a, b, step in steps
        if step
        >= max(
            abs(prices[a]) * _LEAST_SHARE, min(_LEAST_TICKS * tick, abs(prices[a]) * _SURE_SHARE)
        )
    ]
    if len(jumps) < max(_LEAST_JUMPS, len(steps) // 20):
        return False
    usual_jump, candidates = median(step for *_, step in jumps), _of_few_values(sample)
    for names in (names for count in (1, 2, 3) for names in combinations(candidates, count)):
        keys = list(zip(*(sample.unused[name] for name in names), strict=True))
        parts = [part for rows in series for part in grouped(rows, keys)]
        within = sorted(step for *_, step in _steps(prices, parts))
        changes = sum(keys[a] != keys[b] for a, b, _ in jumps)
        returns = changes - (len(parts) - len(series))  # to a value that was seen before
        explains = changes >= 0.9 * len(jumps) and returns >= max(2, changes // 3)
        if explains and within and within[len(within) * 9 // 10] * _FAR_MORE <= usual_jump:
            _warn(sample, list(names), "prices jump whenever that changes")
            return True
    return False


def _of_few_values(sample: Sample) -> list[str]:
    """Those of fewest values first, but not those with a role, nor measurements."""
    counts = {
        name: count
        for name, texts in sample.unused.items()
        if 1 < (count := len(set(texts))) <= len(texts) // 2
        and not any(roles.candidates(role, [name]) for role in _NO_INSTRUMENTS)
        and not re.search("price|px|mid|tick|flag", roles.plain(name).replace("ticker", ""))
    }
    return sorted(counts, key=counts.__getitem__)[:_MOST_TRIED]


def warn_if_spelt_two_ways(sample: Sample) -> None:
    """The reverse: one instrument taken for two. Case alone may matter, as in BCpC and BCPC."""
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
                f"{one} and {other} are spelt and priced nearly alike, yet are taken as two "
                "symbols; mend the file, or give --by sym if they are two"
            )
