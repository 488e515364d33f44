"""The quote that prevailed at a trade or order, and the mid some time after."""

from collections import deque
from collections.abc import Iterable

import polars as pl

from fincli import units
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Run
from fincli.engine.decimals import midpoint, minus
from fincli.engine.pairing import Pairing
from fincli.engine.tee import tee
from fincli.measure import AgainstQuotes
from fincli.stream import ASK, BID, ROW, BookNeeds, Frames, Needs, Stream

TOUCH = {"mid": midpoint(BID, ASK), "quoted_spread": minus(ASK, BID)}
SOUND_MID = pl.when(TOUCH["quoted_spread"] >= 0).then(TOUCH["mid"])


def mid_after(horizon: str) -> str:
    return f"~mid after {horizon}"


class Quotes:
    """A cursor over the quotes for each horizon. Those `in_step` with the rows share one pass."""

    def __init__(
        self, run: Run, main: Stream, options: AgainstQuotes, in_step: Iterable[str] = ()
    ) -> None:
        self._lag = units.duration(options.quote_lag, "--quote-lag", zero=True)
        self._max_age = None
        if options.max_quote_age is not None:
            self._max_age = units.duration(options.max_quote_age, "--max-quote-age", zero=True)
        needs = Needs(
            "quotes",
            "required",
            optional=("venue",) if main.shape.has("venue") else (),
            book=BookNeeds(required_sides=("bid", "ask"), sizes="optional"),
        )
        self.pairing = Pairing(run, main, run.open("quotes", needs))
        self._run = run
        self._in_step = ["", *in_step]
        self._cursors: dict[str, AsOf] = {}
        self._passes: list[Frames] = []

    def prevailing(self, rows: pl.DataFrame, what: str) -> pl.DataFrame:
        """The bid and ask for each of `rows`, which follow those of the last call."""
        found = self._at("", rows, rows["time"], self._lag)
        quoted_at, report = found[FOUND_AT], self._run.report
        self.pairing.count_misses(quoted_at, f"{what} with no quote")
        one_sided = (found["bid"] + found["ask"]).null_count() - quoted_at.null_count()
        report.count(f"{what} whose quote lacks a side", one_sided)
        if rows.height and (earliest := quoted_at.min()) is not None:
            day = self.pairing.main.shape.clock.day
            one_day = pl.select(
                day(pl.lit(earliest, pl.Int64)) == day(pl.lit(rows["time"].max(), pl.Int64))
            )
            if not one_day.item():
                stale = pl.select((day(pl.lit(quoted_at)) < day(pl.lit(rows["time"]))).sum()).item()
                report.count(
                    f"{what} matched to an earlier day's quote (see --max-quote-age)", stale
                )
        return found.drop(FOUND_AT)

    def later_mid(self, rows: pl.DataFrame, label: str, horizon: int) -> pl.Series:
        """The mid `horizon` after each of `rows`; null past the symbol's last quote."""
        time = rows["time"] + horizon
        found = self._at(label, rows, time, 0)
        quoted_until = self.pairing.extents_for(rows)["last"]
        mids = found.lazy().select(pl.when(time <= quoted_until).then(SOUND_MID)).collect()
        return mids.to_series().alias(mid_after(label))

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        self._cursors.clear()
        while self._passes:
            deque(self._passes.pop(), maxlen=0)

    def _cursor(self, label: str) -> AsOf:
        if label not in self._cursors:
            keys, lockstep = self.pairing.keys, self.pairing.lockstep
            frames = lockstep.read(
                self.pairing.other, keys, lambda f: f.select(ROW, *keys, "time", "bid", "ask")
            )
            self._passes.append(frames)
            labels = self._in_step if label in self._in_step else [label]
            for name, own in zip(
                labels, tee((f.drop(ROW) for f in frames), len(labels)), strict=True
            ):
                self._cursors[name] = AsOf(own, keys, lockstep)
        return self._cursors[label]

    def _at(self, label: str, rows: pl.DataFrame, time: pl.Series, lag: int) -> pl.DataFrame:
        found = self._cursor(label).at(rows.select(self.pairing.keys).with_columns(time=time - lag))
        if self._max_age is None:
            return found.select("bid", "ask", FOUND_AT)
        fresh = time - found[FOUND_AT] <= self._max_age
        return found.select(pl.when(fresh).then(pl.col("bid", "ask", FOUND_AT)))
