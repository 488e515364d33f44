"""Times of day, with no date of their own, that pass midnight."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, Frames
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.errors import DataError
from fincli.read.batches.order.time_steps import BEFORE, TIME, times_of, with_previous
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import find_time
from fincli.read.formats.table import ROWS_OF_A_FILE
from fincli.read.opening.flags import settings_for
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import File, Scratch
from fincli.read.vocabulary.settings import Settings

LONGEST_STEP = 12 * units.HOUR  # against the run of a file, a longer one is a step over midnight
_MOST_DISORDER = 0.2
_EDGE_ROWS = 1_000
_IS_OVERNIGHT, _HAD_EVENING = "early times follow the evening", "times after --day-start"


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
    if _IS_OVERNIGHT in memory:
        return start if memory[_IS_OVERNIGHT] else 0
    has_date = options.date is not None
    options = dataclasses.replace(
        options, tz=None, input_tz=None, date="1970-01-01" if has_date else None
    )
    votes, any_early = [0, 0], False
    any_late = follows_evening = memory.get(_HAD_EVENING, False)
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
    memory |= {_IS_OVERNIGHT: is_overnight} if any_early else {_HAD_EVENING: any_late}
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


def see_steps(frame: pl.DataFrame, keys: list[str], name: str, remarks: Remarks) -> None:
    """How a batch's times step, and the times at which its series begin and end."""
    if frame.is_empty():
        return
    times = frame["time"]
    if times.is_sorted() and times[-1] - times[0] <= LONGEST_STEP:
        remarks.tally(f"rises in the {name}", (times.diff() > 0).sum())
    else:
        _tally(frame.select(TIME.diff().over(keys)).to_series(), name, remarks)
    first, last = frame[ROW][0], frame[ROW][-1]
    place = first if first <= last else first ^ (ROWS_OF_A_FILE - 1)  # as it lies in the file
    starts = frame.head(_EDGE_ROWS).select(*keys, "time").unique(keys, keep="first")
    ends = frame.tail(_EDGE_ROWS).select(*keys, "time").unique(keys, keep="last")
    remarks.see(f"edges in the {name}", [(place, tuple(starts.rows()), tuple(ends.rows()))])


def _tally(steps: pl.Series, name: str, remarks: Remarks) -> None:
    is_long = steps.abs() > LONGEST_STEP
    for way, goes in (("rises", steps > 0), ("falls", steps < 0)):
        remarks.tally(f"{way} in the {name}", (goes & ~is_long).sum())
        remarks.tally(f"long {way} in the {name}", (goes & is_long).sum())


def _steps_between_batches(name: str, remarks: Remarks) -> pl.Series:
    ends_before = f"last times in the {name}"
    latest = {tuple(row[:-1]): row[-1] for row in remarks.memory.get(ends_before, ())}
    steps = []
    for _, starts, ends in sorted(remarks.seen(f"edges in the {name}"), key=lambda edge: edge[0]):
        steps += [row[-1] - latest[row[:-1]] for row in starts if row[:-1] in latest]
        # A series that is not among a batch's last rows may have ended anywhere in it.
        for row in starts:
            latest.pop(row[:-1], None)
        latest |= {row[:-1]: row[-1] for row in ends}
    remarks.memory[ends_before] = [[*series, time] for series, time in latest.items()]
    return pl.Series(steps, dtype=pl.Int64)


def warn_if_past_midnight(name: str, options: Options, remarks: Remarks) -> None:
    """A long step against the run of times that are otherwise in order."""
    if not remarks.seen(f"edges in the {name}") or str(options.day_start)[:5] in ("00:00", "0:00"):
        return
    seen = Remarks(tallies=remarks.tallies.copy())
    _tally(_steps_between_batches(name, remarks), name, seen)
    rises, falls = (seen.tallies[f"{way} in the {name}"] for way in ("rises", "falls"))
    against = seen.tallies[f"long {'falls' if rises >= falls else 'rises'} in the {name}"]
    if against and min(rises, falls) <= _MOST_DISORDER * max(rises, falls):
        remedy = (
            "give --day-start with the time at which their day begins, such as --day-start 17:00 "
            "(00:00 says that they are of one date)"
            if options.day_start is None
            else "--day-start doesn't make one day of them, so give each row its date"
        )
        remarks.report(
            "past-midnight",
            f"the times of the {name} have no date and seem to pass midnight; {remedy}",
        )


def warn_if_dated_by_trading_day(
    frame: pl.DataFrame, keys: list[str], clock: Clock, settings: Settings, remarks: Remarks
) -> None:
    """Times in order but for a fall from evening to morning, beside a date that stays."""
    if frame["time"].is_sorted() or not (frame["time"].diff() < -LONGEST_STEP).any():
        return
    step, date = TIME.diff().over(keys), clock.wall(TIME) // units.DAY
    night = (step < -LONGEST_STEP) & (date.diff().over(keys) == 0)
    counts = frame.select(nights=night.sum(), falls=(step < 0).sum(), rises=(step > 0).sum())
    nights, falls, rises = counts.row(0)
    if nights and falls - nights <= rises * _MOST_DISORDER / 10 and rises >= nights:
        remarks.report(
            "past-midnight",
            f"times in the {settings.name} pass midnight while their date stays, so it may be a "
            "trading day, whose evening is then put last; give each row its calendar date, or "
            f"run one day with {settings.col_flag('date')}= and --day-start 17:00",
        )
