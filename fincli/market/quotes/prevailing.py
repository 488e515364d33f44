"""The quote that prevailed at a trade or order, and the mid some time after."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, IS_TRADE, ROW, BookNeeds, Frames, Needs, Stream
from fincli.declarations import units
from fincli.declarations.measure import AgainstQuotes
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Attempt
from fincli.engine.buffers import only_columns, without
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import midpoint, minus
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.sorter import stack
from fincli.engine.tee import tee
from fincli.market.quotes.clock_offset import see_prices, see_times_of_quotes, warn_of_clock_offset

TOUCH = {"mid": midpoint(BID, ASK), "quoted_spread": minus(ASK, BID)}
SOUND_MID = pl.when(TOUCH["quoted_spread"] >= 0).then(TOUCH["mid"])


TOP_OF_BOOK = BookNeeds(required_sides=("bid", "ask"), sizes="optional", shows_sizes=False)
OF_THE_DAY = "~of the day"
_QUOTE = ["bid", "ask", FOUND_AT]
_TRADE_ROWS = "~trade rows"  # the cursor over the books that trades' own rows carry
_MATCHED, _AT_SAME_TIME = "trades matched by time", "trades at the time of their quote"


def _carries_quote(rows: pl.DataFrame) -> pl.Series:
    return rows["bid"].is_not_null() | rows["ask"].is_not_null()


def _preferring(quotes: pl.DataFrame, where: pl.Series, others: pl.DataFrame) -> pl.DataFrame:
    where = where.fill_null(False)
    return pl.DataFrame([quotes[name].zip_with(where, others[name]) for name in _QUOTE])


def _note_shared_times(remarks: Remarks) -> None:
    shared, matched = remarks.tallies[_AT_SAME_TIME], remarks.tallies[_MATCHED]
    if shared * 10 > matched:
        remarks.note(
            f"{shared:,} of {matched:,} trades share their time with their quote; if such a quote "
            "shows the book after the trade, --quote-lag 1ns takes the one before"
        )


def mid_after(horizon: str) -> str:
    return f"~mid after {horizon}"


class Quotes:
    """Cursors over one pass of the quotes: for rows that stream by, one for each of `horizons`."""

    def __init__(
        self, run: Attempt, main: Stream, options: AgainstQuotes, horizons: Iterable[str] = ()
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
        self._labels = ["", *horizons]
        self._cursors: dict[str, AsOf] = {}
        self._pass: Frames = iter(())
        self._finds_ends = False  # each symbol's last quote, on the way
        before_trade = self.pairing.other.shape.book_before_trade
        if options.quote_lag is not None:
            self._lag = units.duration(options.quote_lag, "--quote-lag", zero=True)
        else:
            self._lag = 1 if before_trade else 0
            if before_trade == "own row":
                self._labels.append(_TRADE_ROWS)
        self._may_look_ahead = options.quote_lag is None and not before_trade
        run.checks += [_note_shared_times, partial(warn_of_clock_offset, self.pairing)]

    def prevailing(self, rows: pl.DataFrame, what: str) -> pl.DataFrame:
        """The bid and ask for each of `rows`, which follow those of the last call."""
        [found] = self._at("", [rows], [self._lag])
        return self._judged(rows, found, what, self._carried([rows])[0])

    def in_one_pass(
        self, events: Mapping[str, pl.DataFrame], moments: Sequence[pl.DataFrame] = ()
    ) -> tuple[list[pl.DataFrame], list[pl.Series]]:
        """For rows that are all at hand: the quote before `events`, and the mid at `moments`."""
        self._finds_ends = bool(moments)
        lags = [self._lag] * len(events) + [0] * len(moments)
        found = self._at("", [*events.values(), *moments], lags)
        carried = self._carried(list(events.values()))
        self.finish()
        before = zip(events.items(), found, carried, strict=False)
        quotes = [self._judged(rows, own, what, first) for (what, rows), own, first in before]
        return quotes, list(map(self._mid, moments, found[len(events) :]))

    def _judged(
        self, rows: pl.DataFrame, found: pl.DataFrame, what: str, carried: pl.DataFrame | None
    ) -> pl.DataFrame:
        if carried is not None:
            found = _preferring(carried, carried[FOUND_AT] == rows["time"], found)
        if self._may_look_ahead and what == "trades":
            self._tally_shared_times(rows, found)
        if "bid" in rows.columns:
            own = rows.select("bid", "ask", pl.col("time").alias(FOUND_AT))
            found = _preferring(own, _carries_quote(rows), found)
        found = only_columns(found, *_QUOTE)
        quoted_at, remarks = found[FOUND_AT], self._run.remarks
        if "price" in rows.columns and rows.height:
            see_prices(rows, found, self.pairing.keys, remarks)
        self.pairing.count_misses(quoted_at, f"{what} with no quote", "no-quote")
        if found["bid"].has_nulls() or found["ask"].has_nulls():
            one_sided = (found["bid"] + found["ask"]).null_count() - quoted_at.null_count()
            remarks.count("no-quote", f"{what} whose quote lacks a side", one_sided)
        self._count_stale(rows["time"], quoted_at, what)
        return without(found, FOUND_AT)

    def _count_stale(self, times: pl.Series, quoted_at: pl.Series, what: str) -> None:
        clock, earliest = self.pairing.main.shape.clock, cast(int | None, quoted_at.min())
        if earliest is not None and not clock.is_one_day(earliest, cast(int, times.max())):
            stale = pl.select((clock.day(pl.lit(quoted_at)) < clock.day(pl.lit(times))).sum())
            text = f"{what} matched to an earlier day's quote (see --max-quote-age)"
            self._run.remarks.count("no-quote", text, stale.item())

    def later_mid(self, rows: pl.DataFrame, label: str, horizon: int) -> pl.Series:
        """The mid `horizon` after each of `rows`, which follow those of the last call."""
        later = rows[self.pairing.keys].hstack([rows["time"] + horizon])
        return self._mid(later, *self._at(label, [later], [0])).alias(mid_after(label))

    def _mid(self, rows: pl.DataFrame, found: pl.DataFrame) -> pl.Series:
        """The mid of each quote `found`.

        It is null past the symbol's last quote. Rows marked `OF_THE_DAY` need only a quote of their
        own day.
        """
        is_quoted = rows["time"] <= self.pairing.extents_for(rows)["last"]
        if OF_THE_DAY in rows.columns:
            day = self.pairing.main.shape.clock.day
            is_quoted = pl.select(
                day(pl.lit(found[FOUND_AT])) == day(pl.lit(rows["time"]))
            ).to_series()
        return found.lazy().select(pl.when(is_quoted).then(SOUND_MID)).collect().to_series()

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        self._cursors.clear()
        deque(self._pass, maxlen=0)

    def _carried(self, events: list[pl.DataFrame]) -> Sequence[pl.DataFrame | None]:
        if _TRADE_ROWS not in self._labels:
            return [None] * len(events)
        return self._at(_TRADE_ROWS, events, [0] * len(events))

    def _tally_shared_times(self, rows: pl.DataFrame, found: pl.DataFrame) -> None:
        shared = found[FOUND_AT] == rows["time"]
        if IS_TRADE in found.columns:  # a trade's row that only repeats the quote before it
            shared &= ~found[IS_TRADE]
        if "bid" in rows.columns:
            shared &= ~_carries_quote(rows)
        self._run.remarks.tally(_AT_SAME_TIME, shared.sum())
        self._run.remarks.tally(_MATCHED, rows.height)

    def _cursor(self, label: str) -> AsOf:
        if label not in self._cursors:
            keys, lockstep = self.pairing.keys, self.pairing.lockstep

            def reduced(frame: pl.DataFrame) -> pl.DataFrame:
                see_times_of_quotes(frame, self._run.remarks)
                marks = [IS_TRADE] if IS_TRADE in frame.columns else []
                return only_columns(frame, ROW, *keys, "time", "bid", "ask", *marks)

            read = partial(lockstep.read, self.pairing.other, keys)
            self._pass = (self.pairing.read if self._finds_ends else read)(reduced)
            copies = tee((without(frame, ROW) for frame in self._pass), len(self._labels))
            for name, own in zip(self._labels, copies, strict=True):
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

    def _at(
        self, label: str, frames: Sequence[pl.DataFrame], lags: Sequence[int]
    ) -> list[pl.DataFrame]:
        """The quote for each row of each frame, that frame's lag before its time."""
        keys = self.pairing.keys
        asked = (
            only_columns(rows, *keys).hstack([rows["time"] - lag if lag else rows["time"]])
            for rows, lag in zip(frames, lags, strict=True)
        )
        found = self._cursor(label).at(stack(asked))
        if self._max_age is not None:
            fresh = pl.concat(rows["time"] for rows in frames) - found[FOUND_AT] <= self._max_age
            found = found.with_columns(pl.when(fresh).then(pl.col(_QUOTE)))
        starts = accumulate((rows.height for rows in frames), initial=0)
        return [
            found.slice(start, rows.height) for start, rows in zip(starts, frames, strict=False)
        ]
