"""Times of day, with no date of their own, that pass midnight."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.stream import Frames
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.errors import DataError
from fincli.read.batches.order.time_steps import BEFORE, TIME, times_of, with_previous
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import find_time
from fincli.read.opening.flags import settings_for
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import File, Scratch
from fincli.read.values.times.rule import LONGEST_STEP
from fincli.read.vocabulary.settings import Settings


def _times_of_day(files: list[File], settings: Settings, scratch: Scratch) -> Iterator[Frames]:
    for file in files:
        try:
            if not (opened := open_table(file, settings, scratch, Remarks())) or opened[0].is_empty:
                continue
            binder = Binder(*opened, settings, lambda: iter(()), Remarks())
            rule = find_time(binder, "optional", [])
        except DataError:  # the run reports it, if it needs these times
            return
        if rule is None or not rule.is_of_day:
            return
        yield times_of(binder, replace(rule, input_zone=None), whole=True)


def overnight_from(
    options: Options, inputs: Mapping[str, list[File]], scratch: Scratch, memory: dict[str, Any]
) -> int:
    """--day-start if earlier times of day come after it; 0 if the files are of a calendar day.

    All inputs are judged together, since one of them may lie wholly after midnight.
    """
    start = units.time_of_day(str(options.day_start or "00:00"), "--day-start") % units.DAY
    if not start:
        return 0
    if Remembered.IS_OVERNIGHT in memory:
        return start if memory[Remembered.IS_OVERNIGHT] else 0
    has_date = options.date is not None
    options = dataclasses.replace(
        options, tz=None, input_tz=None, date="1970-01-01" if has_date else None
    )
    votes, any_early = [0, 0], False
    any_late = follows_evening = memory.get(Remembered.HAD_EVENING, False)
    for number, (name, files) in enumerate(inputs.items()):
        settings, had_evening = settings_for(options, name, is_main=number == 0), False
        for frames in _times_of_day(files, settings, scratch):
            seen = _steps_around(start, frames)
            forwards = 1 if seen[0]["rises"] >= seen[0]["falls"] else -1
            for n, counts in enumerate(seen):
                votes[n] += forwards * (counts["down"] - counts["up"]) or -bool(counts["up"])
            follows_evening |= had_evening and seen[0]["early"] > 0
            had_evening |= seen[0]["late"] > 0
            any_early |= seen[0]["early"] > 0
        any_late |= had_evening
    if vote := votes[0] or votes[1]:
        is_overnight = vote > 0
    else:  # no file has times on both sides. An evening runs on, but --date dates a morning alone
        is_overnight = follows_evening or (start > LONGEST_STEP and (any_late or not has_date))
    # Only an early time is moved, so until one comes the choice is still open.
    memory |= (
        {Remembered.IS_OVERNIGHT: is_overnight} if any_early else {Remembered.HAD_EVENING: any_late}
    )
    return start * is_overnight


def _steps_around(start: int, frames: Frames) -> list[Counter[str]]:
    """Count how times step across a time of day, within each symbol and then overall."""
    is_late, was_late = start <= TIME, start <= BEFORE
    tests = {
        "down": was_late & ~is_late,
        "up": is_late & ~was_late,
        "rises": (is_late == was_late) & (TIME > BEFORE),
        "falls": (is_late == was_late) & (TIME < BEFORE),
        "late": is_late,
        "early": ~is_late,
    }
    seen: list[Counter[str]] = [Counter(), Counter()]
    for views in with_previous(frames):
        for counts, steps in zip(seen, views, strict=True):
            counts.update(steps.select(**tests).sum().row(0, named=True))
    return seen
