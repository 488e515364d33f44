"""Sizes that are the day's total so far."""

import math
import re
import shlex
from contextlib import suppress
from itertools import pairwise

from fincli.errors import DataError
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.later_rows import has_further_rows, of_few_instruments
from fincli.read.checks.evidence.profile import Profile
from fincli.read.columns.binding import Binder
from fincli.read.vendors.derived import first_named
from fincli.read.vocabulary import roles

_RISES = 11  # after the first; sizes in random order do that once in six billion files
_NAMES_A_SIZE = "size|sz|qty|quantity|vol|amount|shares|ltq"


def _keeps_rising(profile: Profile, way: int) -> bool | None:
    """None if the sizes change too seldom to tell."""
    sizes, rises, restarts = profile.values("size"), 0, 0
    for rows in profile.instruments:
        steps = list(pairwise(size for row in rows[::way] if (size := sizes[row])))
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
        (a, b) for rows in profile.instruments for a, b in pairwise(rows) if sizes[a] != sizes[b]
    ]
    if len(steps) < 2 or not all(sizes[a] and sizes[b] and sizes[b] > sizes[a] for a, b in steps):
        return None
    for name, texts in profile.unused.items():
        with suppress(ValueError):
            if re.search(_NAMES_A_SIZE, roles.plain(name)) and all(
                math.isclose(float(texts[b]), sizes[b] - sizes[a]) for a, b in steps
            ):
                return name
    return None


def warn_if_cumulative(profile: Profile) -> None:
    """A size that never falls within an instrument, but to start afresh, is a total so far."""
    column = profile.reading.roles.get("size")
    if profile.binder.settings.cumulative_size is not None or column is None:
        return
    if own := _summed_column(profile):
        profile.binder.remarks.report(
            "running-total",
            f"{column} is the running total of {own}; {profile.binder.settings.col_flag('size')}="
            f"{shlex.quote(own)} takes that, --cumulative-size the total's differences, and "
            "--no-cumulative-size keeps it",
        )
        return
    verdict = _is_cumulative(profile)
    if (
        verdict is None
        and has_further_rows(profile)
        and (more := of_few_instruments(profile, column))
    ):
        verdict = _is_cumulative(more)
    if verdict:
        profile.binder.remarks.report(
            "running-total",
            f"{column} never falls within an instrument, so it may be cumulative; "
            "--cumulative-size takes its differences, and --no-cumulative-size says that it is not",
        )


def _is_cumulative(profile: Profile) -> bool | None:
    """The file may run newest first."""
    known = [time for time in profile.times if time is not None]
    may_run_backwards = known and known[0] > known[-1]
    return (may_run_backwards and _keeps_rising(profile, -1)) or _keeps_rising(profile, 1)


def judge_total_size(binder: Binder) -> None:
    """Snapshots have the day's volume, and at most the size of the last trade beside it."""
    settings, total = binder.settings, first_named(binder.table, *binder.layout.total_size)
    if not total or settings.cumulative_size is not None:
        return
    sizes = binder.candidates("size")
    if sizes in ([], [total]):
        raise DataError(
            f"{binder.table.file.name} has only a cumulative volume ({total}), which is not the "
            "size of a trade. --cumulative-size takes its differences, at each row's last price."
        )
    if "size" in binder.layout.columns and "size" not in settings.col:
        binder.remarks.report(
            "running-total",
            f"{sizes[0]} is repeated until the next trade, and misses those between snapshots; "
            f"--cumulative-size takes the differences of {total}, and "
            f"{settings.col_flag('size')}={shlex.quote(sizes[0])} keeps it",
        )


CHECK = Check(
    name="running-total",
    finds="A size keeps rising within an instrument, or grows by another column's size",
    why="each trade counts again on every later row",
    settled_by="`--cumulative-size` or `--no-cumulative-size`",
    example=Example(
        command="vwap",
        trips="""
            price,own_qty,vol
            1,10,10
            1,10,20
            1,20,40
        """,
        sound="""
            price,own_qty,vol
            1,10,10
            1,10,20
            1,20,15
        """,
        advice="--col size=own_qty",
        right={"volume": [40]},
    ),
    of_first_rows={"trades": [warn_if_cumulative]},
)
