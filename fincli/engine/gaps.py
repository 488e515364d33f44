"""--fill-gaps: the empty buckets between a group's others, as rows whose sums are 0."""

from collections.abc import Collection, Sequence

import polars as pl
from msgspec import Struct

from fincli.contract.clock import Clock
from fincli.contract.stream import Frames
from fincli.declarations.units import DAY
from fincli.engine import sizes
from fincli.engine.attempt import Filling
from fincli.engine.carry import Continued, previous_of
from fincli.engine.groups import in_order
from fincli.engine.sorter import Sorter
from fincli.engine.weighted import HELD, HELD_SINCE, HOLDS
from fincli.errors import UsageError

MOST_GAPS = 10_000_000

# What `filled` must be told of each bucket. Without --state, every bucket is changed and new.
HAS_ROWS = "~has rows"  # if not, only the spans of pooled series pass through it
IS_CHANGED = "~is changed"
IS_NEW = "~is new"  # it had no rows before this run
IS_HELD_ANEW = "~is held anew"  # this run found what prevails after it
NEWS = (IS_CHANGED, IS_NEW, IS_HELD_ANEW)

_IS_SHOWN, _IS_BLANK, _UNTIL, _COUNT, _END = "~shown", "~blank", "~until", "~count", "~end"
_TIME = pl.col("time")


