"""Times of day, with no date of their own, that pass midnight."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from fincli import units
from fincli.errors import DataError
from fincli.options import Options
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import find_time
from fincli.read.flags import settings_for
from fincli.read.opening import open_table
from fincli.read.order.time_steps import BEFORE, TIME, times_of, with_previous
from fincli.read.settings import Settings
from fincli.read.sources.files import File, Scratch
from fincli.report import Report
from fincli.stream import Frames

LONGEST_STEP = 12 * units.HOUR  # against the run of a file, a longer one is a step over midnight
_MOST_DISORDER = 0.2


def _times_of_day(files: list[File], settings: Settings, scratch: Scratch) -> Iterator[Frames]:
    for file in files:
        try:
            if not (opened := open_table(file, settings, scratch, Report())) or opened[0].is_empty:
                continue
            binder = Binder(*opened, settings, lambda: iter(()), Report())
            rule = find_time(binder, "optional", [])
        except DataError:  # the run reports it, if it needs these times
            return
        if rule is None or not rule.is_of_day:
            return
        yield times_of(binder, replace(rule, input_zone=None), whole=True)


def overnight_from(options: Options, inputs: Mapping[str, list[File]], scratch: Scratch) -> int:
    """--day-start if earlier times of day come after it; 0 if the files are of a calendar day.

    All inputs are judged together, since one of them may lie wholly after midnight.
    """
    start = units.time_of_day(str(options.day_start or "00:00"), "--day-start") % units.DAY
    if not start:
        return 0
    has_date = options.date is not None
    options = replace(options, tz=None, input_tz=None, date="1970-01-01" if has_date else None)
    is_late, was_late = start <= TIME, start <= BEFORE
    tests = {
        "down": was_late & ~is_late,
        "up": is_late & ~was_late,
        "rises": (is_late == was_late) & (TIME > BEFORE),
        "falls": (is_late == was_late) & (TIME < BEFORE),
        "late": is_late,
    }
    votes, any_late = [0, 0], False
    for number, (name, files) in enumerate(inputs.items()):
        settings = settings_for(options, name, is_main=number == 0)
        for frames in _times_of_day(files, settings, scratch):
            seen: list[Counter[str]] = [Counter(), Counter()]
            for views in with_previous(frames):
                for counts, steps in zip(seen, views, strict=True):
                    counts.update(steps.select(**tests).sum().row(0, named=True))
            forwards = 1 if seen[0]["rises"] >= seen[0]["falls"] else -1
            for n, counts in enumerate(seen):
                votes[n] += forwards * (counts["down"] - counts["up"]) or -bool(counts["up"])
            any_late |= seen[0]["late"] > 0
    if vote := votes[0] or votes[1]:
        return start * (vote > 0)
    # No file has times on both sides. An evening's day runs on, but --date dates a morning alone.
    return start * (start > LONGEST_STEP and (any_late or not has_date))


def warn_if_past_midnight(
    frame: pl.DataFrame, keys: list[str], name: str, options: Options, report: Report
) -> None:
    """A long step against the run of times that are otherwise in order."""
    times = frame["time"]
    if frame.height < 2 or times.is_sorted() or str(options.day_start)[:5] in ("00:00", "0:00"):
        return
    if not frame.select(TIME.max() - TIME.min() > LONGEST_STEP).item():
        return
    steps = frame.select(TIME.diff().over(keys)).to_series()
    short = steps.filter(steps.abs() <= LONGEST_STEP)
    rises, falls = int((short > 0).sum()), int((short < 0).sum())
    against = steps < -LONGEST_STEP if rises >= falls else steps > LONGEST_STEP
    if against.any() and min(rises, falls) <= _MOST_DISORDER * max(rises, falls):
        remedy = (
            "give --day-start with the time at which their day begins, such as --day-start 17:00 "
            "(00:00 says that they are of one date)"
            if options.day_start is None
            else "--day-start doesn't make one day of them, so give each row its date"
        )
        report.warn(f"the times of the {name} have no date and seem to pass midnight; {remedy}")
