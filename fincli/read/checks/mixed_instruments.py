"""Several instruments that would be taken for one."""

import re
from collections import Counter
from itertools import combinations, groupby, pairwise
from statistics import median

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.evidence.price_levels import far_levels, named_by_files
from fincli.read.checks.profile import Profile, grouped
from fincli.read.values.codes import are_sides
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import words_in

_PART_OF_A_CONTRACT = (
    r"strike(price|px|pr)?|exp(iry|iration|ire)?(date|dt)?|ex(p?date|piry)|right|tenor|"
    r"maturity(date|dt|monthyear)?|"
    r"(put|call)(or)?(put|call)|cpflag|opt(ion)?typ(e)?|(contract|delivery)month"
)
_VAGUE_SYMBOLS = ("name", "market", "underlying")
_MAY_NAME_A_PART = ("currency", "ccy", "contract", "suffix", "shareclass", "series", "baseasset")
_RIGHTS = ({"call", "put"}, {"calls", "puts"}, {"ce", "pe"})
# A step in price that counts as a jump: a share of the price, and a number of ticks.
_LEAST_SHARE, _LEAST_TICKS, _SURE_SHARE = 0.0005, 8, 0.1
_LEAST_JUMPS, _LEAST_IN_A_BLOCK = 4, 5
_MORE, _FAR_MORE = 3, 10
_WIDEST_SPREAD = 10.5  # in units of the last decimal
_MOST_TRIED = 7
_SIDE_WORDS = {"buy", "sell", "bought", "sold", "bid", "ask", "offer"}


def _parted_by(profile: Profile, names: list[str], evidence: str) -> Finding:
    sym, keys = (
        profile.reading.roles.get("sym"),
        list(zip(*(profile.unused[name] for name in names), strict=True)),
    )
    mixed = [rows for rows in profile.instruments if len({keys[row] for row in rows}) > 1]
    symbol = profile.symbol_at(mixed[0][0]) if len(mixed) == 1 else ""
    return finding(
        "mixed-instruments",
        f"{' and '.join(names)} may tell instruments apart in the {profile.settings.name} "
        f"({evidence}), yet their rows are taken together{symbol and f' as {symbol}'}",
        answer("parts them", col={"sym": "+".join([*filter(None, [sym]), *names])}),
        symbol=symbol,
    )


def _holds_rights(name: str, texts: list[str]) -> bool:
    """C and P are also the codes of venues and capacities, so the name must fit as well."""
    words = {text.lower() for text in set(texts)} - {"", "stock", "etf", "future"}
    fits = re.fullmatch("cp|pc|.*typ(e)?|kind", roles.plain(name)) and "acc" not in name.lower()
    return words in _RIGHTS or bool(fits and words == {"c", "p"})


def _named_apart(profile: Profile, *, rights_suffice: bool = True) -> Finding | None:
    """A strike, or calls and puts, have one meaning. Other names must show in the prices too."""
    vague = _MAY_NAME_A_PART + (() if "sym" in profile.reading.roles else _VAGUE_SYMBOLS)
    named = [
        name
        for name in profile.unused
        if re.fullmatch(_PART_OF_A_CONTRACT, roles.plain(name)) or roles.plain(name) in vague
    ]
    names = [n for n, texts in profile.unused.items() if n in named or _holds_rights(n, texts)]
    varying = [name for name in (names if rights_suffice else named) if _tells_apart(profile, name)]
    if not varying:
        return None
    # The first rows may all be of one expiry.
    parts = [name for name in names if name in varying or roles.plain(name) not in vague]
    return _parted_by(profile, parts, "by its name and its prices")


def _prices(profile: Profile) -> list[float]:
    by_role = (profile.values(role) for role in ("price", "fill_price", "bid", "ask"))
    return next(filter(any, by_role), profile.values("price"))


def _tells_apart(profile: Profile, name: str) -> bool:
    texts, prices = profile.unused[name], _prices(profile)
    if roles.plain(name).startswith("strike") and _is_beside_its_underlying(profile, texts):
        return True
    series = [[row for row in rows if texts[row]] for rows in profile.instruments]
    if all(len({texts[row] for row in rows}) < 2 for rows in series):
        return False
    if roles.plain(name).startswith("strike") or {t.lower() for t in texts} - {""} in _RIGHTS:
        return True
    steps = _steps(prices, [[row for row in rows if prices[row]] for rows in series])
    between = [(a, b, step) for a, b, step in steps if texts[a] != texts[b]]
    if not between or _is_a_gap(profile, texts, between):
        return False
    parts = [
        [row for row in part if prices[row]] for rows in series for part in grouped(rows, texts)
    ]
    within = [step for *_, step in _steps(prices, parts)]
    return median(step for *_, step in between) > _MORE * sum(within) / max(1, len(within))


def _is_beside_its_underlying(profile: Profile, strikes: list[str]) -> bool:
    """Rows with no strike cost far more. In a log, they may be an option's later events."""
    prices = _prices(profile)
    for rows in profile.instruments:
        options = [prices[row] for row in rows if prices[row] and strikes[row]]
        others = [prices[row] for row in rows if prices[row] and not strikes[row]]
        if options and others and min(others) > 2 * median(options):
            return True
    return False


