"""Working out from a sample how a file writes its times."""

import re
from collections.abc import Iterable
from itertools import islice

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.state_keys import Remembered
from fincli.declarations.units import DAY, NANOSECONDS
from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled
from fincli.read.values.times.epochs import is_before_1980, unit_of
from fincli.read.values.times.rule import Column, TimeRule, kind_of
from fincli.read.values.times.spellings import (
    DAY_AND_MONTH,
    Kind,
    is_day_first,
    parse_stamp,
    zone_after,
)
from fincli.read.values.times.text_columns import has_clock, has_date

_NUMBER = r"-?[0-9]{1,20}([.,][0-9]*)?"
_DAY_ORDERS = {"dmy": True, "mdy": False}
_SMALL = 20_000  # seconds; any more could as well be a spreadsheet's date, or HHMMSS
# What a time of day is dated by Excel (1899-12-30 or 31), pandas (1900-01-01) and R (1970-01-01).
_STAND_IN_DAYS = [-25_569, -25_568, -25_567, -1, 0]
_OTHER_DATES = "(?i)exp|matur|settle|deliver|value.?d|listing|ipo|issue"
_MOST_COLUMNS_TRIED = 40
_YEAR_2034 = 2_020_000_000


def kinds_of_time(table: Table, name: str) -> set[Kind]:
    """Those that a column starts with, in either order of day; none if it holds anything else."""
    sample = filled(table.sample(name)[:10])
    stamps = [parse_stamp(text, True) or parse_stamp(text, False) for text in sample]
    return {stamp.kind for stamp in stamps if stamp} if all(stamps) else set()


def _decimals_after_clock(number: int) -> str:
    decimals = (len(str(number)) - len("HMMSS")) // 3 * 3
    return f"%{min(decimals, 9)}f" if decimals > 0 else ""


