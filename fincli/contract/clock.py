"""What the integers in a time column mean: zone, trading day, buckets.

Inside fincli a time is Int64 nanoseconds: since 1970 UTC when zoned, since 1970 by the wall clock
when naive, and since midnight when the input has no dates.
"""

import re
import zoneinfo
from collections.abc import Sequence
from typing import TypeVar

import polars as pl
from msgspec import Struct

from fincli.contract.sessions import Sessions, sessions_of
from fincli.declarations.units import DAY, HOUR, WEEK, Months
from fincli.errors import UsageError, did_you_mean

_FIRST_MONDAY = 4 * DAY
_CHANGES_START, _CHANGES_END = 21 * HOUR, 4 * HOUR  # clocks are put back only at night


# Polars has no offsets of part of an hour, but these zones have kept theirs since 1986 or longer.
_AT_ODD_OFFSETS = {
    -570: "Pacific/Marquesas",
    270: "Asia/Kabul",
    330: "Asia/Kolkata",
    345: "Asia/Kathmandu",
    390: "Asia/Yangon",
    570: "Australia/Darwin",
}


def minutes_of_offset(text: str) -> int | None:
    """The minutes east of UTC in an offset such as +05:30 or UTC-4."""
    if not (offset := re.fullmatch(r"(?:UTC)?([+-])(\d\d?)(?::?([0-5]\d))?", text)):
        return None
    return (60 * int(offset[2]) + int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1)


def zone_at_offset(minutes: int) -> str | None:
    hours, rest = divmod(minutes, 60)
    return _AT_ODD_OFFSETS.get(minutes) if rest or not -12 <= hours <= 14 else f"Etc/GMT{-hours:+d}"


def zone_named(name: str, flag: str) -> str:
    """The IANA name for a zone or a fixed offset."""
    if name.upper() in ("UTC", "Z"):
        return "UTC"
    if (minutes := minutes_of_offset(name)) is not None:
        name = zone_at_offset(minutes) or name
    try:
        zoneinfo.ZoneInfo(name)
        pl.Series([0]).cast(pl.Datetime("ns")).dt.replace_time_zone(name)
    except (KeyError, ValueError, OSError, pl.exceptions.PolarsError):
        known = zoneinfo.available_timezones()
        same_city = sorted(z for z in known if z.lower().endswith("/" + name.lower()))
        hint = f" Did you mean {same_city[0]!r}?" if same_city else did_you_mean(name, known)
        remedy = hint or " Give a name such as America/New_York or UTC."
        raise UsageError(f"{flag} {name!r} is not a time zone.{remedy}") from None
    return name


def instant(wall: pl.Expr, zone: str, *, latest: bool = False) -> pl.Expr:
    """When the wall clock of `zone` shows `wall`; null in the hour that a clock change skips."""
    if zone == "UTC":
        return wall
    local = wall.cast(pl.Datetime("ns")).dt.replace_time_zone(
        zone, ambiguous="latest" if latest else "earliest", non_existent="null"
    )
    return local.cast(pl.Int64)


_Times = TypeVar("_Times", pl.Expr, pl.Series)


