"""Bars that are stamped at their end."""

import re

from fincli.declarations.units import DAY, SECOND
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile


def warn_if_stamped_at_end(profile: Profile) -> None:
    rule, settings = profile.reading.time, profile.binder.settings
    if rule is None or "close" not in profile.reading.roles or settings.bar_time is not None:
        return
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", rule.time.name).lower())
    is_named = any(re.fullmatch("(bar|period|time)?(end|close)(time|ts|date)?", w) for w in words)
    # A stamp just before the edge, such as 09:30:59.999, is within its bar anyway.
    if is_named and any(time % SECOND == 0 and time % DAY for time in profile.times if time):
        profile.binder.remarks.report(
            "bar-time",
            f"{rule.time.name} seems to be the end of each bar, yet was taken as its start; give "
            "--bar-time end, or --bar-time start if it is that",
        )


CHECK = Check(
    name="bar-time",
    finds="Bars' times are named like an end or a close",
    why="the last bar of each bucket falls in the next",
    settled_by="`--bar-time end` or `--bar-time start`",
    example=Example(
        command="vwap --window 2m --col time=EndTime",
        trips="""
            EndTime,high,low,close,volume
            09:31,10,10,10,1
            09:32,12,12,12,1
        """,
        sound="""
            EndTime,high,low,close,volume
            09:30:59.999,10,10,10,1
        """,
        advice="--bar-time end",
        right={"vwap": [11]},
    ),
    of_first_rows={"trades": [warn_if_stamped_at_end]},
)
