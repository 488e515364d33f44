"""The quote that prevailed at a trade or order, and the mid some time after."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial, reduce
from itertools import accumulate
from operator import or_
from typing import cast

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import SPAN, answer
from fincli.contract.stream import (
    ASK,
    BID,
    IS_TRADE,
    IS_UNKNOWN,
    POOL,
    ROW,
    BookNeeds,
    Frames,
    Needs,
    Stream,
    unique,
)
from fincli.declarations import units
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Attempt
from fincli.engine.buffers import beside, only_columns, trues, without
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import midpoint, minus
from fincli.engine.measure import AgainstQuotes
from fincli.engine.pairing import MAY_END_DAY, Pairing, labels_to_match
from fincli.engine.sizes import in_batches
from fincli.engine.sorter import stack
from fincli.engine.tee import Backlog, tee
from fincli.market.quotes.clock_offset import see_prices, see_times_of_quotes, stop_at_clock_offset
from fincli.market.quotes.shared_times import (
    AT_EARLIER,
    mend_book_after_trade,
    note_shared_times,
    see_shared_times,
    see_touches,
)
from fincli.market.quotes.stale import Staleness, are_among, closing_quotes, stale_mend

TOUCH = {"mid": midpoint(BID, ASK), "quoted_spread": minus(ASK, BID)}
SOUND_MID = pl.when(TOUCH["quoted_spread"] >= 0).then(TOUCH["mid"])


TOP_OF_BOOK = BookNeeds(required_sides=("bid", "ask"), sizes="optional", shows_sizes=False)
OF_THE_DAY = "~of the day"
AT_THE_CLOSE = "~at the close"  # a moment that stands for its day's last quote, however old
_QUOTE = ["bid", "ask", FOUND_AT]
_OF_BOOKS = ("bid_size", "ask_size", IS_UNKNOWN, POOL)  # which no cursor needs
_TRADE_ROWS = "~trade rows"  # the cursor over the books that trades' own rows carry


def _carries_quote(rows: pl.DataFrame) -> pl.Series:
    return rows["bid"].is_not_null() | rows["ask"].is_not_null()


def _preferring(quotes: pl.DataFrame, where: pl.Series, others: pl.DataFrame) -> pl.DataFrame:
    where = where.fill_null(False)
    return pl.DataFrame([quotes[name].zip_with(where, others[name]) for name in _QUOTE])


def _unless(is_void: pl.Series, quotes: pl.DataFrame) -> pl.DataFrame:
    return quotes.with_columns(pl.when(~is_void).then(pl.col(_QUOTE)))


def _shares_time(trades: pl.DataFrame, quotes: pl.DataFrame) -> pl.Series:
    shared = quotes[FOUND_AT].eq_missing(trades["time"])
    if IS_TRADE in quotes.columns:  # a trade's row that only repeats the quote before it
        shared &= ~quotes[IS_TRADE]
    if "bid" in trades.columns:
        shared &= ~_carries_quote(trades)
    return shared


def mid_after(horizon: str) -> str:
    return f"~mid after {horizon}"


class Quotes:
    """Cursors over one pass of the quotes: for rows that stream by, one for each of `horizons`."""

    def __init__(
        self,
        run: Attempt,
        main: Stream,
        options: AgainstQuotes,
        horizons: Iterable[str] = (),
        *,
        with_sizes: bool = False,
    ) -> None:
        self._extra = _OF_BOOKS if with_sizes else ()
        self._watcher: Callable[[Frames], Frames] = iter
        self._max_age = None
        if options.max_quote_age is not None:
            self._max_age = units.duration(options.max_quote_age, "--max-quote-age", zero=True)
        self._lag_mend = run.mend_of("quote_lag") if options.quote_lag is None else None
        takes_own_time = options.quote_lag is None and self._lag_mend is None
        needs = Needs(
            "quotes",
            "required",
            optional=("venue",) if main.shape.has("venue") and not options.nbbo else (),
            book=replace(TOP_OF_BOOK, shows_sizes=with_sizes),
            match=labels_to_match(main),
            marks_trades=takes_own_time,
        )
        self.pairing = Pairing(run, main, run.open("quotes", needs))
        self._run = run
        self._labels = ["", *horizons]
        self._cursors: dict[str, AsOf] = {}
        self._pass: Frames = iter(())
        self._finds_ends = False  # each symbol's last quote, on the way
        self._marks_ends = False
        before_trade = self.pairing.other.shape.book_before_trade
        if options.quote_lag is not None:
            self._lag = units.duration(options.quote_lag, "--quote-lag", zero=True)
        else:
            self._lag = 1 if before_trade or self._lag_mend else 0
            if before_trade == "own row" and takes_own_time:
                self._labels.append(_TRADE_ROWS)
        self._may_look_ahead = takes_own_time and not before_trade
        self._is_of_trades = main.name == "trades"
        self._fills_met: pl.DataFrame | None = None
        # A rebuilt book, or a quote from the trades' own file, would have shown any change.
        may_be_stale = options.quotes is not None and before_trade != "earlier"
        self._staleness = None
        if may_be_stale and self._max_age is None and not run.remarks.allowed.covers("no-quote"):
            self._staleness = Staleness(run, self.pairing, self._met)
        run.checks.append(partial(stop_at_clock_offset, self.pairing))
        if self._may_look_ahead:
            run.checks.append(partial(mend_book_after_trade, run, self._see_earlier_touches))
            run.checks += [note_shared_times] if self._is_of_trades else []

    def share_pass(self, watcher: Callable[[Frames], Frames]) -> None:
        """Send the quotes through `watcher` on their way to the cursors. It yields each batch."""
        self._watcher = watcher

    def prevailing(self, rows: pl.DataFrame, what: str) -> pl.DataFrame:
        """The bid and ask for each of `rows`, which follow those of the last call."""
        [quotes] = self._at("", [rows], [self._lag])
        if self._may_look_ahead:
            see_shared_times(rows, quotes, _shares_time(rows, quotes), self._run.remarks)
        if self._staleness:
            self._staleness.watch(rows, quotes)
        return self._judged(rows, quotes, what, self._carried([rows])[0])

    def in_one_pass(
        self,
        fills: pl.DataFrame,
        events: Mapping[str, pl.DataFrame],
        moments: Sequence[pl.DataFrame] = (),
    ) -> tuple[list[pl.DataFrame], list[pl.Series]]:
        """For rows that are all at hand: the quote before `events`, and the mid at `moments`.

        The prices of the `fills` tell whether the quotes can be trusted.
        """
        self._finds_ends = bool(moments)
        fills = fills[[*self.pairing.keys, "time", "price"]].drop_nulls("time")
        witnesses = [
            fills if self._staleness or self._may_look_ahead else fills.clear(),
            fills if self._may_look_ahead else fills.clear(),
        ]
        lags = [self._lag, 1] + [self._lag] * len(events) + [0] * len(moments)
        met, earlier, *matched = self._at("", [*witnesses, *events.values(), *moments], lags)
        carried = self._carried(list(events.values()))
        self.finish()
        if self._may_look_ahead:
            shared = _shares_time(fills, met)
            see_shared_times(fills, met, shared, self._run.remarks)
            see_touches(AT_EARLIER, fills, earlier, shared, self._run.remarks)
        if self._staleness:
            self._fills_met = fills.hstack(met)
            self._staleness.foresee()
        before = zip(events.items(), matched, carried, strict=False)
        quotes = [self._judged(rows, latest, what, first) for (what, rows), latest, first in before]
        return quotes, list(map(self._mid, moments, matched[len(events) :]))

    def in_another_pass(self, moments: Sequence[pl.DataFrame]) -> list[pl.Series]:
        """The mid at further `moments`, for which `in_one_pass` had no room."""
        quotes = self._at("", moments, [0] * len(moments))
        self.finish()
        return list(map(self._mid, moments, quotes))

    def _again(self, *lags: int) -> Iterator[tuple[pl.DataFrame, list[pl.DataFrame]]]:
        """From a pass of its own: each batch of trades, and its quotes at each lag."""
        keys, lockstep = self.pairing.keys, self.pairing.lockstep
        quotes = lockstep.read(self.pairing.other, keys, self._reduced)
        copies = tee((without(frame, ROW) for frame in quotes), len(lags))
        cursors = [AsOf(frames, keys, lockstep) for frames in copies]
        for trades in lockstep.read(self.pairing.main, keys):
            asked = (trades.select(*keys, pl.col("time") - lag) for lag in lags)
            yield trades, [cursor.at(rows) for cursor, rows in zip(cursors, asked, strict=True)]

    def _met(self) -> Frames:
        if self._fills_met is not None:
            yield self._fills_met
            return
        for trades, [quotes] in self._again(self._lag):
            yield trades[[*self.pairing.keys, "time", "price"]].hstack(quotes)

    def _see_earlier_touches(self) -> None:
        for trades, (later, earlier) in self._again(0, 1) if self._is_of_trades else ():
            see_touches(AT_EARLIER, trades, earlier, _shares_time(trades, later), self._run.remarks)

    def _judged(
        self, rows: pl.DataFrame, quotes: pl.DataFrame, what: str, carried: pl.DataFrame | None
    ) -> pl.DataFrame:
        if carried is not None:
            quotes = _preferring(carried, carried[FOUND_AT] == rows["time"], quotes)
        if "bid" in rows.columns:
            on_rows = rows.select("bid", "ask", pl.col("time").alias(FOUND_AT))
            quotes = _preferring(on_rows, _carries_quote(rows), quotes)
        quotes = only_columns(quotes, *_QUOTE)
        quoted_at, remarks = quotes[FOUND_AT], self._run.remarks
        if "price" in rows.columns and rows.height:
            see_prices(rows, quotes, self.pairing.keys, remarks)
        if self._lag_mend:
            remarks.add(self._lag_mend, quoted_at.count())
        if self._staleness and (is_stale := self._staleness.of(rows, quoted_at)) is not None:
            remarks.add(stale_mend(what), is_stale.sum())
            quotes = _unless(is_stale, quotes)
            quoted_at = quotes[FOUND_AT]
        self.pairing.count_misses(quoted_at, f"{what} with no quote", "no-quote")
        if quotes["bid"].has_nulls() or quotes["ask"].has_nulls():
            one_sided = (quotes["bid"] + quotes["ask"]).null_count() - quoted_at.null_count()
            remarks.count("no-quote", f"{what} whose quote lacks a side", one_sided)
        self._count_overnight(rows["time"], quoted_at, what)
        return without(quotes, FOUND_AT)

    def _count_overnight(self, times: pl.Series, quoted_at: pl.Series, what: str) -> None:
        clock, earliest = self.pairing.main.shape.clock, cast(int | None, quoted_at.min())
        if earliest is not None and not clock.is_one_day(earliest, cast(int, times.max())):
            overnight = pl.select((clock.day(pl.lit(quoted_at)) < clock.day(pl.lit(times))).sum())
            text = f"{what} matched to an earlier day's quote"
            bound = answer("treats an older one as none", max_quote_age=SPAN)
            self._run.remarks.count("no-quote", text, overnight.item(), bound)

    def along(self, trades: Frames, horizons: Mapping[str, int], *, in_order: bool) -> Frames:
        """Each trade with its bid and ask, and the mid at each of the `horizons`.

        Whether a quote was its day's last is known only when all have passed. So the few trades
        that meet one which may be come last; or else, `in_order`, the quotes are read twice.
        """
        self._finds_ends = self._marks_ends = bool(horizons) and not in_order
        waiting = Backlog()
        for frame in trades:
            later, waits = [], []
            for label, horizon in horizons.items():
                [quotes] = self._at(label, [self._moments(frame, horizon)], [0])
                later += [quotes[name].alias(f"~{name} after {label}") for name in _QUOTE]
                waits += [quotes[MAY_END_DAY].fill_null(False)] if self._marks_ends else []
            touch = self.prevailing(frame, "trades")
            frame = beside(without(frame, *touch.columns), [*touch, *later])
            if waits and (must_wait := reduce(or_, waits)).any():
                waiting.extend([frame.filter(must_wait)])
                frame = frame.filter(~must_wait)
            yield self._with_later_mids(frame, horizons, may_be_closed=in_order)
        self.finish()
        for frame in in_batches(waiting.drain()):
            yield self._with_later_mids(frame, horizons, may_be_closed=True)

    def _with_later_mids(
        self, trades: pl.DataFrame, horizons: Mapping[str, int], *, may_be_closed: bool
    ) -> pl.DataFrame:
        """In place of the quotes that `along` found."""
        for label, horizon in horizons.items():
            columns = [f"~{name} after {label}" for name in _QUOTE]
            quotes = only_columns(trades, *columns)
            quotes.columns = _QUOTE
            mid = self._mid(self._moments(trades, horizon), quotes, may_be_closed)
            trades = beside(without(trades, *columns), [mid.alias(mid_after(label))])
        return trades

    def _moments(self, trades: pl.DataFrame, horizon: int) -> pl.DataFrame:
        return only_columns(trades, *self.pairing.keys).hstack([trades["time"] + horizon])

    def _mid(
        self, rows: pl.DataFrame, quotes: pl.DataFrame, may_be_closed: bool = True
    ) -> pl.Series:
        """The mid of each of the `quotes`.

        It is null past the last quote of a trading day. Rows marked `OF_THE_DAY` need only a quote
        of their own day.
        """
        quoted_at = quotes[FOUND_AT]
        if OF_THE_DAY in rows.columns:
            day = self.pairing.main.shape.clock.day
            is_quoted = pl.select(day(pl.lit(quoted_at)) == day(pl.lit(rows["time"]))).to_series()
        elif not may_be_closed:
            is_quoted = trues(rows.height)
        else:
            is_closed = are_among(rows[self.pairing.keys].hstack([quoted_at]), self._closes)
            is_quoted = ~is_closed | (rows["time"] == quoted_at)
        if self._staleness and (is_stale := self._staleness.of(rows, quoted_at)) is not None:
            is_stale &= is_quoted & ~rows.get_column(AT_THE_CLOSE, default=pl.Series([False]))
            self._run.remarks.add(stale_mend("later or earlier mids"), is_stale.sum())
            is_quoted &= ~is_stale
        return quotes.lazy().select(pl.when(is_quoted).then(SOUND_MID)).collect().to_series()

    @cached_property
    def _closes(self) -> pl.DataFrame:
        return closing_quotes(self.pairing)

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        self._cursors.clear()
        deque(self._pass, maxlen=0)

    def _carried(self, events: list[pl.DataFrame]) -> Sequence[pl.DataFrame | None]:
        if _TRADE_ROWS not in self._labels:
            return [None] * len(events)
        return self._at(_TRADE_ROWS, events, [0] * len(events))

    def _reduced(self, quotes: pl.DataFrame) -> pl.DataFrame:
        see_times_of_quotes(quotes, self._run.remarks)
        others = [name for name in (IS_TRADE, *self._extra) if name in quotes.columns]
        return only_columns(
            quotes, *unique([ROW], self.pairing.keys, ["time", "bid", "ask"], others)
        )

    def _cursor(self, label: str) -> AsOf:
        if label not in self._cursors:
            keys, lockstep = self.pairing.keys, self.pairing.lockstep
            if self._finds_ends:
                frames = self.pairing.read(self._reduced, marks_ends=self._marks_ends)
            else:
                frames = lockstep.read(self.pairing.other, keys, self._reduced)
            self._pass, idle = self._watcher(frames), {ROW, *self._extra}.difference(keys)
            copies = tee((without(frame, *idle) for frame in self._pass), len(self._labels))
            for name, copy in zip(self._labels, copies, strict=True):
                rows = self._first_trade_rows(copy) if name == _TRADE_ROWS else copy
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
        quotes = self._cursor(label).at(stack(asked))
        if self._max_age is not None:
            age = pl.concat(rows["time"] for rows in frames) - quotes[FOUND_AT]
            quotes = _unless(age > self._max_age, quotes)
        starts = accumulate((rows.height for rows in frames), initial=0)
        return [
            quotes.slice(start, rows.height) for start, rows in zip(starts, frames, strict=False)
        ]