class Clock(Struct, frozen=True):
    dated: bool = True
    zone: str | None = None
    day_start: int = 0
    reopenings: Sequence[int] = ()  # times of day that follow hours which are left out
    is_overnight: bool = False  # undated times before `day_start` are a day larger
    calendar: str | None = None  # the exchange, outside whose sessions rows are left out

    @property
    def sessions(self) -> Sessions | None:
        return None if self.calendar is None else sessions_of(self.calendar)

    @property
    def kind(self) -> str:
        if not self.dated:
            return "times of day without a date"
        return "times with a zone" if self.zone else "times without a zone"

    def wall(self, time: pl.Expr) -> pl.Expr:
        if self.zone in (None, "UTC"):
            return time
        return self.typed(time).dt.replace_time_zone(None).cast(pl.Int64)

    def first_instant(self, wall: pl.Expr) -> pl.Expr:
        """The first moment at which the wall clock has reached `wall`."""
        if self.zone is None or self.zone == "UTC":
            return wall
        after_gap = wall - wall % HOUR + HOUR
        return pl.coalesce(instant(wall, self.zone), instant(after_gap, self.zone))

    def day(self, time: pl.Expr) -> pl.Expr:
        """A number that is equal for times of one trading day."""
        return (self._wall_reached(time, self.day_start, DAY) - self.day_start) // DAY

    def is_one_day(self, first: int, last: int) -> bool:
        if self.zone in (None, "UTC"):  # which spares a plan for each batch
            return (first - self.day_start) // DAY == (last - self.day_start) // DAY
        return pl.select(self.day(pl.lit(pl.Series([first, last])))).n_unique() == 1

    def _wall_reached(self, time: pl.Expr, origin: int, length: int) -> pl.Expr:
        """The wall clock, except that it doesn't go back over an edge at `origin + n * length`."""
        wall = self.wall(time)
        in_daytime = length % DAY == 0 and _CHANGES_END <= origin % DAY <= _CHANGES_START
        if self.zone in (None, "UTC") or in_daytime or not (origin % HOUR or length % HOUR):
            return wall
        edge = wall - (wall - origin) % length + length
        return pl.when(time >= self.first_instant(edge)).then(edge).otherwise(wall)

    def is_unbroken(self, since: pl.Expr, until: pl.Expr) -> pl.Expr:
        """Whether no trading day begins between two times, nor any hours after a break."""
        early, late, sessions = self.wall(since), self.wall(until), self.sessions
        return pl.all_horizontal(
            self.day(since) == self.day(until),
            *((early - edge) // DAY == (late - edge) // DAY for edge in self.reopenings),
            *([sessions.opened(since) == sessions.opened(until)] if sessions else []),
        )

    def bucket_start(self, time: pl.Expr, length: int) -> pl.Expr:
        if self._follows_wall(length):
            step = DAY if isinstance(length, Months) else length
            wall = self._wall_reached(time, self.day_start, step)
            return self.first_instant(self._floor(wall, length))
        if self.zone in (None, "UTC"):
            return self._floor(time, length)
        return time - (self.wall(time) - self.day_start) % length

    def bucket_end(self, start: pl.Expr, length: int) -> pl.Expr:
        return self.bucket_after(start, length, 1)

    def bucket_after(self, start: pl.Expr, length: int, count: pl.Expr | int) -> pl.Expr:
        """The start of the bucket that is `count` later."""
        if isinstance(length, Months):
            return self.first_instant(self._month_floor(self.wall(start), length, count))
        if self._follows_wall(length):
            return self.first_instant(self._floor(self.wall(start), length) + count * length)
        return start + count * length

    def origin_of_buckets(self, times: pl.Series, length: int) -> int | None:
        """Where the buckets of these times begin, modulo `length`; None if they are uneven."""
        if self._follows_wall(length) or not times.len():
            return None
        if self.zone in (None, "UTC"):
            return self._origin(length) % length
        ends = pl.lit(pl.Series([times.min(), times.max()], dtype=pl.Int64))
        first, last = pl.select(self.bucket_start(ends, length)).to_series()
        # Within a week the clock can't change and change back.
        is_even = not HOUR % length and not (last - first) % length and last - first <= WEEK
        return first % length if is_even else None

    def _origin(self, length: int) -> int:
        return self.day_start + (_FIRST_MONDAY if length % WEEK == 0 else 0)

    def _follows_wall(self, length: int) -> bool:
        # Buckets that divide an hour keep their length through a clock change; others stretch.
        return isinstance(length, Months) or (self.zone not in (None, "UTC") and length > HOUR)

    def _month_floor(self, wall: pl.Expr, length: Months, later: pl.Expr | int = 0) -> pl.Expr:
        if not self.dated:
            raise UsageError(
                f"a --window of months, quarters or years needs dates, but the input has "
                f"{self.kind}. Give --date, or --window all."
            )
        date = ((wall - self.day_start) // DAY).cast(pl.Date)
        month = (date.dt.year().cast(pl.Int64) - 1970) * 12 + date.dt.month() - 1
        first = (month // length.count + later) * length.count
        return pl.date(1970 + first // 12, first % 12 + 1, 1).cast(pl.Int64) * DAY + self.day_start

    def _floor(self, wall: pl.Expr, length: int) -> pl.Expr:
        if isinstance(length, Months):
            return self._month_floor(wall, length)
        if not (origin := self._origin(length)):
            return wall // length * length
        return (wall - origin) // length * length + origin

    def typed(self, time: _Times) -> _Times:
        """The time as users get it."""
        if not self.dated:
            return (time % DAY).cast(pl.Time)
        return time.cast(pl.Datetime("ns", self.zone))

    def on_the_wall(self, times: pl.Series) -> pl.Series:
        """As a condition sees them: local, and with no zone."""
        return pl.select(Clock(self.dated).typed(self.wall(pl.lit(times)))).to_series()

    def spell(self, time: int) -> str:
        typed = pl.select(self.typed(pl.lit(time, pl.Int64))).to_series()
        return str(typed.dt.to_string(iso_format(typed.dtype)).item())


class Start(Struct, frozen=True):
    ns: int
    is_daily: bool  # a time of day, on every date

    def for_rows(self, clock: Clock) -> pl.Expr:
        if not self.is_daily:
            return pl.lit(self.ns, pl.Int64)
        return clock.first_instant(clock.wall(pl.col("time")) // DAY * DAY + self.ns)


def iso_format(dtype: pl.DataType) -> str:
    """ISO 8601 with as many digits of the second as each value needs."""
    if not isinstance(dtype, pl.Datetime):
        return "%H:%M:%S%.f"
    return "%Y-%m-%dT%H:%M:%S%.f" + {None: "", "UTC": "Z"}.get(dtype.time_zone, "%:z")
