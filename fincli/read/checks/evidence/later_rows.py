"""Rows beyond a file's first that are worth judging. Polars picks them out of many."""

import math
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from fincli.contract.stream import unique
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles

_SHORTEST_SAMPLE = 30  # a file with fewer first rows has no others
_MOST_VALUES = 500  # of a column that tells instruments or kinds of row
_MOST_PLACES, _ROWS_BEFORE, _ROWS_AFTER = 4, 20, 100
_MOST_ROWS, _ENOUGH_STEPS, _JUMP = 400, 20, 0.005
_PLACE = "~place"


def has_further_rows(first: Profile) -> bool:
    return first.rows_read >= _SHORTEST_SAMPLE


def further_profiles(first: Profile) -> Iterator[Profile]:
    """What the first rows can't tell of the unused columns."""
    watched = [
        name
        for name, texts in first.unused.items()
        if len(set(texts)) <= max(1, len(texts) * 0.9)
        and "cond" not in roles.plain(name)  # rare conditions would make every file pay
        and not roles.is_of_a_row(name)
    ]
    if not watched or not has_further_rows(first):
        return
    if _repeats_too_seldom(first) and (few := of_few_instruments(first)):
        yield few
    if places := _places_of_new_values(first, watched):
        rows = _stacked(first, first.columns, max(places))
        near = (
            range(max(0, at - _ROWS_BEFORE), min(rows.height, at + _ROWS_AFTER)) for at in places
        )
        yield first.of(rows[sorted({row for stretch in near for row in stretch})])


def _repeats_too_seldom(first: Profile) -> bool:
    """Whether there are so many symbols that neither calm nor the cause of jumps can be seen."""
    if len(first.instruments) * 4 <= first.rows.height:
        return False
    prices = first.values("price" if "price" in first.rows.columns else "bid")
    steps = [(prices[a], prices[b]) for rows in first.instruments for a, b in pairwise(rows)]
    jumps = sum(abs(b - a) > abs(a) * _JUMP for a, b in steps if a and b)
    return len(steps) < _ENOUGH_STEPS or jumps * 10 > len(steps)


def of_few_instruments(first: Profile, changing: str | None = None) -> Profile | None:
    """The busiest instruments' early rows; perhaps only those at which a column is `changing`."""
    reading = first.reading
    keys = unique(filter(None, [reading.roles.get("sym")]), reading.groups.values())
    rows = next(first.binder.table.stretches(first.columns), None)
    if rows is None or rows.height <= first.rows_read:
        return None
    places = pl.int_range(pl.len()).alias(_PLACE)
    numbered = rows.lazy().with_columns(places)
    if keys:
        lists = numbered.group_by(keys, maintain_order=True).agg(_PLACE).select(_PLACE)
        busiest = lists.sort(pl.col(_PLACE).list.len(), descending=True, maintain_order=True)
        rows = rows[busiest.explode(_PLACE).collect(engine="in-memory").to_series()]
    if changing:
        rows = rows.filter(rows[changing].ne_missing(rows[changing].shift()))
    return first.of(rows.head(_MOST_ROWS))


def _stacked(first: Profile, names: list[str], last: float = math.inf) -> pl.DataFrame:
    """The file's stretches, as far as the one with the `last` row that is needed."""
    stretches = []
    for stretch in first.binder.table.stretches(names):
        stretches.append(stretch)
        if sum(map(len, stretches)) > last:
            break
    return pl.concat(stretches, how="vertical_relaxed") if stretches else pl.DataFrame(schema=names)


def _places_of_new_values(first: Profile, names: list[str]) -> list[int]:
    """Where columns first take a value, those of fewest values first."""
    rows, places = _stacked(first, names), list[int]()
    for firsts in sorted((rows[name].arg_unique() for name in names), key=len):
        for at in firsts.to_list() if len(firsts) <= _MOST_VALUES else ():
            # A value that the first rows end with has not been judged either.
            is_new = at >= first.rows_read - _ROWS_BEFORE and rows.height > first.rows_read
            if is_new and not any(0 <= at - other < _ROWS_AFTER // 2 for other in places):
                places.append(at)
    return places[:_MOST_PLACES]
