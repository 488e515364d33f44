"""Bars that are stamped at their end."""

import re

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.declarations.units import DAY, SECOND
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile


def stamped_at_end(profile: Profile) -> Findings:
    rule, settings = profile.reading.time, profile.settings
    if rule is None or "close" not in profile.reading.roles or settings.bar_time is not None:
        return
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", rule.time.name).lower())
    is_named = any(re.fullmatch("(bar|period|time)?(end|close)(time|ts|date)?", w) for w in words)
    # A stamp just before the edge, such as 09:30:59.999, is within its bar anyway.
    if is_named and any(time % SECOND == 0 and time % DAY for time in profile.times if time):
        yield finding(
            "bar-time",
            f"bars whose {rule.time.name} was taken as their end, as its name says",
            answer("takes it as their start", bar_time="start"),
            fix=changes(bar_time="end"),
        )


JUDGES = [Judge("bar-time", stamped_at_end, is_of_columns=True)]
