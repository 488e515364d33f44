"""A book's earlier best prices, and what has traded at them."""

from collections import deque
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames, Shape, size_at
from fincli.engine import sizes, sums
from fincli.engine.asof import FOUND_AT, AsOf
from fincli.engine.attempt import Attempt
from fincli.engine.carry import Continued, previous_of
from fincli.engine.decimals import minus, tidy
from fincli.engine.groups import order_of
from fincli.engine.pairing import Pairing
from fincli.engine.running import Running
from fincli.engine.spill import Spilled, SpillFile
from fincli.market.trades.usable import PRICE, SIZE, USABLE, mark_usable

_PRICE_KEY, _AT_ONCE, _CLAIM = "~level", "~at once", "~claim"
_SNAPSHOT, _SIDE = "~snapshot", "~side"


def _earlier(side: str) -> str:
    """What traded at the side's previous price, after that snapshot and before this one's time."""
    return f"~traded earlier at the {side}"


def _just_now(side: str) -> str:
    """What traded there at this snapshot's very time."""
    return f"~traded just now at the {side}"


def _at_price(price: pl.Expr) -> pl.Expr:
    """A price as a key to join on."""
    return tidy(price).reinterpret(dtype=pl.Int64).alias(_PRICE_KEY)


def with_previous_best(run: Attempt, shape: Shape, frames: Frames) -> Frames:
    """Add the best prices and sizes of the snapshot before, within one trading day."""
    series = run.continued(Carried.BEST_LEVELS, shape.series)
    best = [name for side in shape.depth for name in (side, size_at(side, 1))]
    for frame in frames:
        if not shape.has("time"):
            yield series.previous(frame, best)
            continue
        same_day = shape.clock.day(pl.col("time")) == shape.clock.day(pl.col(previous_of("time")))
        frame = series.previous(frame, ["time", *best])
        yield frame.with_columns(pl.when(same_day).then(pl.col(previous_of(name) for name in best)))


def less_traded(run: Attempt, pairing: Pairing, frames: Frames) -> Frames:
    """Take from each previous best size what has traded at its price since.

    That is the running volume at that price now, less what it was at the previous snapshot.
    Snapshots that share a time share that time's trades too.
    """
    keys, shape = [*pairing.keys, _PRICE_KEY], pairing.main.shape
    traded = AsOf(_volumes(run, pairing, keys), keys, pairing.lockstep)
    claims = Running([*shape.series, _PRICE_KEY], {_CLAIM: pl.col(_CLAIM)}, "time", [_CLAIM])
    earlier = {side: Continued({}, "traded", shape.series) for side in shape.depth}
    for frame in frames:
        prices = [name for side in shape.depth for name in (side, previous_of(side))]
        asked = [frame.select(*pairing.keys, "time", _at_price(pl.col(name))) for name in prices]
        volumes = traded.at(pl.concat(asked))
        held = sums.columns_of(["volume"], volumes.columns)
        at = {name: volumes.slice(n * frame.height, frame.height) for n, name in enumerate(prices)}
        for side in shape.depth:
            then = earlier[side].previous(
                frame.select(shape.series).hstack(at[side].select(held)), held
            )
            then = then.select(pl.col(previous_of(column)).alias(column) for column in held)
            now = at[previous_of(side)]
            since = pl.lit(sums.less(now, then, ["volume"])["volume"])
            just_now = pl.when(now[FOUND_AT] == frame["time"]).then(now[_AT_ONCE]).otherwise(0.0)
            frame = frame.with_columns(
                minus(since, just_now).clip(0.0).alias(_earlier(side)),
                just_now.alias(_just_now(side)),
            )
        for side, claimed in _claimed_before(frame, claims, shape).items():
            left = minus(pl.col(_just_now(side)), pl.lit(claimed)).clip(0.0)
            shown = minus(pl.col(previous_of(size_at(side, 1))), pl.col(_earlier(side)))
            frame = frame.with_columns(
                minus(shown, left).clip(0.0).alias(previous_of(size_at(side, 1)))
            )
        pairing.count_uncovered(frame, "snapshots with no trades of their symbol that day")
        yield frame
    traded.finish()


