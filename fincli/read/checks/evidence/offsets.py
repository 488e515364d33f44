"""The offsets from UTC that times are written with, in minutes, and a zone that has them."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Iterable
from itertools import chain

import polars as pl

from fincli.contract.clock import minutes_of_offset, zone_at_offset
from fincli.declarations.units import DAY, MINUTE, SECOND
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.values.times.rule import TimeRule
from fincli.read.values.times.spellings import Kind

_OFFSET = (
    r":\d\d(?:[.,]\d+)? ?(?:[AaPp][Mm] ?)?(?:UTC|GMT)? ?([+-]\d\d?(?::?\d\d)?)(?: UTC|\[.*\])?$"
)
# Many zones fit a change of the clocks. These are tried first, since results may name the zone.
_OF_MARKETS = (
    *("America/New_York", "America/Chicago", "Europe/London", "Europe/Berlin"),
    *("Europe/Helsinki", "Australia/Sydney"),
)
_STAMPS = {"offset": pl.Int64, "is_written": pl.Boolean, "time": pl.Int64}


def spelt(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _written(times: pl.Series) -> pl.Series:
    """Null for a time that has none, such as one that ends in Z."""
    times = as_text(times)
    first = re.search(_OFFSET, next(iter(times.drop_nulls().head(1)), ""))
    if first and times.str.ends_with(first.string[first.start(1) :]).all():
        return pl.repeat(minutes_of_offset(first[1]), times.len(), dtype=pl.Int64, eager=True)
    texts = times.str.strip_chars().str.extract(_OFFSET)
    minutes = {text: minutes_of_offset(text) for text in texts.drop_nulls().unique()}
    return texts.replace_strict(minutes, default=None, return_dtype=pl.Int64)


def first_beside_utc(binder: Binder, rule: TimeRule) -> int:
    """Of the input's samples; 0 if there is none. +00:00 may be London's winter, unlike Z."""
    name, table = rule.time.name, binder.table
    if not any(re.search(_OFFSET, text) for text in table.sample(name)):
        return 0
    later = (rows[name] for rows in table.stretches([name]))
    others = (
        sibling.first_rows([name])[name] for sibling in binder.siblings() if name in sibling.schema
    )
    for times in chain([pl.Series(table.sample(name))], later, others):
        written = _written(times)
        if (beside := written.filter(written != 0)).len():
            return int(beside[0])
    return 0


def extremes(tables: Iterable[Table], rule: TimeRule) -> pl.DataFrame:
    """For each `offset` on each of its own dates, the first and the last `time`."""
    name, parts = rule.time.name, [pl.DataFrame(schema=_STAMPS)]
    time, offset = pl.col("time"), pl.col("offset")
    for table in (table for table in tables if table.schema.get(name) == pl.String):
        for times in table.scan([name]):
            if (instants := rule.time.parse(times).get(Kind.ZONED)) is None:
                continue
            rows = pl.DataFrame({"time": instants, "offset": _written(times)}).drop_nulls("time")
            rows = rows.with_columns(offset.fill_null(0), is_written=offset.is_not_null())
            days = rows.group_by("offset", "is_written", date=(time + offset * MINUTE) // DAY)
            ends = days.agg(first=time.min(), last=time.max())
            parts += [ends.select("offset", "is_written", time=end) for end in ("first", "last")]
    return pl.concat(parts).unique()


def fits(stamps: pl.DataFrame, zone: str, *, by_date: bool = False) -> bool:
    """Whether the zone's clocks show each time as it is written, or at least its date."""
    clocks = zoneinfo.ZoneInfo(zone)
    for offset, time in stamps.select("offset", "time").iter_rows():
        instant = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=time // SECOND)
        shown, written = instant.astimezone(clocks), instant + dt.timedelta(minutes=offset)
        if shown.date() != written.date() or not (by_date or shown.time() == written.time()):
            return False
    return True


def zone_of(stamps: pl.DataFrame) -> str | None:
    if stamps["offset"].n_unique() == 1 and (fixed := zone_at_offset(stamps["offset"][0])):
        return fixed
    places = sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone)
    return next((zone for zone in (*_OF_MARKETS, *places) if fits(stamps, zone)), None)
