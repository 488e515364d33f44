"""Times that are written with an offset, whose days and hours are not those of UTC.

The first input's clock becomes that of the whole run.
"""

from itertools import chain

import polars as pl

from fincli.contract.answers import ZONE, answer, changes
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.declarations import units
from fincli.declarations.units import DAY, MINUTE, Months
from fincli.engine.measure import Measure, Windowed
from fincli.read.checks.check import Watched, Watcher
from fincli.read.checks.evidence import offsets
from fincli.read.values.times.spellings import Kind, parse_stamp
from fincli.read.vocabulary.settings import AS_WRITTEN

_IN_UTC = answer("takes the days and hours of UTC", tz="UTC")
_ON_ANOTHER_DATE = "rows whose own date is not that of UTC"


class TimeOffset(Watcher):
    name = "time-offset"

    def __init__(self, watched: Watched) -> None:
        super().__init__(watched)
        self._awaited_offset = 0  # if the rows must show whether days bear on the result
        if not (self._may_have_offsets and (self._shows_the_clock or self._counts_days)):
            return
        run, rule = watched.run, watched.reading.time
        assert rule
        continues_state = run.keeps_state and bool(run.carry)
        if run.mend_of("clock") or continues_state:
            if continues_state and self.settings.clock:
                self._require_the_stored_clock(self.settings.clock)
            return
        if not (offset := offsets.first_beside_utc(watched.binder, rule)):
            return
        if self._has_buckets_or_hours(offset):
            self._take_own_clock(is_shown=True)
        elif self._names_a_time or (self._counts_days and run.keeps_state):
            self._take_own_clock(is_shown=False)
        elif self._counts_days:
            self._awaited_offset = offset

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        if self._awaited_offset:
            times = frame["time"]
            own_dates = (times + self._awaited_offset * MINUTE) // DAY
            remarks.tally(_ON_ANOTHER_DATE, (own_dates != times // DAY).sum())

    def finish(self, remarks: Remarks) -> None:
        if self._awaited_offset and remarks.tallies[_ON_ANOTHER_DATE]:
            self._take_own_clock(is_shown=False)

    @property
    def _may_have_offsets(self) -> bool:
        rule, settings = self.watched.reading.time, self.settings
        return (
            isinstance(self.watched.options, Measure)
            and settings.is_main
            and not (settings.tz or settings.allowed.covers(self.name))
            and not self.watched.needs.unselected
            and rule is not None
            and rule.kind == Kind.ZONED
            and rule.own_zone in (None, "UTC")
            and rule.time.style in ("text", "formatted")
        )

    @property
    def _lengths(self) -> list[int]:
        options = self.watched.options
        window = options.bucket_length if isinstance(options, Windowed) else None
        return [length for length in (window, self.settings.every) if length]

    @property
    def _names_hours(self) -> bool:
        options = self.watched.options
        bounds = (parse_stamp(str(bound).strip()) for bound in (options.start, options.end))
        is_local = any(bound and bound.kind != Kind.ZONED for bound in bounds)
        names_some = is_local or options.hours is not None or options.day_start is not None
        return names_some or (isinstance(options, Measure) and options.shows_hours)

    @property
    def _names_a_time(self) -> bool:
        """In --where, or as a benchmark such as the close."""
        where = self.watched.reading.where
        in_where = where is not None and any(view == "time" for _, _, view in where.views)
        return in_where or bool(units.items(getattr(self.watched.options, "benchmark", None)))

    @property
    def _shows_the_clock(self) -> bool:
        return bool(self._lengths) or self._names_hours or self._names_a_time

    @property
    def _counts_days(self) -> bool:
        """Whether something ends with each day, such as a quote, an order's id or a total."""
        options, needs, settings = self.watched.options, self.watched.needs, self.settings
        if (
            self.watched.has_other_inputs
            or settings.cumulative_size
            or settings.nbbo
            or settings.every
        ):
            return True
        of_books = needs.kind != "trades" and (needs.ordered or needs.time == "required")
        return of_books or any(getattr(options, name, False) for name in ("twap", "fill_gaps"))

    def _has_buckets_or_hours(self, offset: int) -> bool:
        """Buckets that divide the offset are the same on either clock."""
        shifted = (isinstance(n, Months) or offset * MINUTE % n for n in self._lengths)
        return self._names_hours or any(shifted)

    def _stamps(self) -> pl.DataFrame:
        binder, rule = self.watched.binder, self.watched.reading.time
        assert rule
        return offsets.extremes(chain([binder.table], binder.siblings()), rule)

    def _take_own_clock(self, *, is_shown: bool) -> None:
        stamps = self._stamps()
        written = ", ".join(map(offsets.spelt, stamps["offset"].unique().sort()))
        clock = offsets.zone_of(stamps) or self._without_a_zone(stamps)
        if clock is None:
            self.watched.run.remarks.report(
                "time-offset/unsure",
                f"the times of the {self.settings.name} have the offsets {written}, which no one "
                "zone has, and days or hours bear on the result",
                answer("takes the days and hours of one zone", tz=ZONE),
                _IN_UTC,
            )
            return
        text = f"rows whose days and hours follow their own clock, at {written}"
        fix = changes(clock=clock) + (() if is_shown else changes(shown_in="UTC"))
        self.mend(finding(self.name, text, _IN_UTC, fix=fix))

    def _without_a_zone(self, stamps: pl.DataFrame) -> str | None:
        """Times can lose their offsets where no row is set before or after another."""
        options, rule = self.watched.options, self.watched.reading.time
        assert rule
        in_sequence = self.watched.needs.ordered or getattr(options, "rolling", None) is not None
        bounds = (parse_stamp(str(bound).strip()) for bound in (options.start, options.end))
        needs_instants = any(bound and bound.kind == Kind.ZONED for bound in bounds)
        if in_sequence or needs_instants or self._counts_days or self.watched.run.keeps_state:
            return None
        is_plain = rule.time.style == "text" and rule.input_zone is None
        return AS_WRITTEN if is_plain and stamps["is_written"].all() else None

    def _require_the_stored_clock(self, zone: str) -> None:
        """The offset may change after the runs that chose the zone, as for summer time."""
        stamps = self._stamps()
        by_hour = self._names_hours or self._names_a_time
        by_hour |= any(length % DAY and units.HOUR % length for length in self._lengths)
        if not offsets.fits(stamps, zone, by_date=not by_hour):
            afresh = answer("delete the state, and run over all the files with the market's --tz")
            self.watched.run.remarks.report(
                "time-offset/unsure",
                f"the new {self.settings.name} have another offset than those that the state has "
                "counted, which moves their days or hours",
                afresh,
            )
