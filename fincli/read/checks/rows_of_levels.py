"""Books that have a row for each level."""

import re
from itertools import groupby, pairwise
from typing import Any

from fincli.contract.answers import Answer, answer
from fincli.contract.findings import Finding, finding
from fincli.contract.stream import unique
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile, grouped
from fincli.read.selection.where import condition_on
from fincli.read.vocabulary import roles

_LEVEL_NAMES = ("level", "lvl", "booklevel")
_MAY_NAME_LEVELS = ("depth", "position", "rank")
_MOSTLY = 0.8


def _runs_of_one_time(profile: Profile) -> list[list[int]]:
    times = profile.values("time")
    runs = (groupby(rows, times.__getitem__) for rows in profile.instruments)
    return [list(run) for of_instrument in runs for _, run in of_instrument]


def _counted_runs(profile: Profile, name: str) -> list[list[int]]:
    """Rows that a column numbers from 0 or 1, and afresh, as it would the levels of books."""
    texts = profile.unused[name]
    if texts[:1] not in (["0"], ["1"]) or not all(map(str.isdecimal, texts)):
        return []
    runs: list[list[int]] = []
    for row, text in enumerate(texts):
        if text == texts[0]:
            runs.append([])
        if text != str(int(texts[0]) + len(runs[-1])):
            return []
        runs[-1].append(row)
    return runs if len(runs) > 1 or roles.plain(name) in _MAY_NAME_LEVELS else []


def _direction(prices: list[float | None], rows: list[int]) -> int:
    """1 if the prices only rise, -1 if they only fall, and else 0."""
    known = [price for row in rows if (price := prices[row])]
    steps = {(after > before) - (after < before) for before, after in pairwise(known)}
    return steps.pop() if len(steps) == 1 else 0


def _counts_levels(profile: Profile, name: str) -> bool:
    if not (runs := _counted_runs(profile, name)):
        return False
    bids, asks = profile.values("bid"), profile.values("ask")
    ladders = (run for run in runs if _direction(bids, run) < 0 < _direction(asks, run))
    return sum(map(len, ladders)) >= _MOSTLY * len(bids)


def _names_levels(profile: Profile, name: str) -> bool:
    """Whether it is called a level, and the prices step away from the best as it rises."""
    if roles.plain(name) not in _LEVEL_NAMES:
        return False
    levels = [int(re.sub(r"\D", "", text)[:9] or 0) for text in profile.unused[name]]
    bids, asks = profile.values("bid"), profile.values("ask")
    steps = [
        [a, b] for rows in profile.instruments for a, b in pairwise(rows) if levels[b] > levels[a]
    ]
    away = sum(_direction(asks, step) - _direction(bids, step) > 0 for step in steps)
    return bool(steps) and away >= _MOSTLY * len(steps)


def _as_levels(profile: Profile, evidence: str, *answers: Answer) -> Finding:
    name, of_books = profile.table.file.name, profile.reading.needs.kind == "quotes"
    as_books = answer("reads it as books", layout="levels")
    if not of_books:
        as_books = answer("the commands on books read it with --layout levels")
    needed = "a row for each snapshot is needed" if of_books else "trades are needed"
    return finding(
        "rows-of-levels",
        f"{name} has a row for each level of a book ({evidence}), where {needed}",
        *answers,
        as_books,
        answer("says that it is no book", layout="none"),
    )


def numbered_levels(profile: Profile) -> Findings:
    settings = profile.settings
    for name, texts in profile.unused.items() if settings.layout != "none" else ():
        if len(set(texts)) > 1 and (_names_levels(profile, name) or _counts_levels(profile, name)):
            one = answer("takes one level", where=condition_on(name, "=", texts[0]))
            yield _as_levels(profile, f"by its {name}", one)
            return


def levels_as_quotes(profile: Profile) -> Findings:
    """A row for each level would be read as one quote after another."""
    if profile.settings.layout == "none" or any(numbered_levels(profile)):
        return
    bids, asks, runs = profile.values("bid"), profile.values("ask"), _runs_of_one_time(profile)
    if len(profile.reading.sides) == 2:
        ladders = [run for run in runs if _direction(bids, run) * _direction(asks, run) < 0]
    else:
        ladders = [run for run in runs if _direction(bids, run) or _direction(asks, run)]
    rows = sum(map(len, ladders))
    enough = 3 if len(profile.reading.sides) == 2 and profile.reading.time else 8
    if all(side.array for side in profile.reading.sides) and "bid_2" not in profile.rows.columns:
        enough = 2  # a cell with a single level is no whole side
    # A quote may well widen once or twice within one time.
    is_chance = enough == 3 and len(ladders) < 3 and max(map(len, ladders), default=0) < 3
    if rows >= max(enough, _MOSTLY * len(bids)) and not is_chance:
        evidence = "rows share a time and step away from the best price"
        yield _as_levels(profile, evidence)


def _are_two_ladders(profile: Profile, sides: list[str]) -> bool:
    """A sweep steps one way. A book has two sides that step apart, at each of its times."""
    prices, rows = profile.values("price"), 0
    stamps = (texts for texts in profile.unused.values() if texts and ":" in texts[0])
    keys: list[Any] = profile.times if any(profile.times) else next(stamps, [])
    for run in (
        run
        for instrument in profile.instruments
        for run in grouped(instrument, keys or [0] * len(sides))
    ):
        halves = grouped(run, sides)
        if len(halves) == 2 and all(_direction(prices, half) for half in halves):
            low, high = sorted([prices[row] or 0 for row in half] for half in halves)
            is_one_sweep = _direction(prices, run) < 0 and len(run) < 8
            rows += len(run) * (max(low) < min(high) and not is_one_sweep)
    return rows >= max(4 if keys else 8, _MOSTLY * len(prices))


def levels_as_trades(profile: Profile) -> Findings:
    settings, sides = profile.settings, profile.binder.candidates("side")
    for name in filter(
        profile.has, unique(sides, profile.codes) if settings.layout != "none" else ()
    ):
        if _are_two_ladders(profile, profile.texts(name)):
            evidence = f"rows share a time, and each {name} steps away from the best price"
            yield _as_levels(profile, evidence)
            return


JUDGES = [
    Judge("rows-of-levels", levels_as_trades),
    Judge("rows-of-levels", numbered_levels, ("quotes",), "further"),
    Judge("rows-of-levels", levels_as_quotes, ("quotes",)),
]
