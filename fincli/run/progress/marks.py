"""A few rows from both ends of a file, by which its rows are known in another spelling."""

import re
import zlib
from collections.abc import Iterable

from msgspec import Struct

_AT_EACH_END = 4
_ISO_DATE_DIGITS = 8
_TIME = re.compile(
    r"(?<![\d.])(?:(?P<date>\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|20\d\d[01]\d[0-3]\d)"
    r"(?!\d)[-T ]?|(?=\d\d?:\d\d))"
    r"(?:(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:\.(?P<fraction>\d+))?(?:Z|[-+]\d\d:?\d\d)?)?"
)
_EPOCH = re.compile(r"(?<![\w.])1\d{9}(?:\d{3}){0,3}(?:\.\d+)?(?![\w.])")
_CELL = re.compile(r"""[^\s,;|"'=:{}\x01\ufeff]+""")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")
_ROW_CELL = re.compile(r"""(?:^|[\t,;|"=:])\s*[-+]?\d[-\d.:/TZ+ ]*(?:$|[\t\r,;|"}\x01])""")


class Mark(Struct, frozen=True, array_like=True):
    time: str  # its digits; empty if the row has none
    terms: int  # a checksum of its other cells, in any order


def is_row(line: str) -> bool:
    """As against a header, which has no cell that is a number or a time."""
    return bool(_ROW_CELL.search(line))


def mark_of(line: str) -> Mark:
    times = []

    def taken_out(time: re.Match[str]) -> str:
        times.append(re.sub(r"\D", "", time["date"] or ""))
        if clock := time["clock"]:
            hour, _, rest = clock.partition(":")
            times.append(hour.zfill(2) + rest.replace(":", "").ljust(4, "0"))
            times.append((time["fraction"] or "").rstrip("0"))
        return ","

    line = _TIME.sub(taken_out, line)
    if not times and (epoch := _EPOCH.search(line)):
        times, line = [epoch[0]], line.replace(epoch[0], "", 1)
    cells = sorted(
        cell.rstrip("0").rstrip(".") if "." in cell and _NUMBER.fullmatch(cell) else cell
        for cell in _CELL.findall(line.lower())
    )
    return Mark("".join(times), zlib.crc32(",".join(cells).encode()))


def marks_of(lines: Iterable[str]) -> list[Mark]:
    return [mark_of(line) for line in lines if is_row(line)]


def at_ends(lines: list[str]) -> tuple[Mark, ...]:
    """Of the first rows and of the last."""
    first: list[str] = []
    last: list[str] = []
    unseen = lines[::-1]
    while unseen and len(first) < _AT_EACH_END:
        first += filter(is_row, [unseen.pop()])
    unseen.reverse()
    while unseen and len(last) < _AT_EACH_END:
        last += filter(is_row, [unseen.pop()])
    return tuple(map(mark_of, first + last[::-1]))


def are_repeated(counted: tuple[Mark, ...], new: list[Mark]) -> bool:
    """Whether more of the new rows are counted ones than chance would have it."""
    if not all(mark.time for mark in counted):
        ends = (*new[:_AT_EACH_END], *new[_AT_EACH_END:][-_AT_EACH_END:])
        return len(set(counted)) > _AT_EACH_END and ends == counted
    shared = len(set(counted).intersection(new))
    return shared > 1 or (shared == 1 and min(len(set(counted)), len(set(new))) <= 2)


def are_amended(counted: tuple[Mark, ...], new: list[Mark]) -> bool:
    """Whether new rows that repeat counted ones have another row in place of one of those."""
    times, rows = {mark.time for mark in new if mark.time}, set(new)
    if times and min(times) > min(mark.time for mark in counted):
        times.remove(min(times))  # a download may begin amid the trades of one moment
    return any(mark.time in times and mark not in rows for mark in counted)


def after_last_moment(counted: tuple[Mark, ...], new: list[Mark]) -> list[Mark]:
    """Equal trades of one moment may lie on both sides of a rotation."""
    return [mark for mark in new if not counted or mark.time != counted[-1].time]


def begin_together(counted: tuple[Mark, ...], new: tuple[Mark, ...]) -> bool:
    """At a moment that has both a date and a time of day."""
    first = counted[0].time if counted else ""
    return len(first) > _ISO_DATE_DIGITS and [first] == [mark.time for mark in new[:1]]


def are_of_one_period(counted: tuple[Mark, ...], new: tuple[Mark, ...]) -> bool | None:
    """Whether the new rows may be a correction of the counted ones. None if no time tells."""
    before, after = ([mark.time for mark in marks if mark.time] for marks in (counted, new))
    if not (before and after):
        return None
    if min(before) < max(before) == min(after):  # the same second may end one and begin the next
        return False
    is_shifted = (
        len(counted) > 1
        and [mark.terms for mark in counted] == [mark.terms for mark in new]
        and before[0][:_ISO_DATE_DIGITS] == after[0][:_ISO_DATE_DIGITS]
    )
    return is_shifted or (min(after) <= max(before) and min(before) <= max(after))
