"""What fincli sees in some files."""

from collections import Counter
from dataclasses import replace
from typing import Any

import polars as pl

from fincli.engine.attempt import Run
from fincli.engine.carry import previous_of
from fincli.engine.decimals import minus
from fincli.engine.sorter import Sorter
from fincli.errors import DataError
from fincli.options import Options, Source
from fincli.read.sources.files import find_files
from fincli.report import Report
from fincli.run.job import Inputs, workspace
from fincli.run.speed import warn_if_interpreted
from fincli.stream import ASK, BID, ROW, BookNeeds, Needs, Stream, levels_in
from fincli.units import SECOND

_EVERYTHING = ("*",)
_KINDS = {
    "orders": Needs("orders", "required", ("order_id", "side"), ("state", "quantity"), fills=True),
    "quotes": Needs(
        "quotes", book=BookNeeds(levels=None, prices="optional", sizes="optional", sums_only=True)
    ),
    "trades": Needs("trades", required=("price", "size"), optional=("side", "venue")),
}
_COMMANDS = {
    "trades": ["vwap", "effective-spread"],
    "quotes": ["spread"],
    "sizes": ["l2price", "depth", "imbalance", "fading-detect"],
    "orders": ["num-spreads", "tca"],
}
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


def describe(options: Options, source: Source, report: Report) -> dict[str, Any]:
    """What some files hold: kind, layout, columns, rows, symbols, times, order and problems."""
    with workspace() as scratch:
        files = find_files(source, scratch, report)
        warn_if_interpreted(files, report)
        lenient = replace(options, skip_bad_rows=True)
        opened: dict[str, tuple[Run, Stream]] = {}
        refusals = []
        for kind, needs in _KINDS.items():
            run = Inputs(lenient, {kind: files}).start(scratch, Report())
            try:
                opened[kind] = run, run.open("main", replace(needs, keep=_EVERYTHING))
            except DataError as error:
                refusals.append(error)
        if "orders" in opened and _is_merely_trades(opened["orders"][1]) and len(opened) > 1:
            del opened["orders"]
        if not opened:  # the error that is not about a missing role says most
            raise min(reversed(refusals), key=lambda error: "has no column for" in str(error))
        run, stream = next(iter(opened.values()))
        if "trades" in opened and not stream.shape.has("order_id"):
            run, stream = opened.get("quotes", opened["trades"])
        seen = _Findings(run, stream)
        for check in run.checks:
            check(run.report)
        report.absorb(run.report)
        for other, _ in opened.values():  # a doubt about any reading of the files is worth telling
            report.texts |= other.report.texts
    if options.strict:
        report.refuse_warnings()
    sources = {role: name for _, s in opened.values() for role, name in s.shape.sources.items()}
    kinds = ["book" if kind == "quotes" and seen.levels > 1 else kind for kind in opened]
    fitting = [*opened, *(["sizes"] if seen.has_sizes else [])]
    return {
        "kind": " and ".join(kinds),
        "files": len(files),
        "layout": stream.shape.layout,
        "columns": sources,
        **seen.findings(),
        "commands": [
            name for kind, names in _COMMANDS.items() if kind in fitting for name in names
        ],
    }


def _is_merely_trades(orders: Stream) -> bool:
    """Trades with an id and a side can be read as fills, but are seldom meant so."""
    shape = orders.shape
    return shape.layout is not None or (
        shape.sources["order_id"].lower() == "id" and not shape.has("state")
    )


class _Findings:
    def __init__(self, run: Run, stream: Stream) -> None:
        self._run, self._shape = run, stream.shape
        self._rows, self.levels, self.has_sizes = 0, 0, False
        self._symbols: set[str] = set()
        self._problems = Counter(dict.fromkeys(_PROBLEMS, 0))
        self._times: list[int] = []
        self._gap: tuple[int, int, str | None] | None = None
        self._by_time = True
        hashes = Sorter(["hash"]).take(map(self._see, stream.read(lambda frame: frame)))
        self._problems["duplicate_rows"] = sum(f.height - f["hash"].n_unique() for f in hashes)
        skipped = (n for what, n in run.report.counts.items() if what.startswith("bad rows"))
        self._problems["bad_rows"] = sum(skipped)

    def _see(self, frame: pl.DataFrame) -> pl.DataFrame:
        shape = self._shape
        self._rows += frame.height
        if shape.has("sym"):
            self._symbols.update(frame["sym"].unique())
        sizes = [name for name in ("size", "bid_size", "ask_size") if name in frame.columns]
        needed = [role for role in ("time", "price", "size", *shape.depth) if role in frame.columns]
        counts = {"missing_values": pl.sum_horizontal(pl.col(needed).is_null())}
        if sizes:
            counts["bad_sizes"] = pl.any_horizontal(pl.col(sizes) <= 0)
        if shape.depth and frame.height:
            self.levels = max(self.levels, *(len(levels_in(frame, side)) for side in shape.depth))
            self.has_sizes |= any(frame[name].count() for name in sizes)
            counts |= {"crossed_quotes": minus(ASK, BID) < 0, "locked_quotes": minus(ASK, BID) == 0}
        self._problems.update(
            frame.select(**{k: v.sum() for k, v in counts.items()}).row(0, named=True)
        )
        if shape.has("time"):
            self._see_times(frame.drop_nulls("time"))
        return frame.drop(ROW).hash_rows().alias("hash").to_frame()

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

    def findings(self) -> dict[str, Any]:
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
            "rows": self._rows,
            "symbol_count": len(self._symbols),
            "symbols": sorted(self._symbols)[:_SYMBOLS_SHOWN],
            "first_time": first,
            "last_time": last,
            "zone": clock.zone,
            "order": order if self._times else None,
            "problems": dict(self._problems),
            "longest_gap": gap,
        }
