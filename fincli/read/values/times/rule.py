"""Reading a file's times, once it is known how they are written."""

from typing import Literal

import polars as pl
from msgspec import Struct

from fincli.contract.clock import Clock, instant
from fincli.contract.remarks import Remarks
from fincli.declarations.units import DAY, HOUR, MINUTE, NANOSECONDS
from fincli.engine import buffers
from fincli.errors import UsageError, first_line
from fincli.kernels.bounds import lie_between
from fincli.read.values.cells import Faults, as_text
from fincli.read.values.times.epochs import LATEST, parse_epochs
from fincli.read.values.times.spellings import Kind
from fincli.read.values.times.text_columns import Times, parse_formatted, parse_text
from fincli.read.vocabulary.settings import FLAGS_THAT_BORE, Settings

LONGEST_STEP = 12 * HOUR  # against the run of a file, a longer one is a step over midnight
IN_REPEATED_HOUR = "times in the hour that {} repeats"  # a tally
_EXCEL_DAY_1 = -25_568 * DAY


class Column(Struct, frozen=True):
    """How one column of dates or times is written."""

    name: str
    style: Literal["typed", "text", "formatted", "epoch", "since midnight"]
    detail: str | None = None  # the format or the unit
    day_first: bool | None = None
    drops_date: bool = False  # times of day, which were given a date only to be stored
    drops_zone: bool = False

    def parse(self, values: pl.Series) -> Times:
        if self.drops_date:
            times = self._parse(_as_written(values))
            return {Kind.CLOCK: _any_of(times, values.len()) % DAY}
        return self._parse(_as_written(values) if self.drops_zone else values)

    def as_datetimes(self, values: pl.Series) -> pl.Series:
        return _any_of(self.parse(values), values.len()).cast(pl.Datetime("ns"))

    def _parse(self, values: pl.Series) -> Times:
        if self.style == "typed":
            return _typed(values)
        if self.style == "text":
            return parse_text(as_text(values), self.day_first)
        if self.style == "formatted":
            try:
                return parse_formatted(as_text(values), self.detail or "")
            except pl.exceptions.PolarsError as error:
                raise UsageError(
                    f"--time-format {self.detail!r} is not usable ({first_line(error)}). "
                    "Write it like '%d/%m/%Y %H:%M:%S', or as dmy or mdy."
                ) from None
        ns = parse_epochs(values, self.detail)
        if self.style == "since midnight":
            return {Kind.CLOCK: ns.set(~ns.is_between(0, DAY, "left").fill_null(True), None)}
        if self.detail != "excel":
            return {Kind.ZONED: ns}
        # Below 1, a value is a time of day. A column holds either those or dates.
        misfit = ns > _EXCEL_DAY_1 + 2 * DAY if self.drops_date else ns < _EXCEL_DAY_1
        return {Kind.NAIVE: ns.set(misfit.fill_null(False), None)}

    @property
    def complaint(self) -> str:
        if self.style == "formatted":
            return f"does not fit the time format {self.detail!r} (see --time-format)"
        if self.detail == "excel":
            return "is not of the column's kind: dates, from 1 up, or times of day, below 1"
        if self.style == "text":
            return "is not a time that fincli knows (--time-format can describe it)"
        return "is not a time in range (--time-unit or --time-format can describe it)"


def kind_of(dtype: pl.DataType) -> Kind:
    if dtype in (pl.Time, pl.Duration):
        return Kind.CLOCK
    return Kind.ZONED if getattr(dtype, "time_zone", None) else Kind.NAIVE


def _as_written(values: pl.Series) -> pl.Series:
    """Without their zone, so that a date stays the one that the file shows."""
    if getattr(values.dtype, "time_zone", None):
        return values.dt.replace_time_zone(None)
    if values.dtype == pl.String and values.str.contains(":", literal=True).any():
        return values.str.replace(r"(:\d\d(?:\.\d+)?) ?(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?$", "${1}")
    return values


