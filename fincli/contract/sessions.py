"""An exchange's regular sessions, from the package exchange_calendars."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import cache

import polars as pl
from msgspec import Struct

from fincli.declarations.options import Options
from fincli.declarations.units import DAY
from fincli.errors import DataError, UsageError, missing_extra

_EARLIEST = "1990-01-01"  # the package gives earlier years hours that they did not have


class Sessions(Struct, frozen=True):
    """Times are nanoseconds since 1970 UTC. A span holds its start but not its end."""

    code: str
    zone: str
    opens: pl.Series  # of each unbroken span of trading, of which a lunch break makes two
    ends: pl.Series
    closes: pl.Series  # of each day
    known: tuple[int, int]  # the span that the calendar covers

    def opened(self, time: pl.Expr) -> pl.Expr:
        """How many spans have begun by then."""
        return _looked_up(time, lambda times: self.opens.search_sorted(times, "right"))

    def meet(self, since: pl.Expr, until: pl.Expr) -> pl.Expr:
        """Whether the exchange is open at some moment from `since` until just before `until`."""
        ended = _looked_up(since, lambda times: self.ends.search_sorted(times, "right"))
        return self.opened(until - 1) > ended

    def hold(self, time: pl.Expr) -> pl.Expr:
        return self.meet(time, time + 1)

    def last_close(self, time: pl.Expr) -> pl.Expr:
        closes = pl.concat([self.closes.clear(1), self.closes])
        return _looked_up(time, lambda times: closes[self.closes.search_sorted(times, "right")])

    def require_known(self, times: pl.Series) -> None:
        since, until = self.known
        if (outside := times.filter((times < since) | (times >= until))).len():
            named = pl.Series([outside[0], since, until - 1]).cast(pl.Datetime("ns", self.zone))
            date, first, last = named.dt.date()
            raise DataError(
                f"the date {date} is outside the calendar {self.code}, which runs from {first} to "
                f"{last}. Leave such rows out with --from and --to, or give --tz and --hours."
            )


def _looked_up(time: pl.Expr, look_up: Callable[[pl.Series], pl.Series]) -> pl.Expr:
    moments = time.map_batches(lambda t: look_up(t).cast(pl.Int64), pl.Int64, is_elementwise=True)
    return pl.when(time.is_not_null()).then(moments)


@cache
def sessions_of(code: str) -> Sessions:
    try:
        import exchange_calendars
    except ImportError:
        raise missing_extra("--calendar", "calendar") from None

    codes = {name.upper(): name for name in exchange_calendars.get_calendar_names()}
    if (name := codes.get(code.upper())) is None:
        near = [codes[close] for close in get_close_matches(code.upper(), codes, n=5, cutoff=0.5)]
        hint = f" The nearest are {', '.join(near)}." if near else ""
        raise UsageError(
            f"--calendar {code!r} is not known.{hint} Give an exchange's ISO 10383 code, such as "
            "XNYS, XLON or XHKG."
        )
    try:
        calendar = exchange_calendars.get_calendar(name, start=_EARLIEST)
    except ValueError:  # its records begin later
        start = exchange_calendars.get_calendar(name).bound_min()
        calendar = exchange_calendars.get_calendar(name, start=start)
    days = pl.DataFrame(
        pl.Series(edge, calendar.schedule[edge].to_numpy("datetime64[ns]")).cast(pl.Int64)
        for edge in ("open", "break_start", "break_end", "close")
    )
    opens = pl.concat([days["open"], days["break_end"]]).drop_nulls().sort()
    ends = pl.concat([days["break_start"], days["close"]]).drop_nulls().sort()
    zone = str(calendar.tz)
    midnights = pl.Series([calendar.first_session.value, calendar.default_end().value + DAY])
    first, last = midnights.cast(pl.Datetime("ns")).dt.replace_time_zone(zone).cast(pl.Int64)
    return Sessions(
        name,
        zone,
        opens.filter(~opens.is_in(ends.implode())),  # trading that goes straight on is one span
        ends.filter(~ends.is_in(opens.implode())),
        days["close"],
        (min(first, opens[0]), max(last, ends[-1])),
    )


def zone_of(options: Options) -> str | None:
    """That of --tz, or else that of --calendar."""
    if options.tz is not None:
        return str(options.tz)
    return None if options.calendar is None else sessions_of(options.calendar).zone
