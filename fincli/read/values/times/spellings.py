"""One date or time, in any of its usual spellings."""

import datetime as dt
import re
from contextlib import suppress
from enum import Enum
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fincli.declarations.units import DAY, HOUR, MINUTE, SECOND

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_EPOCH = dt.date(1970, 1, 1).toordinal()
YEARS = range(1800, 2162)  # in nanoseconds, and so with room for any window, these fit in Int64

# Day and month, in an order that the text itself may not tell.
DAY_AND_MONTH = r"^(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<y>\d{4}|\d\d)"
_DATES = [
    "(?a)" + pattern
    for pattern in (
        r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)日?",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        DAY_AND_MONTH,
        r"(?P<d>\d\d?)[-./ ]*(?P<name>[a-z]{3})[a-z]*[-.,/ ]*(?P<y>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3})[a-z]*\.?[- ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<y>\d{4})",
        r"(?P<y>\d{4})[-/ ](?P<name>[a-z]{3})[a-z]*[-/ ](?P<d>\d\d?)",
    )
]
AS_OF = " as of "
_NO_DAYS = "^0(d| days? )"  # how kdb+ and pandas write a span since midnight
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_ZONE = r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)? ?(?P<sign>[+-])(?P<zh>\d\d?)(?::?(?P<zm>[0-5]\d))?)"
_CLOCKS = [
    rf"(?a){clock}(?:{_ZONE}(?: utc|\[[\w/+-]+\])?)?"
    for clock in (
        r"(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d)(?:[.,:](?P<f>\d+))?)?"
        r"(?: ?(?P<half>[ap])\.?m\.?)?",
        r"(?P<h>\d\d)(?P<m>[0-5]\d)(?:(?P<s>[0-5]\d)[.,]?(?P<f>\d+)?)?(?P<half>)",
    )
]
_ZONE_NAME = r"[A-Z][A-Za-z_]+(?:/[A-Z][\w+-]+){1,2}|Japan|Hongkong"
# Not CST or IST, each of which stands for several markets' zones.
_ABBREVIATIONS = {
    **dict.fromkeys(["EST", "EDT"], "America/New_York"),
    **dict.fromkeys(["PST", "PDT"], "America/Los_Angeles"),
    **dict.fromkeys(["CET", "CEST"], "Europe/Berlin"),
    "JST": "Asia/Tokyo",
    "HKT": "Asia/Hong_Kong",
}
_BETWEEN = r"^(?:,? +(?:at )?|[td_;-])?"


class Kind(Enum):
    CLOCK = "a time of day with no date"
    NAIVE = "a time with no zone"
    ZONED = "a time with a zone"


class Stamp(NamedTuple):
    ns: int
    kind: Kind


@lru_cache(maxsize=2**14)
def parse_stamp(text: str, day_first: bool | None = None) -> Stamp | None:
    """None if the text is no time, or if it needs `day_first` and that is not known."""
    text = text.rpartition(AS_OF)[2]  # booked on one day, and traded on the other
    if zone := zone_after(text):
        wall, written = text.rsplit(maxsplit=1)
        return _in_zone(parse_stamp(wall, day_first), zone, written)
    text = re.sub(_WEEKDAY, "", " ".join(text[:80].lower().split()))
    if len(text) == len("YYYYMMDDHH") and text.isdigit():
        text += "00"
    if (clock := re.fullmatch(_CLOCKS[0], re.sub(_NO_DAYS, "", text))) and not clock["zone"]:
        since_midnight = _since_midnight(clock)
        return None if since_midnight is None else Stamp(since_midnight, Kind.CLOCK)
    date = next(filter(None, (re.match(pattern, text) for pattern in _DATES)), None)
    if date is None or (midnight := _midnight(date.groupdict(), day_first)) is None:
        return None
    if not (rest := text[date.end() :]):
        return Stamp(midnight, Kind.NAIVE)
    if rest[0].isdigit() and not date[0].isdigit():
        return None
    rest = re.sub(_BETWEEN, "", rest.removeprefix(":") if "name" in date.groupdict() else rest)
    clock = next(filter(None, (re.fullmatch(pattern, rest) for pattern in _CLOCKS)), None)
    if clock is None or (since_midnight := _since_midnight(clock)) is None:
        return None
    if not clock["zone"]:
        return Stamp(midnight + since_midnight, Kind.NAIVE)
    offset = int(clock["zh"] or 0) * HOUR + int(clock["zm"] or 0) * MINUTE
    if offset > 18 * HOUR:
        return None
    return Stamp(
        midnight + since_midnight + (offset if clock["sign"] == "-" else -offset), Kind.ZONED
    )


def zone_after(text: str) -> str | None:
    """The zone whose name follows a time, as in 09:50:00 US/Central or 09:50:00 EDT."""
    named = re.search(rf"[\dmM] +({_ZONE_NAME}|{'|'.join(_ABBREVIATIONS)})\s*$", text)
    with suppress(KeyError, ValueError, OSError):
        return named and ZoneInfo(_ABBREVIATIONS.get(named[1], named[1])).key
    return None


def _in_zone(wall: Stamp | None, zone: str, written: str) -> Stamp | None:
    """None too where the text can't place it: in an hour that repeats, or as EST in summer."""
    if wall is None or wall.kind != Kind.NAIVE:
        return None
    moment = dt.datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + dt.timedelta(
        seconds=wall.ns // SECOND
    )
    readings = (moment, moment.replace(fold=1))
    offsets = [m.utcoffset() for m in readings if written in (zone, m.tzname())]
    if len(set(offsets)) != 1 or offsets[0] is None:
        return None
    return Stamp(wall.ns - int(offsets[0].total_seconds()) * SECOND, Kind.ZONED)


def is_day_first(first: int, second: int) -> bool | None:
    """What a date's first two numbers tell of their order, if anything."""
    return first > 12 if (first > 12) != (second > 12) else None


def _midnight(parts: dict[str, str], day_first: bool | None) -> int | None:
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if "name" in parts:
        month = _MONTHS.index(parts["name"]) + 1 if parts["name"] in _MONTHS else 0
        day = int(parts["d"])
    elif "a" in parts:
        a, b = int(parts["a"]), int(parts["b"])
        day_first = is_day_first(a, b) if day_first is None else day_first
        if day_first is None and a != b:
            return None
        day, month = (a, b) if day_first else (b, a)
    else:
        day, month = int(parts["d"]), int(parts["m"])
    try:
        return (dt.date(year, month, day).toordinal() - _EPOCH) * DAY if year in YEARS else None
    except ValueError:
        return None


def _since_midnight(clock: re.Match[str]) -> int | None:
    hour = int(clock["h"])
    if hour > (12 if clock["half"] else 23):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    fraction = int((clock["f"] or "").ljust(9, "0")[:9])
    return hour * HOUR + int(clock["m"]) * MINUTE + int(clock["s"] or 0) * SECOND + fraction
