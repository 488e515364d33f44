"""What a measure hands back: parts, which could be computed anywhere, and how to finish them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import POOL, ROW, Frames, Step, Stream, unique
from fincli.declarations.units import DAY
from fincli.engine import sums
from fincli.engine.attempt import Attempt
from fincli.engine.carry import last_rows
from fincli.engine.gaps import HAS_ROWS, IS_CHANGED, NEWS, GapFiller
from fincli.engine.groups import in_order
from fincli.engine.half_rule import HalfRule, Weighing
from fincli.engine.sorter import Sorter, stack
from fincli.engine.stored_totals import with_stored
from fincli.engine.whole_groups import whole_groups
from fincli.errors import UsageError

# How the input may be cut so that parts computed apart still make the same result.
Split = Literal["file", "sym"] | None


@dataclass(kw_only=True, eq=False, repr=False)
class Plan(ABC):
    stream: Stream
    parts: Frames
    columns: list[str]
    split: Split
    last: bool = False

    def result(self, run: Attempt, parts: Frames) -> Frames:
        frames = self.finish(run, parts)
        if not self.last:
            yield from frames
            return
        keys = self.stream.shape.keys
        for frame in frames:
            earlier = run.carry.get(Carried.LAST_RESULTS, frame.clear())
            run.carry[Carried.LAST_RESULTS] = last_rows(stack([earlier, frame]), keys)
        yield in_order(run.carry[Carried.LAST_RESULTS], keys)

    def pool_days(self) -> None:
        """Make it the plan of --across-days, whose times are times of day."""
        raise UsageError(
            "--across-days goes with results that have a row for each bucket, not for each input "
            "row. Leave it out."
        )

    @property
    @abstractmethod
    def row_keys(self) -> list[str]:
        """The columns, if present, that tell one row of the result from another."""

    @abstractmethod
    def finish(self, run: Attempt, parts: Frames) -> Frames: ...


@dataclass(kw_only=True, eq=False, repr=False)
class Rows(Plan):
    """A result whose parts are its rows. `order` sorts them, should they be computed apart."""

    order: Sequence[str] = (ROW,)
    cases: Sequence[str] = ()  # what tells apart the rows that one input row gives

    @property
    def row_keys(self) -> list[str]:
        if "order_id" in self.columns:
            return ["order_id"]
        return ["time", *self.stream.shape.series, *self.cases, "rule", "side", "level"]

    def finish(self, run: Attempt, parts: Frames) -> Frames:
        if run.filling:
            raise UsageError(
                "--fill-gaps goes with results that have a row for each bucket, not for each "
                "input row. Leave it out."
            )
        return parts


@dataclass(kw_only=True, eq=False, repr=False)
class Totals(Plan):
    """A result with a row for each value of `keys`, from parts made by `partial_totals`.

    `measures` turn the sums into the result's columns. `picks` merge whatever is not a sum.
    `having` tells the buckets that have rows. With --fill-gaps, the others' sums are 0.
    """

    keys: list[str]
    measures: Mapping[str, pl.Expr]
    picks: Mapping[str, pl.Expr] = field(default_factory=dict)
    having: pl.Expr | None = None
    half_rules: Sequence[HalfRule] = ()
    when_stored: Sequence[pl.Expr] = ()  # applied to totals that --state keeps for a later run

    open_since: Callable[[], int | None] = lambda: None  # the first bucket that a span may add to
    within_groups: Step | None = None  # adds columns, given all rows that differ in the last key
    pools_days: bool = False

    def pool_days(self) -> None:
        self.pools_days = True
        self.columns.insert(len({*self.keys} & {*self.columns}), "days")

    @property
    def row_keys(self) -> list[str]:
        return ["time", *self.keys]

    def result(self, run: Attempt, parts: Frames) -> Frames:
        weighings = [Weighing(rule, run.remarks) for rule in self.half_rules]
        for frame in super().result(run, parts):
            for weighing in weighings:
                frame = weighing.blanked(frame)
                if self.last:
                    weighing.add(frame)
            yield frame
        for weighing in weighings if self.last else ():
            weighing.stop_if_short()

    def _weighed(self, run: Attempt, totals: Frames) -> Frames:
        """The whole includes what a state holds, so that one bad bucket does not halt its runs."""
        weighings = [Weighing(rule, run.remarks) for rule in self.half_rules]
        for frame in totals:
            for weighing in weighings:
                weighing.add(frame.filter(HAS_ROWS))
            yield frame
        for weighing in weighings:
            weighing.stop_if_short()

    def finish(self, run: Attempt, parts: Frames) -> Frames:
        shape = self.stream.shape
        if run.keeps_state:
            merged = with_stored(
                run, shape, parts, self._merged, self._has_rows, self.when_stored, self.open_since
            )
        else:
            merged = self._merged(parts)
        totals: Frames = map(self._as_numbers, self._pooled(merged) if self.pools_days else merged)
        if not self.last:
            totals = self._weighed(run, totals)
        if run.filling and not self.last:  # a group's last bucket is never an empty one
            if not run.keeps_state:
                totals = (frame.with_columns(**dict.fromkeys(NEWS, True)) for frame in totals)
            filler = GapFiller(
                clock=shape.clock, filling=run.filling, keys=self.keys, picks=self.picks
            )
            totals = filler.filled(totals)
        else:
            only_changed = run.keeps_state and "time" in self.keys and not self.last
            shown = [HAS_ROWS, IS_CHANGED] if only_changed else [HAS_ROWS]
            totals = (frame.filter(*shown) for frame in totals)
        results = (frame.lazy().with_columns(**self.measures).collect() for frame in totals)
        if self.within_groups:
            yield from map(self.within_groups, whole_groups(results, self.keys[:-1]))
        else:
            yield from results

    def _pooled(self, buckets: Frames) -> Frames:
        """By time of day, from the start of the trading day. An hour that repeats is of one day."""
        clock, time = self.stream.shape.clock, pl.col("time")
        shown = (frame.filter(self._has_rows(frame)) for frame in buckets)
        by_wall = self._merged(frame.with_columns(time=clock.wall(time)) for frame in shown)
        of_day = (time - clock.day_start) % DAY + clock.day_start
        one = pl.lit(1, pl.Int64)
        return self._merged(frame.with_columns(time=of_day, days=one) for frame in by_wall)

    def _as_numbers(self, frame: pl.DataFrame) -> pl.DataFrame:
        names = unique(column.partition("#")[0] for column in self._summed(frame))
        totals = frame.lazy().select(
            *self.keys, *self.picks, *(sums.total(name, frame.columns) for name in names)
        )
        has_rows = pl.lit(True) if self.having is None else self.having
        return totals.with_columns(has_rows.alias(HAS_ROWS)).collect()

    def _has_rows(self, frame: pl.DataFrame) -> pl.Series:
        return self._as_numbers(frame)[HAS_ROWS]

    def _summed(self, frame: pl.DataFrame) -> list[str]:
        return [name for name in frame.columns if name not in self.keys and name not in self.picks]

    def _merged(self, parts: Iterable[pl.DataFrame]) -> Frames:
        def merge(frame: pl.DataFrame) -> pl.DataFrame:
            frame = in_order(frame, self.keys)
            same = (pl.col(key).eq_missing(pl.col(key).shift()) for key in self.keys)
            repeats = frame.select(pl.all_horizontal(same)).to_series()
            frame = frame.with_columns(pl.col(self._summed(frame)).fill_null(0))
            if not repeats.any():
                return frame
            # Most rows are alone under their keys, and are spared the grouping.
            shared = repeats | repeats.shift(-1, fill_value=False)
            groups = frame.lazy().filter(shared).group_by(self.keys, maintain_order=True)
            merged = groups.agg(pl.col(self._summed(frame)).sum(), **self.picks).collect()
            is_merged = shared.filter(~repeats)
            places = pl.concat([(~is_merged).arg_true(), is_merged.arg_true()]).arg_sort()
            return pl.concat([frame.filter(~shared), merged[frame.columns]])[places]

        yield from Sorter(self.keys, merge, share=1 / 3).take(parts)


def with_time(keys: Iterable[str], length: int | None) -> list[str]:
    """The keys of totals: the groups, then the bucket if there are buckets."""
    return [*keys, "time"] if length else list(keys)


def visible(keys: Iterable[str]) -> list[str]:
    """Keys as a result shows them: the time first."""
    return sorted((key for key in keys if key != POOL), key=lambda key: key != "time")
