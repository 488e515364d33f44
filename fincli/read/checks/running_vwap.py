"""A column that is called a bar's VWAP, and is the session's."""

import math

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile

_ROUNDING = 1e-6


def running_vwap(profile: Profile) -> Findings:
    """Charting programs export the session's running VWAP under the same name."""
    name, settings = profile.reading.roles.get("vwap"), profile.settings
    if name is None or "vwap" in settings.col:
        return
    bars = zip(*map(profile.values, ("low", "price", "high")), strict=True)
    # It may be rounded to fewer decimals than the prices are, though hardly beyond cents.
    decimals = (
        f"{vwap:.9f}".rstrip("0").partition(".")[2] for vwap in profile.values("price") if vwap
    )
    half_a_unit = 0.5 / 10 ** max([2, *map(len, decimals)])
    outside = [
        max(low - vwap, vwap - high) > max(half_a_unit, abs(vwap) * _ROUNDING)
        for low, vwap, high in bars
        if low and vwap and high
    ]
    if 4 * sum(outside) > len(outside) and not _has_its_turnover(profile):
        yield finding(
            "running-vwap",
            f"{name} often lies outside its bar's low and high, so it may be a running VWAP",
            answer("takes (high + low + close) / 3", col={"vwap": ""}),
            answer("keeps it", col={"vwap": name}),
        )


def _has_its_turnover(profile: Profile) -> bool:
    """Trades that set no high or low, such as odd lots, may move a bar's own VWAP outside them."""
    terms = zip(profile.values("price"), profile.values("size"), strict=True)
    money = [(price or 0) * (size or 0) for price, size in terms]
    return any(
        all(
            math.isclose(a or 0, b, rel_tol=1e-4)
            for a, b in zip(profile.numbers(name), money, strict=True)
        )
        for name in profile.unused
    )


JUDGES = [Judge("running-vwap", running_vwap, is_of_columns=True)]
