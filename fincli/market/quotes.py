"""The quote that prevailed at a trade or order, and the mid some time after."""

from collections import deque
from collections.abc import Iterable

import polars as pl

from fincli import units
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Run
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import midpoint, minus
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.tee import tee
from fincli.measure import AgainstQuotes
from fincli.report import Report
from fincli.stream import ASK, BID, IS_TRADE, ROW, BookNeeds, Frames, Needs, Stream

TOUCH = {"mid": midpoint(BID, ASK), "quoted_spread": minus(ASK, BID)}
SOUND_MID = pl.when(TOUCH["quoted_spread"] >= 0).then(TOUCH["mid"])


TOP_OF_BOOK = BookNeeds(required_sides=("bid", "ask"), sizes="optional")
_QUOTE = ["bid", "ask", FOUND_AT]
_TRADE_ROWS = "~trade rows"  # the cursor over the books that trades' own rows carry
_MATCHED, _AT_SAME_TIME = "trades matched by time", "trades at the time of their quote"


def _carries_quote(rows: pl.DataFrame) -> pl.Series:
    return rows["bid"].is_not_null() | rows["ask"].is_not_null()


def _preferring(quotes: pl.DataFrame, where: pl.Series, others: pl.DataFrame) -> pl.DataFrame:
    where = where.fill_null(False)
    return pl.DataFrame([quotes[name].zip_with(where, others[name]) for name in _QUOTE])


def _note_shared_times(report: Report) -> None:
    shared, matched = report.tallies[_AT_SAME_TIME], report.tallies[_MATCHED]
    if shared * 10 > matched:
        report.note(
            f"{shared:,} of {matched:,} trades share their time with their quote; if such a quote "
            "shows the book after the trade, --quote-lag 1ns takes the one before"
        )


def mid_after(horizon: str) -> str:
    return f"~mid after {horizon}"


class Quotes:
    """A cursor over the quotes for each horizon. Those `in_step` with the rows share one pass."""

    def __init__(
        self, run: Run, main: Stream, options: AgainstQuotes, in_step: Iterable[str] = ()
    ) -> None:
        self._max_age = None
        if options.max_quote_age is not None:
            self._max_age = units.duration(options.max_quote_age, "--max-quote-age", zero=True)
        needs = Needs(
            "quotes",
            "required",
            optional=("venue",) if main.shape.has("venue") and not options.nbbo else (),
            book=TOP_OF_BOOK,
            match=labels_to_match(main),
            marks_trades=options.quote_lag is None,
        )
        self.pairing = Pairing(run, main, run.open("quotes", needs))
        self._run = run
        self._in_step = ["", *in_step]
        self._cursors: dict[str, AsOf] = {}
        self._passes: list[Frames] = []
        before_trade = self.pairing.other.shape.book_before_trade
        if options.quote_lag is not None:
            self._lag = units.duration(options.quote_lag, "--quote-lag", zero=True)
        else:
            self._lag = 1 if before_trade else 0
            if before_trade == "own row":
                self._in_step.append(_TRADE_ROWS)
        self._may_look_ahead = options.quote_lag is None and not before_trade
        run.checks.append(_note_shared_times)

    def prevailing(self, rows: pl.DataFrame, what: str) -> pl.DataFrame:
        """The bid and ask for each of `rows`, which follow those of the last call."""
        found = self._before(rows)
        if self._may_look_ahead and what == "trades":
            self._tally_shared_times(rows, found)
        if "bid" in rows.columns:
            own = rows.select("bid", "ask", pl.col("time").alias(FOUND_AT))
            found = _preferring(own, _carries_quote(rows), found)
        found = found[_QUOTE]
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
        return found[["bid", "ask"]]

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

    def _before(self, rows: pl.DataFrame) -> pl.DataFrame:
        time = rows["time"]
        found = self._at("", rows, time, self._lag)
        if _TRADE_ROWS not in self._in_step:
            return found
        carried = self._at(_TRADE_ROWS, rows, time, 0)
        return _preferring(carried, carried[FOUND_AT] == time, found)

    def _tally_shared_times(self, rows: pl.DataFrame, found: pl.DataFrame) -> None:
        shared = found[FOUND_AT] == rows["time"]
        if IS_TRADE in found.columns:  # a trade's row that only repeats the quote before it
            shared &= ~found[IS_TRADE]
        if "bid" in rows.columns:
            shared &= ~_carries_quote(rows)
        self._run.report.tally(_AT_SAME_TIME, shared.sum())
        self._run.report.tally(_MATCHED, rows.height)

    def _cursor(self, label: str) -> AsOf:
        if label not in self._cursors:
            keys, lockstep = self.pairing.keys, self.pairing.lockstep

            def reduced(frame: pl.DataFrame) -> pl.DataFrame:
                marks = [IS_TRADE] if IS_TRADE in frame.columns else []
                return frame[[ROW, *keys, "time", "bid", "ask", *marks]]

            frames = lockstep.read(self.pairing.other, keys, reduced)
            self._passes.append(frames)
            labels = self._in_step if label in self._in_step else [label]
            for name, own in zip(
                labels, tee((f.drop(ROW) for f in frames), len(labels)), strict=True
            ):
                rows = self._first_trade_rows(own) if name == _TRADE_ROWS else own
                self._cursors[name] = AsOf(rows, keys, lockstep)
        return self._cursors[label]

    def _first_trade_rows(self, frames: Frames) -> Frames:
        """Each time's first trade row. Later ones may show a book that the event has eaten into."""
        series = Continued({}, "trade rows", self.pairing.keys)
        earlier = previous_of("time")
        for frame in frames:
            trades = frame.filter(IS_TRADE) if IS_TRADE in frame.columns else frame.clear()
            trades = series.previous(trades, ["time"])
            yield trades.filter(pl.col("time").ne_missing(pl.col(earlier))).drop(earlier)

    def _at(self, label: str, rows: pl.DataFrame, time: pl.Series, lag: int) -> pl.DataFrame:
        asked = rows[self.pairing.keys].hstack([time - lag if lag else time])
        found = self._cursor(label).at(asked)
        if self._max_age is None:
            return found
        fresh = time - found[FOUND_AT] <= self._max_age
        return found.with_columns(pl.when(fresh).then(pl.col(_QUOTE)))
