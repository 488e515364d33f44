"""Which columns hold a file's times."""

import re
import shlex
from contextlib import suppress

from msgspec.structs import replace

from fincli.contract.stream import Need
from fincli.errors import DataError, FincliError
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_sniffer import TimeSniffer, kinds_of_time
from fincli.read.formats.table import Table
from fincli.read.values.cells import filled
from fincli.read.values.times.epochs import unit_of
from fincli.read.values.times.rule import TimeRule
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import AS_WRITTEN

_FRACTIONS = {
    unit: rf"(time|timestamp|ts|t|update|trade|quote)?({unit}|{unit}ecs?|{word}(s|secs?|seconds?)?)"
    for unit, word in (("ms", "milli"), ("us", "micro"), ("ns", "nano"))
}
_INDEXES = ("column_1", "__index_level_0__", "Unnamed: 0", "index")


def find_time(
    binder: Binder, need: Need, named: list[str], *, accepts_receipt: bool = False
) -> TimeRule | None:
    """How to read the file's times, if they are needed or among the columns `named` by flags."""
    if need == "unused":
        time_names = {"time", *map(roles.plain, binder.candidates("time"))}
        if time_names.isdisjoint(map(roles.plain, named)):
            return None
    time, dates = _column_of_rows(binder, "time"), binder.candidates("date")
    if time is None and (time := _index_of_times(binder) or _column_of_rows(binder, "date")):
        dates = []
    if (
        time is None
        and (accepts_receipt or need == "required")
        and (time := _time_of_receipt(binder))
    ):
        binder.remarks.note(f"the only time is {time}, at which the rows were received")
    if time is None:
        if need == "required":
            raise _no_time(binder)
        return None
    if doubt := binder.table.zone_doubt(time, binder.settings):
        binder.remarks.add(doubt)
    fraction = _named_fraction(binder)
    rule = TimeSniffer(binder).rule(
        time, next(iter(dates), None), fraction or binder.find("millis")
    )
    is_daily = "close" in binder.layout.columns and _are_local_midnights(binder.table, rule)
    if is_daily or binder.settings.clock == AS_WRITTEN:
        rule = replace(rule, time=replace(rule.time, drops_zone=True), kind=Kind.NAIVE)
    if fraction:
        rule = replace(rule, millis_unit=fraction_unit(fraction) or "ms")
    if rule.date and len(dates) > 1:
        raise binder.tie("date", dates)
    return rule


def spare_time(binder: Binder) -> TimeRule | None:
    """For a check, where the run itself needs no times and so must not fail for them."""
    with suppress(FincliError):
        rule = find_time(replace(binder, remarks=binder.remarks.muted()), "optional", [])
        return rule if rule and rule.clock(binder.settings, 0) else None
    return None


def _time_of_receipt(binder: Binder) -> str | None:
    names = [] if "time" in binder.settings.col else binder.table.schema
    received = (name for name in names if re.search("rec(ei)?v", roles.plain(name)))
    return next((name for name in received if _holds_times(binder.table, name)), None)


def _holds_times(table: Table, name: str) -> bool:
    first = next(iter(filled(table.sample(name))), "").partition(".")[0]
    return bool(kinds_of_time(table, name) or (first.isdecimal() and unit_of(int(first))))


def _column_of_rows(binder: Binder, role: str) -> str | None:
    """What the path says of a whole file is not the time of its rows, unless --col says so."""
    table = binder.table
    if role == "date" and binder.settings.col.get("time") == "":
        return None
    if "time" in binder.settings.col or not any(map(table.is_label, binder.candidates(role))):
        return binder.find(role)
    names = roles.candidates(role, [name for name in table.schema if not table.is_label(name)])
    if len(names) > 1:
        raise binder.tie(role, names)
    return next(iter(names), None)


def _no_time(binder: Binder) -> DataError:
    names = [*binder.candidates("time"), *binder.candidates("date")]
    if not (label := next(filter(binder.table.is_label, names), None)):
        return binder.missing("time")
    flag = binder.settings.col_flag("time")
    return binder.error(
        f"has no times; its {label} comes from its path.",
        "Put its message file, which has them, beside it."
        if binder.layout.name == "lobster"
        else f"Name them with {flag}=NAME, or give {flag}={shlex.quote(label)} to stamp all rows "
        "with that.",
    )


def fraction_unit(name: str) -> str | None:
    """The part of a second that a column counts, going by its name."""
    plain = roles.plain(name)
    return next((unit for unit, words in _FRACTIONS.items() if re.fullmatch(words, plain)), None)


def _named_fraction(binder: Binder) -> str | None:
    """The second column of --col time=seconds+nanos."""
    given, flag = binder.settings.col.get("time", ""), binder.settings.col_flag("time")
    if "+" not in given or roles.named(given, binder.table.schema):
        return None
    name = binder.column(given.partition("+")[2].strip(), flag)
    if fraction_unit(name) is None:
        raise binder.error(
            f"has {name} as the part of the second, but that name tells no unit.",
            f"Call it ms, us or ns. A date is named with {binder.settings.col_flag('date')}=NAME.",
        )
    return name


def _index_of_times(binder: Binder) -> str | None:
    """pandas writes an index that has no name, and it is often the time."""
    table = binder.table
    indexes = [] if "time" in binder.settings.col else [n for n in _INDEXES if n in table.schema]
    timed = (name for name in indexes if kinds_of_time(table, name))
    return next((name for name in timed if ":" in filled(table.sample(name))[0]), None)


def _are_local_midnights(table: Table, rule: TimeRule) -> bool:
    """Daily bars stamped so are of their own date, which in UTC may be the day before."""
    if rule.time.style != "text" or rule.kind != Kind.ZONED:
        return False
    stamps = [
        re.fullmatch(r".*[T ]00:00:00(\.0+)?[+-]([\d:]+)", t) for t in table.sample(rule.time.name)
    ]
    return all(stamps) and any(stamp and stamp[2].strip("0:") for stamp in stamps)