class TimeSniffer:
    def __init__(self, binder: Binder) -> None:
        self._table, self._layout, self._settings = binder.table, binder.layout, binder.settings
        self._siblings, self._remarks, self._shared = binder.siblings, binder.remarks, binder.shared

    def rule(self, time_name: str, date_name: str | None, millis: str | None) -> TimeRule:
        settings, layout = self._settings, self._layout
        dated_apart = date_name is not None or settings.date is not None
        time, kind = self._column(time_name, dated_apart)
        date = None
        if dated_apart and kind != Kind.CLOCK and self._has_stand_in_dates(time):
            time, kind = replace(time, drops_date=True), Kind.CLOCK
        if kind == Kind.CLOCK and not dated_apart and "date" not in settings.col:
            self._doubt_unused_dates()
        is_of_day = kind == Kind.CLOCK and (date_name is None or settings.date is not None)
        if kind == Kind.CLOCK and dated_apart:
            kind = Kind.NAIVE
            if date_name is not None and settings.date is None:
                date = self.dates(date_name)
        return TimeRule(
            time,
            kind,
            date,
            settings.date,
            millis,
            input_zone=settings.input_tz or layout.zone or settings.tz,
            own_zone=layout.zone or self._stated_zone(time),
            is_of_day=is_of_day,
            overnight_from=settings.overnight_from if is_of_day else 0,
        )

    def _stated_zone(self, time: Column) -> str | None:
        if time.style == "text":
            return zone_after(next(iter(self._table.sample(time.name)), ""))
        return getattr(self._table.schema[time.name], "time_zone", None)

    def dates(self, name: str) -> Column:
        return self._column(name, False, is_date=True)[0]

    def _has_stand_in_dates(self, time: Column) -> bool:
        style = "text" if time.style == "typed" else time.style
        sample = pl.Series(self._sample(time.name)[:20], dtype=pl.String)
        days = [ns // DAY for ns in replace(time, style=style).parse(sample).values()]
        return bool(days) and all(day.is_in(_STAND_IN_DAYS).all() for day in days)

    def _doubt_unused_dates(self) -> None:
        for name in islice(self._table.schema, _MOST_COLUMNS_TRIED):
            if kinds_of_time(self._table, name) == {Kind.NAIVE} and not re.search(
                _OTHER_DATES, name
            ):
                self._remarks.report(
                    "time-guess" if self._has_several_dates(name) else "time-guess/shown",
                    f"the times have no date, so all rows are of one day, though {name} has dates",
                    answer("takes them", col={"date": name}),
                    answer("says that they are not the rows' own", col={"date": ""}),
                )
                return

    def _has_several_dates(self, name: str) -> bool:
        if (key := f"several dates in {name}") not in self._shared:
            seen: set[str] = set()
            for values in self._evidence(name, self._table.sample(name)):
                seen.update(filled(as_text(values).drop_nulls().unique().to_list()))
                if len(seen) > 1:
                    break
            self._shared[key] = len(seen) > 1
        return bool(self._shared[key])

    def _column(
        self, name: str, dated_apart: bool, *, is_date: bool = False
    ) -> tuple[Column, Kind]:
        dtype = self._table.schema[name]
        if dtype.is_temporal():
            return Column(name, "typed"), kind_of(dtype)
        sample = self._sample(name)
        if not sample:
            return Column(name, "text"), Kind.NAIVE
        if formatted := self._formatted(name, sample, dated_apart, is_date):
            return formatted
        numbers = [text for text in sample if re.fullmatch(_NUMBER, text)]
        mostly_numbers = len(numbers) * 2 > len(sample)
        if mostly_numbers and (numeric := self._numeric(name, numbers, dated_apart, is_date)):
            return numeric, next(iter(numeric.parse(pl.Series([0]))))
        column = Column(name, "text")
        if any(re.match(DAY_AND_MONTH, text) for text in sample[:5]):
            column = replace(column, day_first=self._day_first(name, sample))
        stamps = filter(None, (parse_stamp(text, column.day_first) for text in sample))
        return column, next((stamp.kind for stamp in stamps), Kind.NAIVE)

    def _sample(self, name: str) -> list[str]:
        if sample := filled(self._table.sample(name)):
            return sample
        later = (filled(as_text(v).drop_nulls().to_list()) for v in self._table.scan([name]))
        return next(filter(None, later), [])[:200]

    def _formatted(
        self, name: str, sample: list[str], dated_apart: bool, is_date: bool
    ) -> tuple[Column, Kind] | None:
        pattern = self._settings.time_format
        if not pattern or pattern in _DAY_ORDERS:
            return None
        patterns = [pattern]
        if halves := re.fullmatch(r"(.+?)[ T]?(%[HIT].*)", pattern):
            patterns.append(halves[1] if is_date else halves[2])
        for candidate in patterns:
            column = Column(name, "formatted", candidate)
            [(kind, values)] = column.parse(pl.Series(sample)).items()
            if values.count() and (has_date(candidate) or not is_date):
                return column, kind
        meant = has_date(pattern) if is_date else has_clock(pattern) or not dated_apart
        if meant and self._settings.is_main and self._day_order_given() is None:
            return Column(name, "formatted", pattern), Kind.NAIVE
        return None

    def _numeric(
        self, name: str, numbers: list[str], dated_apart: bool, is_date: bool
    ) -> Column | None:
        """How numbers stand for times; None where they spell a date, as 20240325 does."""
        given, layout = self._settings.time_unit, self._layout
        wholes = sorted(int(re.split("[.,]", text)[0]) for text in numbers[:20])
        typical = wholes[len(wholes) // 2]
        spells_date = str(typical)[:2] in ("19", "20") and parse_stamp(str(typical)) is not None
        if spells_date and unit_of(typical):  # as 2024030414 does, which is also a second of 2034
            spells_date = sum(parse_stamp(str(n)) is not None for n in wholes) > 0.8 * len(wholes)
        if spells_date and (is_date or not (given or (dated_apart and typical < 10**9))):
            return None
        as_format, in_unit = (self._settings.aimed(f, "") for f in ("--time-format", "--time-unit"))
        if given == "excel":
            return Column(name, "epoch", given, drops_date=wholes[-1] == 0)
        if given and not is_date:
            of_day = dated_apart and typical * NANOSECONDS[given] < DAY
            if dated_apart and not of_day and is_before_1980(typical * NANOSECONDS[given]):
                raise DataError(
                    f"{self._table.file.name}, column {name}: {typical} {given} is more than a "
                    "day, so beside a date it is no time of day. If these are a clock's digits, "
                    f"give {as_format}%H%M%S{_decimals_after_clock(wholes[-1])} in place of "
                    "--time-unit; otherwise check the unit."
                )
            return Column(name, "since midnight" if of_day else "epoch", given)
        if layout.time_format and not is_date:
            return Column(name, "formatted", layout.time_format)
        if layout.counts_from_midnight:
            return Column(name, "since midnight", layout.counts_from_midnight)
        if unit_of(typical):
            if _YEAR_2034 < typical < 10**10 and all(parse_stamp(f"20{n}") for n in wholes):
                self._remarks.report(
                    "time-guess",
                    f"{name} ({typical}) was read as seconds since 1970, which is after 2033",
                    answer("reads it as a date and time", time_format="%y%m%d%H%M"),
                    answer("says that it is none", time_unit="s"),
                )
            return Column(name, "epoch")
        # Beside a date, a number below 1 is as likely a spreadsheet's share of the day.
        if int(dated_apart) <= wholes[-1] < _SMALL and not is_date:
            origin = "midnight" if dated_apart else "1970"
            self._remarks.note(
                f"times were read as seconds since {origin}; {in_unit.strip()} changes that"
            )
            return Column(name, "since midnight" if dated_apart else "epoch", "s")
        raise DataError(
            f"{self._table.file.name}, column {name}: {numbers[0]!r} is no epoch of the years 1980 "
            f"to 2100. Give its unit with {in_unit}s|ms|us|ns (and --date, if it counts from "
            f"midnight), {in_unit}excel for a spreadsheet's times, or a format such as "
            f"{as_format}%H%M%S%3f."
        )

    def _day_order_given(self) -> bool | None:
        pattern = self._settings.time_format or ""
        if leading := re.match(r"%-?([dm])[-/.]%-?[dm][-/.]%[Yy]", pattern):
            return leading[1] == "d"
        return _DAY_ORDERS.get(pattern)

    def _day_first(self, name: str, sample: list[str]) -> bool:
        """From a day above 12: in the sample, the file, the run's other files or an earlier run."""
        if (given := self._day_order_given()) is not None:
            return given
        if short := next(
            (text for text in sample[:1] if re.match(r"(\d\d?[-/.]){2}\d\d\b", text)), None
        ):
            self._remarks.note(f"the year was taken to be last in dates such as {short!r}")
        doubtful = None
        for values in self._evidence(name, sample):
            for day in as_text(values).str.head(10).drop_nulls().unique(maintain_order=True):
                if parts := re.match(DAY_AND_MONTH, day):
                    first, second = int(parts["a"]), int(parts["b"])
                    if (day_leads := is_day_first(first, second)) is not None:
                        self._remarks.memory[Remembered.DAY_FIRST] = day_leads
                        return day_leads
                    doubtful = doubtful or (day if first != second else None)
        if Remembered.DAY_FIRST in self._remarks.memory:
            return bool(self._remarks.memory[Remembered.DAY_FIRST])
        if doubtful:
            flag = self._settings.aimed("--time-format", "")
            raise DataError(
                f"{self._table.file.name}, column {name}: {doubtful!r} could be day-first or "
                f"month-first, and no date in the data tells. Give {flag}dmy or "
                f"{flag}mdy (or a format such as '%d/%m/%Y %H:%M:%S')."
            )
        return True

    def _evidence(self, name: str, sample: list[str]) -> Iterable[pl.Series]:
        yield pl.Series(sample)
        yield from self._table.scan([name])
        for table in self._siblings():
            if table.schema.get(name) in (pl.String, self._table.schema[name]):
                yield from table.scan([name])
