"""A column that looks like a time, or like a finer one, and is not used."""

import re

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.declarations.units import DAY, MINUTE, NANOSECONDS, SECOND
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.columns.time_columns import fraction_unit
from fincli.read.values.times.epochs import unit_of
from fincli.read.values.times.rule import TimeRule
from fincli.read.values.times.spellings import Kind, Stamp, parse_stamp
from fincli.read.vocabulary import roles

_OTHER_MOMENTS = (
    "exp|matur|settle|deliver|funding|local|rec(ei)?v|load|ingest|book|insert|updat|modif|report|"
    "process|confirm|clear"
)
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
    table = profile.table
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


def missed_time(profile: Profile) -> Findings:
    settings, needs, rule = profile.settings, profile.reading.needs, profile.reading.time
    if "time" in settings.col or not (needs.ordered or needs.time == "required"):
        return
    times = profile.values("time")
    if len(times) < 2 or (rule and any(time is None or time % SECOND for time in times)):
        return
    is_daily = rule is not None and _are_dates(profile, times)
    step = DAY if is_daily else SECOND if any((time or 0) % MINUTE for time in times) else MINUTE
    if rule and needs.bucket and not needs.bucket % step:  # each row stays in its bucket
        return
    for name in profile.unused:
        if missed := _finer_than(rule, profile, name, step) if rule else _only_time(profile, name):
            yield missed
            return


def _stamps_of_the_row(profile: Profile, name: str) -> list[Stamp]:
    is_other = re.search(_OTHER_MOMENTS, roles.plain(name))
    return [] if is_other else stamps_in(profile, name, range(profile.rows.height))


def _only_time(profile: Profile, name: str) -> Finding | None:
    if len(set(_stamps_of_the_row(profile, name))) < 2:
        return None
    return finding(
        "missed-time/unsure",
        f"{name} in the {profile.settings.name} looks like a time, yet is not used",
        answer("uses it", col={"time": name}),
        answer("does without", col={"time": ""}),
    )


def _finer_than(rule: TimeRule, profile: Profile, name: str, step: int) -> Finding | None:
    used, where = rule.time.name, f"{name} in the {profile.settings.name}"
    without = answer("does without", col={"time": used})
    if _is_fraction(name, profile.unused[name]):
        text = f"{where} may hold the part of the second that {used} lacks"
        added = answer("adds it", col={"time": f"{used}+{name}"})
        return finding("missed-time/unsure", text, added, without)
    stamps, times = _stamps_of_the_row(profile, name), profile.values("time")
    if not stamps or not _refines(times, stamps, step):
        return None
    is_clock = stamps[0].kind == Kind.CLOCK
    has_own_date = rule.is_dated and not (rule.date or rule.is_of_day)
    finer = answer(
        "uses it", col={"time": name} | ({"date": used} if is_clock and has_own_date else {})
    )
    text = f"{where} looks like a finer time than {used}, yet is not used"
    # An order's rows have times of many meanings.
    if profile.reading.needs.kind == "orders" and step != DAY:
        return finding("missed-time/in-orders", text, finer, without)
    if not _is_on_the_same_clock(profile, stamps, step):
        return finding("missed-time/unsure", text, finer, without)
    text = f"rows that were timed by {name}, which is a finer stamp than {used}"
    return finding("missed-time", text, without, fix=finer.changes)


def _is_on_the_same_clock(profile: Profile, stamps: list[Stamp], step: int) -> bool:
    assert profile.reading.time
    is_zoned = stamps[0].kind == Kind.ZONED
    time = pl.col("time") if is_zoned else profile.clock.wall(pl.col("time"))
    whole = DAY if stamps[0].kind == Kind.CLOCK else 2**63
    pairs = zip(profile.rows.select(time).to_series(), stamps, strict=True)
    fits = all((stamp.ns - row_time) % whole < step for row_time, stamp in pairs)
    return fits and is_zoned == (profile.reading.time.kind == Kind.ZONED)


JUDGES = [Judge("missed-time", missed_time, ("trades", "quotes", "orders"), is_of_columns=True)]