def _typed(values: pl.Series) -> Times:
    dtype, kind = values.dtype, kind_of(values.dtype)
    unit = DAY if dtype == pl.Date else NANOSECONDS[getattr(dtype, "time_unit", "ns")]
    counts = values.cast(pl.Int64)
    low, high = (0, DAY // unit - 1) if kind == Kind.CLOCK else (-LATEST // unit, LATEST // unit)
    if not all(lie_between(words, 0, high) for _, words in buffers.chunks(counts, "Q")):
        counts = counts.set(~counts.is_between(low, high).fill_null(True), None)
    return {kind: counts * unit if unit > 1 else counts}


class TimeRule(Struct, frozen=True):
    time: Column
    kind: Kind  # of the file's times, once they have any date that is known
    date: Column | None = None
    fixed_date: int | None = None
    millis: str | None = None
    input_zone: str | None = None
    own_zone: str | None = None  # for the output, where --tz is not given
    millis_unit: str = "ms"  # that column may also count a finer part of the second
    is_of_day: bool = False  # no row has a date of its own
    overnight_from: int = 0  # such rows' times before this one follow midnight

    @property
    def columns(self) -> list[str]:
        return [self.time.name, *filter(None, [self.date.name if self.date else None, self.millis])]

    @property
    def is_dated(self) -> bool:
        return self.kind != Kind.CLOCK

    def clock(self, settings: Settings, day_start: int) -> Clock:
        if not self.is_dated:
            if settings.tz and self.input_zone != settings.tz:
                raise UsageError("times of day can't change zone without their date. Give --date.")
            return Clock(False, None, day_start, is_overnight=self.overnight_from > 0)
        zone = (self.own_zone or "UTC") if self.kind == Kind.ZONED else self.input_zone
        return Clock(True, settings.tz or (zone and (settings.clock or zone)), day_start)

    def read(self, raw: pl.DataFrame, clock: Clock, faults: Faults, remarks: Remarks) -> pl.Series:
        values = raw[self.time.name]
        times = self.time.parse(values)
        faults.unread(values, _any_of(times, raw.height), self.time.complaint)
        if Kind.CLOCK in times and self.overnight_from:
            times[Kind.CLOCK] += (times[Kind.CLOCK] < self.overnight_from).cast(pl.Int64) * DAY
        if Kind.CLOCK in times and self.date is None:
            remarks.see(FLAGS_THAT_BORE, [(None, "date")])
        if Kind.CLOCK in times and (midnight := self._midnight(raw, faults)) is not None:
            dated = {Kind.CLOCK: times.pop(Kind.CLOCK) + midnight}
            times[Kind.NAIVE] = _any_of(dated | _only(times, Kind.NAIVE), raw.height)
        if Kind.NAIVE in times and clock.zone and self.input_zone:
            remarks.see(FLAGS_THAT_BORE, [(None, "input_tz")])
            local = {Kind.NAIVE: self._localised(times.pop(Kind.NAIVE), self.input_zone, faults)}
            times[Kind.ZONED] = _any_of(local | _only(times, Kind.ZONED), raw.height)
        expected = Kind.ZONED if clock.zone else Kind.NAIVE if clock.dated else Kind.CLOCK
        for kind in times.keys() - {expected}:
            flag = "--date" if Kind.CLOCK in (kind, expected) else "--input-tz"
            why = f"is {kind.value}, among {clock.kind} (give {flag})"
            faults.add(values.name, times[kind].is_not_null(), why)
        ns = _any_of(_only(times, expected), raw.height)
        if self.millis:
            millis = as_text(raw[self.millis]).cast(pl.Int64, strict=False)
            faults.unread(raw[self.millis], millis, f"is not a number of {self.millis_unit}")
            ns += millis * NANOSECONDS[self.millis_unit]
        return ns.alias("time")

    def read_leniently(self, raw: pl.DataFrame, settings: Settings) -> pl.Series:
        """With null for what can't be read, and nothing said."""
        return self.read(raw, self.clock(settings, 0), Faults(raw), Remarks())

    def _midnight(self, raw: pl.DataFrame, faults: Faults) -> pl.Series | int | None:
        if self.date is None:
            return self.fixed_date
        dates = self.date.parse(_as_written(raw[self.date.name]))
        midnight = _any_of({k: v for k, v in dates.items() if k != Kind.CLOCK}, raw.height)
        faults.unread(raw[self.date.name], midnight, self.date.complaint)
        return midnight // DAY * DAY

    def _localised(self, wall: pl.Series, zone: str, faults: Faults) -> pl.Series:
        if zone == "UTC":
            return wall
        # Clocks change on a whole minute, and converting distinct minutes is far quicker.
        minute = pl.col("minute")
        minutes = (wall // MINUTE * MINUTE).alias("minute")
        runs = minutes.rle().struct.unnest().rename({"value": "minute"})
        shifts = runs.select(
            first=instant(minute, zone) - minute, last=instant(minute, zone, latest=True) - minute
        )
        is_twice = (shifts["first"] != shifts["last"]).fill_null(False)
        is_placed, is_second = _passes(runs["minute"], is_twice)
        if (is_unplaced := is_twice & ~is_placed).any():
            faults.tally(IN_REPEATED_HOUR.format(zone), is_unplaced.gather(minutes.rle_id()))
        ns = wall + shifts["last"].zip_with(is_second, shifts["first"]).gather(minutes.rle_id())
        why = f"never showed on the clocks of {zone} (check --input-tz)"
        faults.add(self.time.name, ns.is_null() & wall.is_not_null(), why)
        return ns


def _passes(minutes: pl.Series, is_twice: pl.Series) -> tuple[pl.Series, pl.Series]:
    """In a repeated hour: which minutes the order places, and which come second.

    The order tells only if the times step back once within that hour, and nowhere else around it.
    """
    if not is_twice.any():
        return is_twice, is_twice
    step, twice = pl.col("minute").diff(), pl.col("twice")
    falls, stretch = (step < 0).fill_null(False), twice.rle_id()
    rows = pl.DataFrame({"minute": minutes, "twice": is_twice}).with_columns(
        back=falls & twice & twice.shift(fill_value=False), runs_on=falls.sum() <= (step > 0).sum()
    )
    is_placed = twice & pl.col("runs_on") & (pl.col("back").sum().over(stretch) == 1)
    placed, second = rows.select(
        is_placed, second=is_placed & (pl.col("back").cum_sum().over(stretch) > 0)
    )
    return placed, second


def _only(times: Times, kind: Kind) -> Times:
    return {kind: times[kind]} if kind in times else {}


def _any_of(times: Times, height: int) -> pl.Series:
    if not times:
        return pl.repeat(None, height, dtype=pl.Int64, eager=True)
    first, *others = times.values()
    return pl.select(pl.coalesce(first, *others)).to_series() if others else first
