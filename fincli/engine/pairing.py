"""Matching the main input with another: on which keys, and what to say when they don't meet."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import ZONE, Answer, answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import EXTRA, POOL, Frames, Step, Stream
from fincli.engine import buffers
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.groups import Places, matched
from fincli.engine.lockstep import Lockstep
from fincli.engine.names import spelt_alike
from fincli.engine.sorter import stack
from fincli.errors import DataError, listing
from fincli.kernels.groups import widen_spans

DAY, MAY_END_DAY = "~trading day", "~may end its day"
_FIRST_AND_LAST = pl.min("first"), pl.max("last")


class Extents:
    """Each group's `first` and `last` time, of the rows that it is shown."""

    def __init__(self, keys: Sequence[str]) -> None:
        self._places = Places(keys)
        self._firsts, self._lasts = buffers.zeros(0, "q"), buffers.zeros(0, "q")

    def see(self, rows: pl.DataFrame) -> pl.DataFrame:
        places, count = self._places.of(rows), self._places.count
        self._firsts = buffers.grown(self._firsts, count, memoryview(array("q", [2**63 - 1])))
        self._lasts = buffers.grown(self._lasts, count, memoryview(array("q", [-(2**63)])))
        for _, (row_places, times) in buffers.runs((places, "i"), (rows["time"], "q")):
            widen_spans(row_places, times, self._firsts, self._lasts)
        return rows

    def as_frame(self) -> pl.DataFrame:
        """Without the places of no row, such as those of another input's symbols."""
        ends = buffers.column(self._firsts, "first"), buffers.column(self._lasts, "last")
        return self._places.labels.hstack(list(ends)).filter(ends[0] <= ends[1])


def extents(frames: Frames, keys: Sequence[str]) -> pl.DataFrame:
    seen = Extents(keys)
    for frame in frames:
        seen.see(frame)
    return seen.as_frame()


def labels_to_match(main: Stream) -> tuple[str, ...]:
    """The --by columns that may name an instrument. The symbol and venue are matched by role."""
    shape = main.shape
    of_the_row = ("side", "price", "size", "venue", shape.sources.get("venue"))
    return tuple(
        label
        for label in shape.groups
        if label.startswith(EXTRA) and label.removeprefix(EXTRA) not in of_the_row
    )


def _respelt(stream: Stream, labels: list[str]) -> Stream:
    def read(step: Step) -> Frames:
        return stream.read(lambda frame: step(spelt_alike(frame, labels)))

    return replace(stream, read=read)


def require_same_kind_of_time(main: Stream, other: Stream) -> None:
    ours, theirs = main.shape.clock, other.shape.clock
    if ours.kind == theirs.kind or main.shape.empty or other.shape.empty:
        return
    remedy = (
        "Name the zone of those without with --input-tz, such as --input-tz America/New_York."
        if ours.dated and theirs.dated
        else "Give the date with --date, and the zone, if the others have one, with --input-tz."
    )
    raise DataError(
        f"the {main.name} have {ours.kind} but the {other.name} have {theirs.kind}. {remedy}"
    )