def _is_a_gap(profile: Profile, texts: list[str], changes: list[tuple[int, int, float]]) -> bool:
    """Instruments alternate, or cover the same times. Phases of one follow each other, once."""
    times = [time or 0 for time in profile.times]
    way = sum((b > a) - (b < a) for a, b in pairwise(times))
    runs_on = all((times[b] - times[a]) * way > 0 for a, b, _ in changes)
    phases = (
        [text for text, _ in groupby(texts[row] for row in rows)] for rows in profile.instruments
    )
    return runs_on and all(len(sequence) == len(set(sequence)) for sequence in phases)


def _steps(prices: list[float], series: list[list[int]]) -> list[tuple[int, int, float]]:
    return [(a, b, abs(prices[b] - prices[a])) for rows in series for a, b in pairwise(rows)]


def pooled_instruments(profile: Profile) -> Findings:
    """Jumps go before calls and puts, since they find a strike under any name too."""
    if profile.is_pooled_on_purpose:
        return []
    mixed = None
    if profile.reading.needs.kind != "orders":  # which are too few for their jumps to tell
        mixed = _named_apart(profile, rights_suffice=False) or _jumps(profile)
    return filter(None, [mixed or _named_apart(profile)])


def _jumps(profile: Profile) -> Finding | None:
    """Prices that keep jumping, and are calm once parted by some columns of few values."""
    prices = _prices(profile)
    series = [[row for row in rows if prices[row]] for rows in profile.instruments]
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
        return _blocks(profile, prices, steps) if jumps else None
    usual_jump, candidates = median(step for *_, step in jumps), _of_few_values(profile)
    for names in (names for count in (1, 2, 3) for names in combinations(candidates, count)):
        keys = list(zip(*(profile.unused[name] for name in names), strict=True))
        parts = [part for rows in series for part in grouped(rows, keys)]
        within = sorted(step for *_, step in _steps(prices, parts))
        changes = sum(keys[a] != keys[b] for a, b, _ in jumps)
        returns = changes - (len(parts) - len(series))  # to a value that was seen before
        explains = changes >= 0.9 * len(jumps) and returns >= max(2, changes // 3)
        is_calm = within and within[len(within) * 9 // 10] * _FAR_MORE <= usual_jump
        if explains and is_calm and not _is_a_bounce(keys, prices, usual_jump):
            return _parted_by(profile, list(names), "prices jump whenever that changes")
        if explains and is_calm:
            return None
    return _blocks(profile, prices, steps) or far_levels(profile, prices, series)


def _is_a_bounce(keys: list[tuple[str, ...]], prices: list[float], jump: float) -> bool:
    """Between the bid and the ask: two kinds of row that are sides, or only a few ticks apart."""
    kinds = {key[0] for key in keys}
    decimals = max(len(f"{price:.10f}".rstrip("0").partition(".")[2]) for price in prices if price)
    is_near = jump <= _WIDEST_SPREAD * 10.0**-decimals
    words = {word.removesuffix("s") for kind in kinds for word in words_in(kind)}
    are_parties = are_sides(words & _SIDE_WORDS)
    return (len(set(keys)) == 2 and (is_near or are_sides(kinds))) or are_parties


def _blocks(
    profile: Profile, prices: list[float], steps: list[tuple[int, int, float]]
) -> Finding | None:
    """Instruments that follow one another give few jumps, so those must be large."""
    for name in _of_few_values(profile):
        texts = profile.unused[name]
        if (
            re.search("date|day|session", roles.plain(name))
            or min(Counter(texts).values()) < _LEAST_IN_A_BLOCK
        ):
            continue
        between = [(a, b, step) for a, b, step in steps if texts[a] != texts[b]]
        within = max((step for a, b, step in steps if texts[a] == texts[b]), default=0)
        are_far = all(
            step >= max(abs(prices[a]) * _SURE_SHARE, within * _FAR_MORE) for a, _, step in between
        )
        if not between or not are_far or _is_a_gap(profile, texts, between):
            continue
        if not _is_a_bounce([(text,) for text in texts], prices, between[0][2]):
            return _parted_by(profile, [name], "prices jump whenever that changes")
    return None


def _of_few_values(profile: Profile) -> list[str]:
    """Those of fewest values first, but not those with a role, nor measurements."""
    counts = {
        name: count
        for name, texts in profile.unused.items()
        if 1 < (count := len(set(texts))) <= len(texts) // 2
        and not roles.is_of_a_row(name)
        and not re.search("price|px|mid|tick|flag", roles.plain(name).replace("ticker", ""))
    }
    return sorted(counts, key=counts.__getitem__)[:_MOST_TRIED]


JUDGES = [
    Judge("mixed-instruments", pooled_instruments, ("trades", "quotes", "orders"), "further"),
    Judge("mixed-instruments", named_by_files, ("trades", "quotes"), is_of_columns=True),
]
