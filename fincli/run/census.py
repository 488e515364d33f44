"""What `inspect` counts in the rows of an input."""

from collections import Counter
from typing import Any

import polars as pl

from fincli.contract.findings import Finding
from fincli.contract.stream import ASK, BID, EXTRA, ROW, Frames, Stream, levels_in
from fincli.declarations.units import SECOND
from fincli.engine.attempt import Attempt
from fincli.engine.carry import previous_of
from fincli.engine.decimals import minus, ratio
from fincli.engine.sorter import Sorter
from fincli.market.books.soundness import LATE, TALLIES, UNSOUND
from fincli.read.checks.profile import FEW
from fincli.read.values.cells import trimmed
from fincli.read.vocabulary import roles

_SYMBOLS_SHOWN = 20
_PROBLEMS = (
    "bad_rows",
    "missing_values",
    "bad_sizes",
    "crossed_quotes",
    "locked_quotes",
    "times_backwards",
    "duplicate_rows",
)


def _hashed(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.drop(ROW).hash_rows().alias("hash").to_frame()


def _repeats(hashes: Frames) -> int:
    return sum(frame.height - frame["hash"].n_unique() for frame in Sorter(["hash"]).take(hashes))


def _counted(counts: Counter[Finding], beginning: str) -> int:
    return sum(n for what, n in counts.items() if what.text.startswith(beginning))


class Census:
    def __init__(self, run: Attempt, stream: Stream) -> None:
        self._run, self._shape = run, stream.shape
        self.rows, self.levels, self.has_sizes = 0, 0, False
        self._symbols: set[str] = set()
        self._problems = Counter(dict.fromkeys(_PROBLEMS, 0))
        self._times: list[int] = []
        self._gap: tuple[int, int, str | None] | None = None
        self._by_time = True
        used = {EXTRA + name for name in stream.shape.sources.values()} | {
            EXTRA + name for name in stream.shape.time_columns.values()
        }
        # For each unused column of few values so far, each value's rows and volume.
        self._unused = {name: pl.DataFrame() for name in stream.shape.kept if name not in used}
        self.replay: dict[str, int] | None = None
        hashes = map(self._see, stream.read(lambda frame: frame))
        self._problems["duplicate_rows"] = _repeats(hashes)
        self._problems["bad_rows"] = _counted(run.remarks.counts, "bad rows")

    def see_events(self, rows: Frames) -> None:
        """Take the file's own events in place of the snapshots that were seen so far."""
        remarks = self._run.remarks
        self.replay = {name: remarks.tallies[f"replayed {name}"] for name in TALLIES}
        self.rows, self.levels, self._problems["bad_sizes"] = 0, self.replay["depth"], 0

        def see(frame: pl.DataFrame) -> pl.DataFrame:
            self.rows += frame.height
            self._symbols.update(frame["sym"].unique() if "sym" in frame.columns else ())
            if "size" in frame.columns:
                self._problems["bad_sizes"] += int((frame["size"] < 0).sum())
            return _hashed(frame)

        self._problems["duplicate_rows"] = _repeats(map(see, rows))
        unsound = _counted(remarks.counts, UNSOUND)
        self._problems["missing_values"] = max(0, unsound - self._problems["bad_sizes"])
        late = remarks.noted_counts[LATE]
        self._problems["times_backwards"] = late
        self._by_time &= not late

    def _see(self, frame: pl.DataFrame) -> pl.DataFrame:
        shape = self._shape
        self.rows += frame.height
        if shape.has("sym"):
            self._symbols.update(frame["sym"].unique())
        sizes = [name for name in ("size", "bid_size", "ask_size") if name in frame.columns]
        of_book = sizes if shape.is_unpriced and sizes else shape.depth
        needed = [role for role in ("time", "price", "size", *of_book) if role in frame.columns]
        counts = {"missing_values": pl.sum_horizontal(pl.col(ROW, *needed).is_null())}
        if sizes:
            counts["bad_sizes"] = pl.any_horizontal(pl.col(sizes) <= 0)
        if shape.depth and frame.height:
            self.levels = max(self.levels, *(len(levels_in(frame, side)) for side in shape.depth))
            self.has_sizes |= any(frame[name].count() for name in sizes)
            counts |= {"crossed_quotes": minus(ASK, BID) < 0, "locked_quotes": minus(ASK, BID) == 0}
        self._problems.update(
            frame.select(**{k: v.sum() for k, v in counts.items()}).row(0, named=True)
        )
        self._see_unused(frame)
        if shape.has("time"):
            self._see_times(frame.drop_nulls("time"))
        return _hashed(frame)

    def _see_unused(self, frame: pl.DataFrame) -> None:
        size = next((name for name in ("size", "fill_size") if name in frame.columns), None)
        volume = pl.col(size).abs() if size else pl.lit(0.0)
        for name in list(self._unused):
            values = frame[name]
            is_plain = not (values.dtype.is_nested() or values.dtype == pl.Binary)
            if is_plain and not roles.book_place(name[1:]) and values.head(500).n_unique() <= FEW:
                of_batch = frame.select(
                    value=trimmed(values), rows=pl.lit(1, pl.Int64), volume=volume
                )
                both = pl.concat([self._unused[name], of_batch], how="diagonal")
                self._unused[name] = both.group_by("value").sum()
                if self._unused[name].height <= FEW:
                    continue
            del self._unused[name]

    def _shares(self, counts: pl.DataFrame) -> list[dict[str, Any]]:
        shares = (ratio(pl.col(name), pl.sum(name)).alias(name) for name in ("rows", "volume"))
        return counts.sort(-pl.col("rows"), "value").select("value", *shares).rows(named=True)

    def _see_times(self, frame: pl.DataFrame) -> None:
        if frame.is_empty():
            return
        time = frame["time"]
        self._by_time &= time.is_sorted() and (not self._times or time[0] >= self._times[-1])
        ends = [*self._times, *frame.select(a=pl.min("time"), b=pl.max("time")).row(0)]
        self._times = [min(ends), max(ends)]
        steps = self._run.continued("times", self._shape.series).previous(frame, ["time"])
        gaps = steps["time"] - steps[previous_of("time")]
        self._problems["times_backwards"] += int((gaps < 0).sum())
        if (at := gaps.arg_max()) is not None and gaps[at] > (self._gap or [0])[0]:
            symbol = steps["sym"][at] if self._shape.has("sym") else None
            self._gap = gaps[at], steps[previous_of("time")][at], symbol

    def figures(self) -> dict[str, Any]:
        clock, gap = self._shape.clock, None
        if self._gap:
            length, since, symbol = self._gap
            gap = {"seconds": length / SECOND, "after": clock.spell(since), "sym": symbol}
        order = (
            "time"
            if self._by_time
            else "none"
            if self._problems["times_backwards"]
            else "time within each symbol"
        )
        first, last = map(clock.spell, self._times) if self._times else (None, None)
        return {
            "levels": self.levels or None,
            "rows": self.rows,
            "symbol_count": len(self._symbols),
            "symbols": sorted(self._symbols)[:_SYMBOLS_SHOWN],
            "first_time": first,
            "last_time": last,
            "zone": clock.zone,
            "order": order if self._times else None,
            "problems": dict(self._problems),
            "longest_gap": gap,
            "replay": self.replay,
            "unused_columns": {
                name[1:]: self._shares(counts)
                for name, counts in self._unused.items()
                if counts.height and not self.replay
            },
        }