class Pairing:
    def __init__(self, run: Attempt, main: Stream, other: Stream) -> None:
        require_same_kind_of_time(main, other)
        self.labels = [label for label in labels_to_match(main) if label in other.shape.groups]
        self.main, self.other, self._run = main, _respelt(other, self.labels), run
        shared = [key for key in ("sym", "venue") if main.shape.has(key) and other.shape.has(key)]
        self.keys = [*shared, *self.labels] or [POOL]
        self.lockstep = Lockstep(run, main, other)
        for named, unnamed in ((main, other), (other, main)):
            if named.shape.has("sym") and not unnamed.shape.has("sym"):
                self._require_one_symbol(named, unnamed)
        run.checks.append(self._explain_misses)

    def read(self, step: Step = unchanged, *, marks_ends: bool = False) -> Frames:
        """The other input, in lockstep. Once it is read through, its extents need no pass.

        If it `marks_ends`, MAY_END_DAY is true of each group's last row of a day, and a few others.
        """
        days = []
        for frame in self.lockstep.read(self.other, self.keys, step):
            days.append(self._days_in(frame))
            if marks_ends:
                marks = frame["time"].is_in(days[-1]["last"].implode())
                frame = buffers.beside(frame, [marks.alias(MAY_END_DAY)])
            yield frame
        self.days = self._merged(days)

    @cached_property
    def days(self) -> pl.DataFrame:
        """The `first` and `last` time of the other input, for each group and DAY."""
        return self._merged([*map(self._days_in, self.other.read(unchanged))])

    def _days_in(self, rows: pl.DataFrame) -> pl.DataFrame:
        clock, times = self.main.shape.clock, rows["time"]
        if rows.height and clock.is_one_day(cast(int, times.min()), cast(int, times.max())):
            return extents(iter([rows]), self.keys)
        dated = rows.select(*self.keys, "time", clock.day(pl.col("time")).alias(DAY))
        return extents(iter([dated]), [*self.keys, DAY]).drop(DAY)

    def _merged(self, days: list[pl.DataFrame]) -> pl.DataFrame:
        day = self.main.shape.clock.day(pl.col("first")).alias(DAY)
        return stack(days).group_by(*self.keys, day).agg(_FIRST_AND_LAST)

    @cached_property
    def _extents(self) -> pl.DataFrame:
        return self.days.group_by(self.keys).agg(_FIRST_AND_LAST)

    def extents_for(self, rows: pl.DataFrame) -> pl.DataFrame:
        """For each of `rows`, the `first` and `last` time of its group in the other input."""
        return matched(spelt_alike(rows, self.keys), self._extents, self.keys)

    def count_uncovered(self, rows: pl.DataFrame, what: str) -> pl.Series:
        """Warn of `rows` whose group the other input lacks on that trading day, and mark them."""
        day = self.main.shape.clock.day
        covered = day(pl.col("time")).is_between(day(pl.col("first")), day(pl.col("last")))
        spans = self.extents_for(rows).with_columns(rows["time"])
        times = spans.select(pl.when(covered).then("time")).to_series()
        self.count_misses(times, what)
        return times.is_null()

    def count_misses(self, matches: pl.Series, what: str, name: str = "no-match") -> None:
        """Warn of the main input's rows whose `matches` are null."""
        self._run.remarks.count(name, what, matches.null_count())
        self._run.remarks.tally(f"missed {self.other.name}", matches.null_count())
        self._run.remarks.tally(f"sought {self.other.name}", matches.len())

    @staticmethod
    def _require_one_symbol(named: Stream, unnamed: Stream) -> None:
        symbols = extents(named.read(unchanged), ["sym"])["sym"].sort()
        if symbols.len() > 1:
            raise DataError(
                f"the {named.name} hold {symbols.len():,} symbols ({listing(symbols, 3)}) but the "
                f"{unnamed.name} have no symbol column. Name it with "
                f"--col {unnamed.name}.sym=NAME, or choose one symbol with --sym."
            )

    def _explain_misses(self, remarks: Remarks) -> None:
        name = self.other.name
        if remarks.tallies[f"missed {name}"] * 2 > remarks.tallies[f"sought {name}"]:
            cause, answers = self._likely_cause()
            text = f"most {self.main.name} found nothing in the {name}: {cause}"
            remarks.report("no-match", text, *answers)

    def _likely_cause(self) -> tuple[str, list[Answer]]:
        main, other = self.main.name, self.other.name
        ours, theirs = (
            extents(_respelt(self.main, self.labels).read(unchanged), self.keys),
            self._extents,
        )
        if theirs.is_empty():
            return f"no rows were read from the {other}", []
        causes = []
        for key in self.keys:
            if strangers := sorted(set(ours[key]) - set(theirs[key])):
                what = {"sym": "symbols", "venue": "venues"}.get(key, f"values of --by {key[1:]}")
                causes.append(
                    f"{what} may be spelt differently "
                    f"({main}: {listing(strangers, 3)}; "
                    f"{other}: {listing(sorted(set(theirs[key])), 3)})"
                )
        (start, end), (their_start, their_end) = (
            spans.select(_FIRST_AND_LAST).row(0) for spans in (ours, theirs)
        )
        spell = self.main.shape.clock.spell
        ranges = (
            f"({main}: {spell(start)} to {spell(end)}; "
            f"{other}: {spell(their_start)} to {spell(their_end)})"
        )
        if end < their_start or their_end < start:
            causes.append(f"the time ranges don't overlap {ranges}, so check the dates")
            return "; ".join(causes), [answer("names an input's zone", input_tz={main: ZONE})]
        return "; ".join(causes) or f"compare the time ranges {ranges}", []
