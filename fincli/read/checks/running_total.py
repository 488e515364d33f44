"""Sizes that are the day's total so far."""

import math
import re
from itertools import pairwise

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.evidence.later_rows import has_further_rows, of_few_instruments
from fincli.read.checks.profile import Profile
from fincli.read.vendors.derived import first_named
from fincli.read.vocabulary import roles

_RISES = 11  # after the first; sizes in random order do that once in six billion files
_NAMES_A_SIZE = "size|sz|qty|quantity|vol|amount|shares|ltq"
_CENT, _UNSURE = 0.011, "running-total/unsure"
_DIFFERENCES = answer("takes its differences", cumulative_size=True)
_AS_IT_IS = answer("takes it as the size", cumulative_size=False)


def _in_time_order(profile: Profile) -> list[list[int]]:
    """Each instrument's rows. A file may run newest first, or be sorted by something else."""
    times = [time or 0 for time in profile.times]
    way = -1 if times and times[0] > times[-1] else 1
    return [sorted(rows[::way], key=times.__getitem__) for rows in profile.instruments]


def _keeps_rising(profile: Profile) -> bool | None:
    """None if the sizes change too seldom to tell."""
    sizes, rises, restarts = profile.values("size"), 0, 0
    for rows in _in_time_order(profile):
        steps = list(pairwise(size for row in rows if (size := sizes[row])))
        if any(before / 2 < after < before for before, after in steps):
            return False
        # One rise in each of many instruments is no run.
        rises += max(0, sum(after > before for before, after in steps) - 1)
        restarts += sum(after < before for before, after in steps)
    if rises >= _RISES * (1 + 2 * restarts):
        return True
    return False if restarts > 2 else None


def _summed_column(profile: Profile) -> str | None:
    """An unused column by which the size grows at each row."""
    sizes = profile.values("size")
    steps = [
        (a, b)
        for rows in _in_time_order(profile)
        for a, b in pairwise(rows)
        if sizes[a] != sizes[b]
    ]
    if len(steps) < 2 or not all(sizes[a] and sizes[b] and sizes[b] > sizes[a] for a, b in steps):
        return None
    for name in (n for n in profile.unused if re.search(_NAMES_A_SIZE, roles.plain(n))):
        increments = profile.numbers(name)
        if all(math.isclose(increments[b] or 0, sizes[b] - sizes[a]) for a, b in steps):
            return name
    return None


def _is_shown_to_be_a_size(profile: Profile) -> bool:
    """By a column of each row's money, or by one that grows by it."""
    prices, sizes = ([n or 0 for n in profile.values(role)] for role in ("price", "size"))
    steps = [step for rows in _in_time_order(profile) for step in pairwise(rows)]
    for name in profile.unused:
        other = [abs(number or 0) for number in profile.numbers(name)]
        is_total = all(math.isclose(other[b] - other[a], sizes[b]) for a, b in steps)
        if is_total or _is_each_rows_money(other, prices, sizes):
            return True
    return False


def _is_each_rows_money(amounts: list[float], prices: list[float], sizes: list[float]) -> bool:
    """Give or take one factor, as of a fee. A day's turnover is near too, but not to the cent."""
    products = [abs(price * size) for price, size in zip(prices, sizes, strict=True)]
    if len(set(prices)) < 2 or not any(products):
        return False
    factors = [1.0]
    price_range = (max(prices) - min(prices)) / max(map(abs, prices))
    if max(amounts) * price_range > 100 * _CENT:  # or else rounding would hide a misfit
        factors.append(max(amounts) / max(products))
    return any(
        all(
            math.isclose(amount, factor * product, rel_tol=1e-9, abs_tol=_CENT)
            for amount, product in zip(amounts, products, strict=True)
        )
        for factor in factors
    )


def running_total(profile: Profile) -> Findings:
    """A size that never falls within an instrument, but to start afresh, is a total so far."""
    column, settings = profile.reading.roles.get("size"), profile.settings
    if settings.cumulative_size is not None or column == profile.reading.roles.get("price"):
        return
    has_vendors_total = first_named(profile.table, *profile.layout.total_size)
    if not column or profile.reading.is_log or has_vendors_total:
        return
    if summed := _summed_column(profile):
        sizes, increments = profile.values("size"), profile.numbers(summed)
        steps = (step for rows in profile.instruments for step in pairwise(rows))
        # A snapshot repeats the last trade's size while the total stands still.
        repeats = any(sizes[a] == sizes[b] and increments[b] for a, b in steps)
        by_summed = answer("takes that", col={"size": summed})
        if repeats or "size" in settings.col:
            text = f"{column} is the running total of {summed}"
            yield finding(_UNSURE, text, _DIFFERENCES, *([] if repeats else [by_summed]), _AS_IT_IS)
        else:
            text = (
                f"trades whose {summed} was taken for the size, since {column} is its running total"
            )
            yield finding("running-total", text, _AS_IT_IS, fix=by_summed.changes)
        return
    rises = _keeps_rising(profile)
    needs_more = rises is None and has_further_rows(profile)
    if needs_more and (more := of_few_instruments(profile, column)):
        rises = _keeps_rising(more)
    if rises and not _is_shown_to_be_a_size(profile):
        text = f"{column} never falls within an instrument, so it may be the day's total so far"
        yield finding(_UNSURE, text, _DIFFERENCES, _AS_IT_IS)


def total_of_snapshots(profile: Profile) -> Findings:
    """Snapshots have the day's volume, and at most the size of the last trade beside it."""
    settings, size = profile.settings, profile.reading.roles.get("size")
    total = first_named(profile.table, *profile.layout.total_size)
    if not (total and size) or settings.cumulative_size is not None:
        return
    if size == total:
        text = (
            f"{profile.table.file.name} has only a cumulative volume ({total}), and no trade's size"
        )
        yield finding(_UNSURE, text, _DIFFERENCES)
    elif "size" in profile.layout.columns and "size" not in settings.col:
        yield finding(
            _UNSURE,
            f"{size} is repeated until the next trade, and misses those between snapshots",
            answer(f"takes the differences of {total}", cumulative_size=True),
            answer("keeps it", col={"size": size}),
        )


JUDGES = [
    Judge("running-total", total_of_snapshots, rows="none"),
    Judge("running-total", running_total, is_of_columns=True),
]
