"""Hits: the trades of one book, time and direction, with the size that they met and left."""

from collections import deque

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import ZONE, answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import (
    EXTRA,
    IS_TRADE,
    IS_UNKNOWN,
    ROW,
    SIDES,
    Frames,
    Step,
    levels_in,
    price_at,
    size_at,
    unique,
)
from fincli.engine import sizes
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Attempt, unchanged
from fincli.engine.buffers import only_columns
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import minus, tidied
from fincli.engine.groups import matched
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import Pairing, extents
from fincli.engine.tee import tee
from fincli.errors import UsageError
from fincli.market.books.pending_hits import RipeHits
from fincli.market.books.traded_at_best import TradedAfter
from fincli.market.quotes.prevailing import SOUND_MID
from fincli.market.trades.tick_rule import TICK, with_ticks
from fincli.market.trades.usable import PRICE, USABLE, mark_usable

# What `Hits` tell of the price that was hit: its size before, what traded, and its size after.
SHOWN, TRADED, RESTING = "~shown", "~traded", "~resting"
_DAY, _BOOK_ENDS, _OF_BOOK = "~day", "~book ends", "~book's "
_MET, _OUTSIDE = "trades that met a book", "trades outside the times of their book, left out"
_TOP = [name for side in SIDES for name in (side, size_at(side, 1))]
_TIME, _IS_BUY = pl.col("time"), pl.col("side") == "ask"
_USUAL_DEPTH = 50


def _first_of_each_time(series: Continued, frame: pl.DataFrame) -> pl.DataFrame:
    earlier = previous_of("time")
    return series.previous(frame, ["time"]).filter(_TIME.ne_missing(pl.col(earlier))).drop(earlier)


def _resting(books: pl.DataFrame, side: str, price: pl.Series) -> pl.Series:
    """The size at each book's `price`: 0 if it is gone, null if it is out of sight."""
    price, levels = tidied(price), levels_in(books, side)
    books = books.with_columns(tidied(books[price_at(side, level)]) for level in levels)
    prices = [pl.col(price_at(side, level)) for level in levels]
    sunk = pl.min_horizontal(prices) > price if side == "bid" else pl.max_horizontal(prices) < price
    size = pl.coalesce(
        pl.when(at == price).then(size_at(side, n)) for n, at in enumerate(prices, 1)
    )
    unknown = {IS_UNKNOWN}.intersection(books.columns)
    unseen = pl.any_horizontal(sunk, *unknown, *(at == price for at in prices))
    return books.select(pl.when(unseen).then(size).otherwise(0.0)).to_series()


def _warn_if_none_met(remarks: Remarks) -> None:
    if remarks.noted_counts[_OUTSIDE] and not remarks.tallies[_MET]:
        remarks.report(
            "no-match",
            "no trade is within the times of its book, so check the symbols and the clocks",
            answer("names the zone of the trades", input_tz={"trades": ZONE}),
        )


