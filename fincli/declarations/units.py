"""Option values as people type them: durations, times of day, amounts, lists."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from fractions import Fraction

from fincli.errors import UsageError

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND}

Duration = str | timedelta
Durations = Duration | Sequence[Duration]
Names = str | Sequence[str]
Amounts = str | float | Sequence[str | float]
Pairs = str | Mapping[str, str | float]  # "volume=500", or a dict for it

_UNITS = NANOSECONDS | {
    **dict.fromkeys(["sec", "second", "seconds"], SECOND),
    **dict.fromkeys(["m", "min", "minute", "minutes"], MINUTE),
    **dict.fromkeys(["h", "H", "hour", "hours"], HOUR),
    **dict.fromkeys(["d", "D", "day", "days"], DAY),
    "w": WEEK,
}
_TERM = re.compile(r"(\d{1,30}(?:\.\d{1,30})?) ?([a-zA-Z]+)")
_LONGEST = 36_525 * DAY
_MEAN_MONTH = _LONGEST // 1_200
_MONTHS_IN = {
    **dict.fromkeys(["mo", "month", "months"], 1),
    **dict.fromkeys(["q", "Q", "quarter", "quarters"], 3),
    **dict.fromkeys(["y", "Y", "year", "years"], 12),
}


class Months(int):
    """The mean length of a bucket of calendar months. `Clock` finds its true edges."""

    @property
    def count(self) -> int:
        return self // _MEAN_MONTH


def items(value: Amounts | Durations | Pairs | None) -> list[str]:
    """The distinct items of comma-separated texts, one or several, as text."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        value = [f"{key}={setting}" for key, setting in value.items()]
    parts = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    texts = (_spell(part) if isinstance(part, timedelta) else str(part) for part in parts)
    return list(dict.fromkeys(item.strip() for text in texts for item in text.split(",")))


def _spell(span: timedelta) -> str:
    ns = span // timedelta(microseconds=1) * 1_000 + getattr(span, "nanoseconds", 0)  # of pandas
    unit = next(name for name in ("d", "h", "m", "s", "ms", "us", "ns") if ns % _UNITS[name] == 0)
    return f"{ns // _UNITS[unit]}{unit}"


def duration(value: Duration, flag: str, *, zero: bool = False) -> int:
    """Nanoseconds in `500ms`, `1.5h` or `1h30m`."""
    text = _spell(value) if isinstance(value, timedelta) else str(value).strip()
    if zero and text == "0":
        return 0
    terms = _TERM.findall(text)
    if any(unit in _MONTHS_IN for _, unit in terms):
        raise UsageError(
            f"{flag} {text} has no fixed length: months, quarters and years serve only as a whole "
            "--window, such as 1mo or 2y. Give days instead, such as 30d."
        )
    if len(terms) == 1 and terms[0][1] == "M":
        count = terms[0][0]
        months = f"{count}mo for months" if flag == "--window" else "days for months, such as 30d"
        raise UsageError(
            f"{flag} {text!r} has an unclear unit. Write {count}m for minutes, or {months}."
        )
    if not terms or _TERM.sub("", text) or any(unit not in _UNITS for _, unit in terms):
        calendar = ", mo, q, y" if flag == "--window" else ""
        raise UsageError(
            f"{flag} {text!r} is not a duration. Give a number and a unit "
            f"(ns, us, ms, s, m, h, d, w{calendar}), such as 500ms, 1m or 1h30m."
        )
    ns = sum(Fraction(count) * _UNITS[unit] for count, unit in terms)
    if ns != int(ns) or not (0 if zero else 1) <= ns <= _LONGEST:
        raise UsageError(f"{flag} {text} must be whole nanoseconds, above 0 and under 100 years.")
    return int(ns)


def bucket_length(value: Duration) -> int:
    """Nanoseconds in a --window, which may also be `1mo`, `1q` or `1y`."""
    term = _TERM.fullmatch(str(value).strip())
    if not term or term[2] not in _MONTHS_IN:
        return duration(value, "--window")
    months = Fraction(term[1]) * _MONTHS_IN[term[2]]
    if months != int(months) or not 0 < months * _MEAN_MONTH <= _LONGEST:
        raise UsageError(f"--window {term[0]} must be whole months, above 0 and under 100 years.")
    return Months(int(months) * _MEAN_MONTH)


def durations(value: Durations | None, flag: str, *, zero: bool = False) -> dict[str, int]:
    """Each duration of a list, under the spelling that will label its column."""
    return {text: duration(text, flag, zero=zero) for text in items(value)}


def horizons(value: Durations | None) -> dict[str, int]:
    """Like `durations`, of which some may be negative."""
    sizes = {text: duration(text.removeprefix("-"), "--horizon") for text in items(value)}
    return {text: -size if text.startswith("-") else size for text, size in sizes.items()}


def time_of_day(text: str, flag: str) -> int:
    """Nanoseconds since midnight in `17:00` or `09:30:00.5`."""
    if match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", text.strip()):
        hours, minutes, seconds = match.groups("0")
        ns = int(hours) * HOUR + int(minutes) * MINUTE + int(Fraction(seconds) * SECOND)
        if ns <= DAY:
            return ns
    raise UsageError(f"{flag} {text!r} is not a time of day. Write it as 09:30 or 09:30:15.")


def amount(value: str | float, flag: str, *, zero: bool = False) -> float:
    """A finite number above 0."""
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf or (number == 0 and not zero):
        raise UsageError(f"{flag} must be a number {'from' if zero else 'above'} 0, not {value!r}.")
    return number


def count(value: str | int, flag: str) -> int:
    """A whole number from 1."""
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", str(value)):
        raise UsageError(f"{flag} must be a whole number from 1, not {value!r}.")
    return int(value)


def choice(value: str, flag: str, allowed: Sequence[str]) -> str:
    if value not in allowed:
        raise UsageError(f"{flag} must be one of {', '.join(allowed)}; got {value!r}.")
    return value
