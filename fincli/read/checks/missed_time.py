"""A column that looks like a time, or like a finer one, and is not used."""

import re
import shlex

import polars as pl

from fincli.declarations.units import DAY, MINUTE, NANOSECONDS, SECOND
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.columns.time_columns import fraction_unit
from fincli.read.values.times.epochs import unit_of
from fincli.read.values.times.spellings import Kind, Stamp, parse_stamp
from fincli.read.vocabulary import roles

_ROWS_TRIED = 12
_OTHER_MOMENTS = "exp|matur|settle|deliver|funding|local|rec(ei)?v|load|ingest"
_NAMES_A_TIME = "time|stamp|epoch|unix|date|when|clock|nano|milli|micro|^ts|ts$|at$"
_ZONE_STEP = 15 * MINUTE


def _stamp(text: str, may_be_epoch: bool) -> Stamp | None:
    if ":" in text:
        return parse_stamp(text, True) or parse_stamp(text, False)
    whole, _, decimals = text.partition(".")
    if may_be_epoch and re.fullmatch("[0-9]{9,19}", whole) and (unit := unit_of(int(whole))):
        fraction = int(decimals[:9].ljust(9, "0")) if decimals.isdecimal() else 0
        return Stamp(int(whole) * unit + fraction * unit // SECOND, Kind.ZONED)
    return None


def stamps_in(profile: Profile, name: str, rows: range) -> list[Stamp]:
    """Empty unless all these rows hold times."""
    table = profile.binder.table
    is_typed = table.schema[name].is_temporal()
    texts = profile.shown(name) if is_typed else profile.texts(name)
    may_be_epoch, stamps = bool(re.search(_NAMES_A_TIME, roles.plain(name))), []
    for row in rows:
        if (stamp := _stamp(texts[row], may_be_epoch)) is None:
            return []
        stamps.append(stamp)
    return stamps


def _refines(times: list[int], stamps: list[Stamp], step: int) -> bool:
    """Whether the stamps, in whatever zone, are these times and a varying bit more."""
    rests = {(s.ns - time) % max(step, _ZONE_STEP) for time, s in zip(times, stamps, strict=True)}
    return len(rests) > 1 and max(rests) < step


def _are_dates(profile: Profile, times: list[int]) -> bool:
    if profile.clock.zone in (None, "UTC") or any(time % _ZONE_STEP for time in times):
        return not any(time % DAY for time in times)
    return (
        profile.rows.select((profile.clock.wall(pl.col("time")) % DAY == 0).all()).to_series().all()
    )


def _is_fraction(name: str, texts: list[str]) -> bool:
    if (unit := fraction_unit(name)) is None or len(set(texts)) < 2:
        return False
    return all(
        text.isdecimal() and int(text) * NANOSECONDS[unit] < SECOND for text in texts if text
    )


def warn_of_missed_time(profile: Profile) -> None:
    settings, needs, rule = profile.binder.settings, profile.reading.needs, profile.reading.time
    if "time" in settings.col or not (needs.ordered or needs.time == "required"):
        return
    times = profile.values("time")
    if len(times) < 2 or (rule and any(time is None or time % SECOND for time in times)):
        return
    rows = range(0, len(times), len(times) // _ROWS_TRIED + 1)
    flag, used = settings.col_flag("time"), shlex.quote(rule.time.name) if rule else ""
    is_daily = rule is not None and _are_dates(profile, times)
    step = DAY if is_daily else SECOND if any((time or 0) % MINUTE for time in times) else MINUTE
    for name, texts in profile.unused.items():
        if rule and _is_fraction(name, texts):
            problem = f"may hold the part of the second that {rule.time.name} lacks"
            remedy = f"{flag}={shlex.quote(f'{rule.time.name}+{name}')}"
        elif re.search(_OTHER_MOMENTS, roles.plain(name)) or not (
            found := stamps_in(profile, name, rows)
        ):
            continue
        elif rule is None and len(set(found)) > 1:
            problem, remedy = "looks like a time", f"{flag}={shlex.quote(name)}"
        elif rule and _refines([times[row] for row in rows], found, step):
            problem = f"looks like a finer time than {rule.time.name}"
            remedy = f"{flag}={shlex.quote(name)}"
            if found[0].kind == Kind.CLOCK and rule.is_dated and not (rule.date or rule.is_of_day):
                remedy += f" {settings.col_flag('date')}={used}"
        else:
            continue
        profile.binder.remarks.report(
            "missed-time",
            f"{name} in the {settings.name} {problem}, yet is not used; give {remedy} to use it, "
            f"or {flag}={used} to do without",
        )
        return


CHECK = Check(
    name="missed-time",
    finds="A column that looks like a time, or like a finer one, is not used",
    why="rows are taken in the wrong order, or weighted by count",
    settled_by="`--col time=NAME`",
    example=Example(
        command="spread --window all",
        trips="""
            seen,bid,ask
            10:00:00,9,10
            10:00:03,9,14
            10:00:04,9,10
        """,
        sound="""
            time,bid,ask
            10:00:00,9,10
            10:00:03,9,14
        """,
        advice="--col time=seen",
        right={"spread": [2]},
    ),
    of_first_rows={
        "trades": [warn_of_missed_time],
        "quotes": [warn_of_missed_time],
        "orders": [warn_of_missed_time],
    },
)