class Hits:
    """`pairing` is of a book and its trades. A hit is watched for `within` nanoseconds."""

    def __init__(self, run: Attempt, pairing: Pairing, within: int) -> None:
        self._run, self._pairing, self._within = run, pairing, within
        self._ripe: RipeHits | None = None
        self._keys, self._shape = pairing.keys, pairing.main.shape
        self._labels = unique(self._shape.keys, self._shape.series, self._shape.kept)
        self._passes: list[Frames] = []
        venue = ("venue", self._shape.sources.get("venue")) if "venue" in self._keys else ()
        for key in self._shape.groups:
            name = key.removeprefix(EXTRA)
            if key not in ("sym", *self._keys) and name not in venue:
                raise UsageError(
                    f"--by {name} parts the books, but the trades have no {name} to tell which "
                    f"one they hit. Give trades that do, or leave {name} out of --by."
                )
        if run.keeps_state:
            self._ripe = RipeHits(run, pairing, within)
            self._pairing = self._ripe.pairing
        else:
            run.checks.append(_warn_if_none_met)

    def read(self, remarks: Remarks) -> Frames:
        """Hits with their `side` and its `price`. Unusable trades are counted in `remarks`."""
        lockstep, keys = self._pairing.lockstep, self._keys
        ends = self._ends_of_books()  # first, while no other pass takes memory
        if not self._ripe:  # a later run may bring them
            self._pairing.count_uncovered(ends, "days on which a book has no trades of its symbol")
        depth = max(depth or _USUAL_DEPTH for depth in self._shape.depth.values())
        tops, books = ((f.drop(ROW) for f in frames) for frames in self._passes_over_books(depth))
        levels = AsOf(books, keys, lockstep)
        trades, later_trades = tee(lockstep.read(replace(self._pairing.other), keys), 2)
        traded = TradedAfter(self._pairing, later_trades, self._within)
        met = self._within_books(ends, self._with_book_before(tops, self._usable(trades, remarks)))
        for batch in self._hits(met):
            batch = batch.with_columns(traded.at(batch).alias(TRADED))
            for hits in sizes.cut(batch, sizes.rows_for(8 * depth)):
                later = levels.at(hits.select(*keys, _TIME + self._within))
                bid, ask = (pl.lit(_resting(later, side, hits["price"])) for side in SIDES)
                yield hits.with_columns(
                    pl.when(_IS_BUY).then(ask).otherwise(bid).alias(RESTING),
                    *(pl.col(_OF_BOOK + name).alias(name) for name in self._labels),
                )
        traded.finish()
        for frames in self._passes:  # to the end, since a later row may prove the order wrong
            deque(frames, maxlen=0)

    def _passes_over_books(self, depth: int) -> tuple[Frames, Frames]:
        """Their tops, and all their levels."""
        if depth > 1:  # one pass would hold deep books while the trades catch up
            return self._books(self._top), self._books(self._levels)
        tops, books = tee(self._books(unchanged), 2)
        return map(self._top, tops), map(self._levels, books)

    def _books(self, step: Step) -> Frames:
        frames = self._pairing.lockstep.read(replace(self._pairing.main), self._keys, step)
        self._passes.append(frames)
        return (spelt_alike(frame, self._keys) for frame in frames)

    def _levels(self, frame: pl.DataFrame) -> pl.DataFrame:
        levels = [(side, level) for side in SIDES for level in levels_in(frame, side)]
        cells = (at(*level) for level in levels for at in (price_at, size_at))
        unknown = {IS_UNKNOWN}.intersection(frame.columns)
        return frame.select(ROW, *self._keys, "time", *unknown, *cells)

    def _top(self, frame: pl.DataFrame) -> pl.DataFrame:
        labels = (pl.col(name).alias(_OF_BOOK + name) for name in self._labels)
        is_trade = pl.col(IS_TRADE) if IS_TRADE in frame.columns else pl.lit(False).alias(IS_TRADE)
        return frame.with_columns(is_trade).select(
            ROW, *self._keys, "time", *_TOP, IS_TRADE, *labels
        )

    def _hits(self, frames: Frames) -> Frames:
        """A row for each hit, which is that of its first trade."""
        series = Continued({}, "hits", [*self._keys, "side"])
        for trades in frames:
            above_mid = minus(PRICE, SOUND_MID)
            rules = ["side"] if "side" in trades.columns else []
            way = pl.coalesce(*rules, pl.when(above_mid != 0).then(above_mid.sign()), TICK)
            side = pl.when(way > 0).then(pl.lit("ask")).when(way < 0).then(pl.lit("bid"))
            trades = trades.with_columns(side=side)
            self._run.remarks.count_in_note(
                "trades with no direction, which hit nothing", trades["side"].null_count()
            )
            hits = _first_of_each_time(series, trades.drop_nulls("side"))
            self._run.remarks.count_in_note(
                "hits judged by the day's last snapshot, which is less than --within after them",
                (hits["time"] + self._within > hits[_BOOK_ENDS]).sum(),
            )
            yield hits.with_columns(
                pl.when(_IS_BUY).then("ask").otherwise("bid").alias("price"),
                pl.when(_IS_BUY).then("ask_size").otherwise("bid_size").alias(SHOWN),
            )

    def _usable(self, frames: Frames, remarks: Remarks) -> Frames:
        def usable(frame: pl.DataFrame) -> pl.DataFrame:
            frame = frame.filter(self._ripe.are_ripe(frame)) if self._ripe else frame
            return mark_usable(frame, remarks).filter(USABLE)

        return with_ticks(self._run, self._keys, sizes.in_slices(map(usable, frames), 4))

    def _with_book_before(self, tops: Frames, frames: Frames) -> Frames:
        """The last snapshot of an earlier time, or the one that the time's first trade carries."""
        keys, lockstep, shape = self._keys, self._pairing.lockstep, self._shape
        is_carried = shape.book_before_trade == "own row" and not shape.is_sequential
        books, *again = tee(tops, 1 + is_carried)
        earlier, series = AsOf(books, keys, lockstep), Continued({}, "trade rows", keys)
        carried = [
            AsOf((_first_of_each_time(series, f.filter(IS_TRADE)) for f in rows), keys, lockstep)
            for rows in again
        ]
        for trades in frames:
            before = earlier.at(trades.select(*keys, _TIME - 1))
            for cursor in carried:
                on_row = cursor.at(trades)
                has_row = (on_row[FOUND_AT] == trades["time"]).fill_null(False)
                before = pl.DataFrame([on_row[f.name].zip_with(has_row, f) for f in before])
            yield trades.hstack(before)

    def _by_day(self, frame: pl.DataFrame) -> pl.DataFrame:
        rows = spelt_alike(only_columns(frame, *self._keys, "time"), self._keys)
        return rows.with_columns(self._shape.clock.day(_TIME).alias(_DAY))

    def _ends_of_books(self) -> pl.DataFrame:
        """The time of each book's last snapshot of each day."""
        keys = [*self._keys, _DAY]
        return extents(self._pairing.main.read(self._by_day), keys).select(*keys, time="last")

    def _within_books(self, ends: pl.DataFrame, frames: Frames) -> Frames:
        """Only trades with a snapshot before them that day, and one at or after them."""
        clock, keys, remarks = self._shape.clock, [*self._keys, _DAY], self._run.remarks
        for trades in frames:
            last = matched(self._by_day(trades), ends, keys)["time"].alias(_BOOK_ENDS)
            met = trades.with_columns(last).filter(
                clock.is_unbroken(pl.col(FOUND_AT), _TIME), pl.col(_BOOK_ENDS) >= _TIME
            )
            remarks.tally(_MET, met.height)
            remarks.count_in_note(_OUTSIDE, trades.height - met.height)
            yield met
