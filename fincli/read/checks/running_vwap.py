"""A column that is called a bar's VWAP, and is the session's."""

import shlex

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile


def warn_if_not_their_own(profile: Profile) -> None:
    """Charting programs export the session's running VWAP under the same name."""
    name, settings = profile.reading.roles.get("vwap"), profile.binder.settings
    if name is None or "vwap" in settings.col:
        return
    bars = zip(*map(profile.values, ("low", "price", "high")), strict=True)
    outside = [not low <= own <= high for low, own, high in bars if low and own and high]
    if 4 * sum(outside) > len(outside):
        flag = settings.col_flag("vwap")
        profile.binder.remarks.report(
            "running-vwap",
            f"{name} often lies outside its bar's low and high, so it may be a running VWAP; "
            f"{flag}= takes (high + low + close) / 3, and {flag}={shlex.quote(name)} keeps it",
        )


CHECK = Check(
    name="running-vwap",
    finds="A bar's VWAP often lies outside its range",
    why="the session's VWAP is averaged again",
    settled_by="`--col vwap=`",
    example=Example(
        command="vwap",
        trips="""
            high,low,close,volume,vwap
            12,9,9,1,7
        """,
        sound="""
            high,low,close,volume,vwap
            12,9,9,1,11
        """,
        advice="--col vwap=",
        right={"vwap": [10]},
    ),
    of_first_rows={"trades": [warn_if_not_their_own]},
)