class TradedAfter:
    """A cursor for what trades at a price from a time until `span` later, both included.

    It holds only the batches of trades that such spans reach, however many prices go by.
    """

    def __init__(self, pairing: Pairing, trades: Frames, span: int) -> None:
        """`trades` are those of the pairing, in lockstep."""

        def usable(frame: pl.DataFrame) -> pl.DataFrame:
            trades = mark_usable(frame, Remarks()).filter(USABLE)
            return trades.select(*pairing.keys, "time", _at_price(PRICE), SIZE)

        self._keys, self._span, self._lockstep = pairing.keys, span, pairing.lockstep
        frames = map(usable, trades)
        first = next(frames)
        self._none, self._trades = first.clear(), sizes.in_slices(chain([first], frames), 8)
        self._held: deque[tuple[tuple[Any, ...], Spilled]] = deque()  # each with its last rank
        self._spill_file = SpillFile()

    def at(self, rows: pl.DataFrame) -> pl.Series:
        """For each row's `price` and `time`. The rows follow those of the last call."""
        keys, count = [*self._keys, _PRICE_KEY], rows.height
        if not count:
            return pl.Series(dtype=pl.Float64)
        asked = rows.select(*self._keys, _at_price(PRICE), "time")
        edges = pl.concat(asked.with_columns(pl.col("time") + n) for n in (-1, self._span))
        running = Running(keys, {"volume": SIZE})
        so_far = (
            trades.select(*keys, "time").hstack(running.add(trades))
            for trades in self._reached(self._lockstep.ranks(edges))
        )
        at_edges = AsOf(so_far, keys, self._lockstep).at(edges)
        return sums.less(at_edges.slice(count), at_edges.head(count), ["volume"])["volume"]

    def _reached(self, ranks: pl.DataFrame) -> Frames:
        """The trades from the first of these ranks on, as far as they are read."""
        first = ranks[order_of(ranks).head(1)].row(0)
        while self._held and self._held[0][0] < first:
            self._held.popleft()
        yield self._none
        yield from (fetch() for _, fetch in list(self._held))
        for trades in self._trades:
            if trades.height:
                last = self._lockstep.ranks(trades.tail(1)).row(0)
                is_far = len(self._held) * trades.height > sizes.LAG_ROWS
                self._held.append((last, self._spill_file.put(trades) if is_far else trades.clone))
                yield trades

    def finish(self) -> None:
        deque(self._trades, maxlen=0)


def _volumes(run: Attempt, pairing: Pairing, keys: list[str]) -> Frames:
    """For each trade, what has traded at its price: in all, and at its very time."""
    running, at_once = Running(keys, {"volume": SIZE}), Running(keys, {_AT_ONCE: SIZE}, "time")
    for trades in pairing.read(partial(mark_usable, remarks=run.remarks)):
        trades = trades.filter(USABLE).with_columns(_at_price(PRICE))
        so_far = running.add(trades)
        now = at_once.add(trades)
        now = now.select(sums.total(_AT_ONCE, now.columns))
        yield trades.select(*keys, "time").hstack([*so_far, *now])


def _claim(side: str) -> pl.Expr:
    """How much of the fall in a side's best size the trades of earlier times leave unexplained."""
    shown, size = pl.col(previous_of(size_at(side, 1))), pl.col(size_at(side, 1))
    retreat = minus(pl.col(previous_of(side)), pl.col(side)) * (1 if side == "bid" else -1)
    fall = minus(shown, pl.when(retreat <= 0).then(size).otherwise(0.0))
    return minus(fall, pl.col(_earlier(side))).clip(0.0).fill_null(0.0)


def _claimed_before(frame: pl.DataFrame, claims: Running, shape: Shape) -> dict[str, pl.Series]:
    """For each side, what earlier snapshots of the same time have claimed at the previous price."""
    numbered = frame.with_row_index(_SNAPSHOT)
    falls = pl.concat(
        numbered.filter(pl.col(_just_now(side)) > 0).select(
            _SNAPSHOT,
            *shape.series,
            "time",
            _at_price(pl.col(previous_of(side))),
            _claim(side).alias(_CLAIM),
            pl.lit(side).alias(_SIDE),
        )
        for side in shape.depth
    ).sort(_SNAPSHOT, maintain_order=True)
    before = claims.add(falls)
    falls = falls.with_columns(before.select(sums.total(_CLAIM, before.columns)).to_series())
    # The sides of a locked book are one snapshot, so neither is before the other.
    falls = falls.with_columns(pl.col(_CLAIM).first().over(_SNAPSHOT, _PRICE_KEY))
    falls_by_side = {side: falls.filter(pl.col(_SIDE) == side) for side in shape.depth}
    return {
        side: pl.zeros(frame.height, eager=True).scatter(rows[_SNAPSHOT], rows[_CLAIM])
        for side, rows in falls_by_side.items()
    }