class GapFiller(Struct, frozen=True, kw_only=True):
    """A gap is a stretch of empty buckets, from `time` to `_UNTIL`."""

    clock: Clock
    filling: Filling
    keys: Sequence[str]  # in the order of the result, with "time" among them
    picks: Collection[str]  # the columns that are not sums

    def filled(self, totals: Frames) -> Frames:
        """The changed buckets of sorted `totals`, and the empty ones that they bring."""
        buckets = Sorter(self.keys, self._folded)
        series = Continued({}, "bucket", self._series), Continued({}, "held row", self._series)
        blanks: list[pl.DataFrame] = []

        def counted_gaps() -> Frames:
            count = 0
            for frame in totals:
                buckets.add(frame.with_columns(_flags(pl.col(HAS_ROWS), blank=False)))
                blanks[:] = [frame.clear()]
                gaps = self._gaps(frame, series)
                count += int(gaps[_COUNT].clip(upper_bound=MOST_GAPS + 1).sum())
                if count > MOST_GAPS:
                    raise UsageError(
                        f"--fill-gaps would add more than {MOST_GAPS:,} empty buckets. Give a "
                        "longer --window, or select less with --sym, --from and --to."
                    )
                yield gaps

        # All are counted before one is laid out, so that a refusal is quick and leaves no output.
        for gaps in Sorter(self.keys).take(counted_gaps()):
            for rows in self._laid_out(gaps, sizes.rows_for(2 * blanks[0].width)):
                buckets.add(self._zeroed(rows, blanks[0].schema))
        for frame in buckets.take([]):
            yield frame.filter(_IS_SHOWN, IS_CHANGED)

    @property
    def _series(self) -> list[str]:
        return [key for key in self.keys if key != "time"]

    def _gaps(self, frame: pl.DataFrame, series: tuple[Continued, Continued]) -> pl.DataFrame:
        """The gap before each bucket, with the row that prevails in it."""
        clock, length = self.clock, self.filling.length
        held = [name for name in frame.columns if name.startswith(HELD)]
        # A bucket's own value ends what held before it, even if no later row tells what then holds.
        own_rows = [name.removeprefix(HELD) for name in held if name.endswith(".rows")]
        counts = [name for name in (HOLDS, *own_rows) if name in frame.columns]
        frame = frame.filter(HAS_ROWS)
        holds = frame.select(pl.any_horizontal(False, pl.col(counts) > 0)).to_series()
        frame = frame.select(*self.keys, *held, *NEWS)
        frame = series[0].previous(frame, ["time", IS_NEW])
        is_new = pl.col(IS_NEW) | pl.col(previous_of(IS_NEW))
        if held:
            frame = series[1].previous(frame, [*held, IS_HELD_ANEW], holds)
            is_new |= pl.col(previous_of(IS_HELD_ANEW)).fill_null(False)
        before = pl.col(previous_of("time"))
        frame = frame.filter(before.is_not_null(), is_new | pl.col(IS_CHANGED))
        if length < DAY:
            frame = frame.filter(clock.day(before) == clock.day(_TIME))
        gaps = frame.select(
            *self._series,
            *(pl.col(previous_of(name)).alias(name) for name in held),
            is_new.alias(IS_CHANGED),
            _TIME.alias(_UNTIL),
            time=clock.bucket_end(before, length),
        ).filter(pl.col(_UNTIL) > _TIME)
        if self.filling.hours and length < DAY:
            gaps = self._within_hours(gaps, self.filling.hours)
        if self.filling.daily != (0, DAY) and length < DAY and clock.dated:
            gaps = self._within_hours(gaps, [self.filling.daily])
        return gaps.with_columns(((pl.col(_UNTIL) - _TIME - 1) // length + 1).alias(_COUNT))

    def _within_hours(self, gaps: pl.DataFrame, hours: Sequence[tuple[int, int]]) -> pl.DataFrame:
        """The parts of gaps whose buckets meet `hours`, on each date that they may touch."""
        clock, parts = self.clock, []
        for opens, closes in hours:
            for date in (-1, 0, 1):
                midnight = (clock.wall(_TIME) // DAY + date) * DAY
                first = clock.bucket_start(
                    clock.first_instant(midnight + opens), self.filling.length
                )
                end = clock.first_instant(midnight + closes + DAY * (closes <= opens))
                part = gaps.with_columns(_TIME.clip(first), pl.col(_UNTIL).clip(upper_bound=end))
                parts.append(part.filter(pl.col(_UNTIL) > _TIME))
        return pl.concat(parts)

    def _laid_out(self, gaps: pl.DataFrame, at_once: int) -> Frames:
        """A row for each bucket of the gaps."""
        clock, length = self.clock, self.filling.length
        counts = gaps[_COUNT] + 1  # one spare, since days and months may be short
        ends, total = counts.cum_sum(), int(counts.sum())
        gaps = gaps.with_columns(counts, ends.alias(_END))
        for first in range(0, total, at_once):
            numbers = pl.int_range(first, min(first + at_once, total), eager=True)
            within = pl.lit(numbers) - pl.col(_END) + pl.col(_COUNT)
            rows = gaps[ends.search_sorted(numbers, side="right")]
            rows = rows.with_columns(time=clock.bucket_after(_TIME, length, within))
            rows = rows.with_columns(time=clock.bucket_start(_TIME, length))
            if clock.sessions:
                rows = rows.filter(clock.sessions.meet(_TIME, clock.bucket_end(_TIME, length)))
            yield rows.filter(pl.col(_UNTIL) > _TIME)

    def _zeroed(self, rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
        """Empty buckets as totals. A row that prevails stands in the sums of the plain mean."""
        if HELD_SINCE in rows.columns:
            last = self.clock.bucket_end(_TIME, self.filling.length) - 1
            prevails = self.clock.is_unbroken(pl.col(HELD_SINCE), last)
            rows = rows.with_columns(prevails.alias(HOLDS))

        def value(name: str) -> pl.Expr:
            if name in self.keys or name == IS_CHANGED:
                return pl.col(name)
            if HELD + name in rows.columns:
                return pl.when(pl.col(HOLDS)).then(pl.col(HELD + name)).otherwise(0)
            return pl.lit(None if name in self.picks else 0)

        columns = (value(name).cast(dtype).alias(name) for name, dtype in schema.items())
        return rows.select(*columns, *_flags(pl.lit(True), blank=True))

    def _folded(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Sorted, with one row for each bucket: that with the true sums, if there is one."""
        frame = in_order(frame, [*self.keys, _IS_BLANK])
        differs = (pl.col(key).ne_missing(pl.col(key).shift()) for key in self.keys)
        is_first = frame.select(pl.any_horizontal(differs)).to_series()
        if is_first.all():
            return frame
        either = pl.col(_IS_SHOWN, IS_CHANGED).any().over(pl.lit(is_first.cum_sum()))
        return frame.with_columns(either).filter(is_first)


def _flags(shown: pl.Expr, *, blank: bool) -> list[pl.Expr]:
    return [shown.alias(_IS_SHOWN), pl.lit(blank).alias(_IS_BLANK)]
