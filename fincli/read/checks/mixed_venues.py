"""Quotes of several venues that would be taken for one market."""

from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.stream import KEY
from fincli.engine.names import distinct
from fincli.errors import listing
from fincli.read.checks.check import Watcher


class MixedVenues(Watcher):
    """A symbol may move to another venue overnight, so only venues of one day are mixed."""

    name = "mixed-venues"

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        if "venue" not in frame.columns or self.shape.has("venue") or not frame.height:
            return
        symbols = pl.col("sym") if "sym" in frame.columns else pl.lit("", KEY).alias("sym")
        quoted, clock = frame.select(symbols, "venue"), self.shape.clock
        times = frame["time"] if "time" in frame.columns else pl.Series("time", [0])
        if clock.is_one_day(cast(int, times.min() or 0), cast(int, times.max() or 0)):
            quoted, times = distinct(quoted), pl.Series([times.max() or 0])
        day = pl.select(clock.day(pl.lit(times.fill_null(0)))).to_series()
        days = quoted.with_columns(day=day[0] if day.len() == 1 else day).unique()
        remarks.see(Remembered.QUOTED_VENUES.of(self.settings.name), days.rows())

    def finish(self, remarks: Remarks) -> None:
        if not (quoted := remarks.seen(key := Remembered.QUOTED_VENUES.of(self.settings.name))):
            return
        venues: dict[tuple[str, int], list[str]] = {}
        for symbol, venue, day in sorted(remarks.remembered(key, quoted)):
            venues.setdefault((symbol, day), []).append(venue)
        latest = max(day for _, day in venues)
        remarks.memory[key] = [row for row in remarks.memory[key] if row[2] >= latest - 1]
        mixed = {
            s: of_day for (s, _), of_day in venues.items() if of_day[1:] and s not in self.spared
        }
        for symbol in sorted(mixed)[:1]:
            stop = finding(
                self.name,
                f"quotes of several venues ({listing(mixed[symbol], 5)}) are mixed in "
                f"{symbol or 'one symbol'}, so a row is one venue's quote and not the market's",
                answer("makes the best quote of them", nbbo=True),
                answer("keeps them apart", by="sym,venue" if symbol else "venue"),
                symbol=symbol if len(mixed) == 1 else "",
            )
            remarks.add(stop)
