"""--sym, --from, --to and --hours."""

import re

import polars as pl

from fincli.contract.clock import Clock, Start
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.errors import UsageError
from fincli.read.values.times.epochs import parse_epochs
from fincli.read.values.times.spellings import Kind, Stamp, parse_stamp

_TIME = pl.col("time")


def _moment(value: object, flag: str, clock: Clock) -> tuple[pl.Expr, int]:
    """What to compare for a bound, and with which number."""
    text = str(value).strip()
    stamp = parse_stamp(text)
    if stamp is None and (epoch := parse_epochs(pl.Series([text]), None)[0]) is not None:
        stamp = Stamp(epoch, Kind.ZONED)
    if stamp is None:
        raise UsageError(
            f"{flag} {text!r} is not a time of the years 1800 to 2160. "
            "Write it as 2024-03-25, 2024-03-25T09:30 or 09:30."
        )
    if stamp.kind == Kind.CLOCK and clock.is_overnight:
        is_next_day = stamp.ns < clock.day_start + (flag == "--to")
        return _TIME, stamp.ns + is_next_day * units.DAY
    if stamp.kind == Kind.CLOCK:
        return (clock.wall(_TIME) % units.DAY if clock.dated else _TIME), stamp.ns
    if not clock.dated or (stamp.kind == Kind.ZONED and not clock.zone):
        remedy = "--input-tz" if clock.dated else "--date"
        raise UsageError(
            f"{flag} {text} is {stamp.kind.value}, but the input has {clock.kind}. Give {remedy}."
        )
    if stamp.kind == Kind.ZONED:
        return _TIME, stamp.ns
    return _TIME, pl.select(clock.first_instant(pl.lit(stamp.ns, pl.Int64))).item()


def spans_of(hours: units.Names | None) -> list[tuple[int, int]]:
    """The times of day at which each part of --hours opens and closes."""
    spans = []
    for span in units.items(hours):
        if not (match := re.fullmatch("([^-]+)-([^-]+)", span)):
            raise UsageError(f"--hours {span!r} is not a span of the day. Write it as 09:30-16:00.")
        opens, closes = (units.time_of_day(text, "--hours") for text in match.groups())
        spans.append((opens, closes))
    return spans


def _is_within(now: pl.Expr, spans: list[tuple[int, int]]) -> pl.Expr:
    return pl.any_horizontal(
        (now >= opens) & (now < closes) if opens < closes else (now >= opens) | (now < closes)
        for opens, closes in spans
    )


def reopenings(hours: units.Names | None) -> tuple[int, ...]:
    """The times of day at which --hours resume after leaving some out."""
    spans = spans_of(hours)
    return tuple(
        opens
        for opens, _ in spans
        if not pl.select(_is_within(pl.lit((opens - 1) % units.DAY), spans)).item()
    )


def time_conditions(
    options: Options, clock: Clock, *, defer_start: bool
) -> tuple[list[pl.Expr], Start | None]:
    """The conditions on a row's time, and --from if it is left to the measure."""
    conditions, deferred = [], None
    start, end = (
        None if value is None else _moment(value, flag, clock)
        for value, flag in ((options.start, "--from"), (options.end, "--to"))
    )
    if start and end and start[0].meta.eq(end[0]) and start[1] > end[1]:
        raise UsageError(f"--from {options.start} is after --to {options.end}. Swap them.")
    if start and defer_start:
        deferred = Start(start[1], is_daily=start[0] is not _TIME)
    elif start:
        conditions.append(start[0] >= start[1])
    if end:
        conditions.append(end[0] < end[1])
    if options.hours is not None:
        conditions.append(_is_within(clock.wall(_TIME) % units.DAY, spans_of(options.hours)))
    return conditions, deferred
