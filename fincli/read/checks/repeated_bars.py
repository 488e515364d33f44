"""Bars that are there more than once, as when a feed sends one again while it grows."""

import polars as pl

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import KEY, ROW, Frames, unique
from fincli.engine.carry import Carry
from fincli.engine.groups import in_order
from fincli.engine.sorter import Sorter
from fincli.read.checks.check import Watcher
from fincli.read.checks.evidence.prints import Repeats
from fincli.read.checks.repeated_trades import COUNT_BOTH, too_far_back
from fincli.read.columns.identity import OWN_SERIES, OWN_TIME

# Sorting all bars takes time, so it waits until one has come twice.
_LAST_COUNTS = finding(
    "repeated-rows", "bars that were sent again, left out", COUNT_BOTH, fix=changes(last_bars=True)
)


def _unchanged(*names: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in names)


_IS_EQUAL = _unchanged("open", "high", "low", "close", "size")
_HAS_GROWN = pl.all_horizontal(
    _unchanged("open"),
    pl.col("high").diff() >= 0,
    pl.col("low").diff() <= 0,
    pl.col("size").diff() > 0,
).fill_null(False)


class RepeatedBars(Watcher):
    name = "repeated-rows"

    def in_order(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool) -> Frames:
        settings = self.settings
        is_declined = settings.dedupe is False or (
            settings.allowed.covers(self.name) and not settings.dedupe
        )
        if not (self.shape.may_repeat and self.shape.are_bars) or is_declined:
            return frames
        is_sorted = bool(settings.dedupe) or settings.is_mended("last_bars")
        frames = self._last_of_each(frames, remarks) if is_sorted else frames
        return self._unseen(frames, carry, remarks, is_sorted=is_sorted)

    def _keys(self, bars: pl.DataFrame) -> list[str]:
        """The series, and then the time if there is one."""
        series = unique(self.shape.series, (n for n in bars.columns if n.startswith(OWN_SERIES)))
        return [*series, *[name for name in (OWN_TIME, "time") if name in bars.columns][:1]]

    def _last_of_each(self, frames: Frames, remarks: Remarks) -> Frames:
        first = next(frames)
        keys = self._keys(first)
        is_again = _unchanged(*keys) & pl.col(keys[-1]).is_not_null()
        if self.spared and not self.settings.dedupe:
            is_again &= ~pl.col("sym").is_in(self.spared)

        def last(bars: pl.DataFrame) -> pl.DataFrame:
            bars = bars.with_columns(
                pl.col(key).fill_null("") for key in keys if bars.schema[key] == KEY
            )
            bars = in_order(bars, [*keys, ROW])
            disagreeing = bars.select((is_again & ~_IS_EQUAL & ~_HAS_GROWN).sum()).item()
            remarks.count(
                "repeated-rows/unsure",
                "bars with the symbol and time of an earlier one, of which they are no later state",
                0 if self.settings.dedupe else disagreeing,
                answer("keeps the last of each", dedupe=True),
                COUNT_BOTH,
            )
            last_bars = bars.filter(~is_again.shift(-1, fill_value=False))
            remarks.count(self.name, _LAST_COUNTS.text, bars.height - last_bars.height, COUNT_BOTH)
            return last_bars

        bars = Sorter(keys, last)
        bars.add(first)
        yield from Sorter([ROW]).take(bars.take(frames))

    def _unseen(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_sorted: bool) -> Frames:
        """Once they are sorted, only an earlier run can have had a bar's time."""
        times, wholes = Repeats(carry), Repeats(carry, "whole_bars")
        for bars in frames:
            *series, time = self._keys(bars)
            if time not in (OWN_TIME, "time"):  # a later file may have none
                yield bars
                continue
            ids = bars[time].set(bars["sym"].is_in(self.spared), 0) if self.spared else bars[time]
            is_again, is_equal = times.among(bars, series, ids, [bars[time]]), None
            if is_again is not None and not is_sorted:
                self.mend(_LAST_COUNTS)
            if self.watched.run.keeps_state:
                is_equal = wholes.among(bars, series, ids, list(bars["close", "price", "size"]))
            if is_again is not None:
                changed = is_again if is_equal is None else is_again & ~is_equal
                text = "bars that differ from one of their time that an earlier run has counted"
                rebuild = answer("delete the state and run over all the files, to take the last")
                remarks.count("repeated-rows/unsure", text, changed.sum(), rebuild, COUNT_BOTH)
                remarks.count(self.name, _LAST_COUNTS.text, (is_again & ~changed).sum(), COUNT_BOTH)
                bars = bars.filter(~is_again)
            yield bars
        if times.has_forgotten and not is_sorted:
            self.mend(_LAST_COUNTS)
        elif times.has_forgotten:
            remarks.add(too_far_back("bars"))
        times.store()
        wholes.store()
