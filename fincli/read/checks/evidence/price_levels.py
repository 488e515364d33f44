"""Several instruments that no column tells apart."""

import re
from bisect import bisect
from itertools import pairwise
from statistics import median

from fincli.contract.answers import CONDITION, answer
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings
from fincli.read.checks.profile import Profile

_FAR, _FAR_MORE = 0.2, 10  # a share of the price, and a multiple of one instrument's range
_LEAST_CROSSINGS, _FEWEST_ROWS = 8, 3
_POOL = answer("takes them together", by="none")


def _are_far(one: float, other: float) -> bool:
    return abs(one - other) > max(abs(one), abs(other)) * _FAR


def far_levels(profile: Profile, prices: list[float], series: list[list[int]]) -> Finding | None:
    """Prices that keep jumping between a few narrow bands."""
    for rows in series:
        levels = sorted({prices[row] for row in rows})
        gaps = [(low, high) for low, high in pairwise(levels) if _are_far(low, high)]
        if not gaps:
            continue
        lows = [levels[0], *(above for _, above in gaps)]
        highs = [*(below for below, _ in gaps), levels[-1]]
        widths = [high - low for low, high in zip(lows, highs, strict=True)]
        are_narrow = all(
            min(beside) > 0 and max(beside) * _FAR_MORE <= high - low
            for (low, high), beside in zip(gaps, pairwise(widths), strict=True)
        )
        bands = (bisect(lows, prices[row]) for row in rows)
        if are_narrow and sum(a != b for a, b in pairwise(bands)) >= _LEAST_CROSSINGS:
            return finding(
                "mixed-instruments",
                f"prices in the {profile.settings.name} keep jumping between about {lows[0]:g} and "
                f"{lows[-1]:g}, as if of several instruments",
                answer("chooses one", where=CONDITION),
                _POOL,
                symbol=profile.symbol_at(rows[0]),
            )
    return None


def named_by_files(profile: Profile) -> Findings:
    """Files with no symbol, named and priced unalike, that begin on one day."""
    binder = profile.binder
    prices = [price for price in profile.values("price") + profile.values("bid") if price]
    is_parted = "sym" in profile.reading.roles or profile.reading.groups
    if not prices or is_parted or profile.is_pooled_on_purpose:
        return
    columns = binder.candidates("date") or binder.candidates("time")
    start = next(iter(binder.table.sample(columns[0])), "") if columns else ""
    if not start or ":" in start[:3]:  # no date
        return
    is_epoch = len(start) > 8 and start[:9].isdecimal()
    day = start[:5] if is_epoch else start[:10]  # an epoch's fifth digit changes about daily
    name, price = binder.table.file.name, median(prices)
    others = binder.shared.setdefault("first prices", {}).setdefault(day, [])
    others.append((name, price, len(prices)))
    for other, other_price, other_rows in list(others):
        is_named_apart = re.sub(r"\d", "", name) != re.sub(r"\d", "", other)
        if is_named_apart and _are_far(price, other_price):
            is_weak = min(len(prices), other_rows) < _FEWEST_ROWS
            yield finding(
                "mixed-instruments/few-rows" if is_weak else "mixed-instruments",
                f"the files of the {binder.settings.name} have no symbol, and some of one day are "
                "priced far apart",
                answer("run each instrument apart, or put it in a folder such as sym=NAME"),
                _POOL,
            )
