"""Hits under --state: each is judged by the run that sees its book past the end of its watch.

Until then its trades wait in the carry, with the snapshots that it will be judged by.
"""

import polars as pl
from msgspec.structs import replace

from fincli.contract.state_keys import Carried
from fincli.contract.stream import ROW, Frames, Step, Stream
from fincli.declarations.units import DAY
from fincli.engine.attempt import Attempt, older_than_state
from fincli.engine.carry import last_rows
from fincli.engine.groups import matched
from fincli.engine.names import spelt_alike
from fincli.engine.pairing import Pairing
from fincli.engine.sorter import stack

_TIME, _IS_RECENT = pl.col("time"), "~is recent"
_SEPARATE_CHANNELS = ("binance", "bybit", "okx")  # whose trades may come after a later book
_LONGEST_LAG = 10 * 10**9


class RipeHits:
    """Under --state a hit is ripe once the book is known for `within` after it.

    Others wait. `pairing` has the rows that waited, and then those of `new`.
    """

    def __init__(self, run: Attempt, new: Pairing, within: int) -> None:
        self._run, self._keys, self._within = run, new.keys, within
        self._lag = _LONGEST_LAG if new.main.shape.layout in _SEPARATE_CHANNELS else 0
        book = self._after(Carried.HIT_SNAPSHOTS, new.main)
        trades = self._after(Carried.HIT_TRADES, new.other)
        books = self._last_snapshots(new.main)
        self._known = self._known_until(books, new.other)
        waiting = stack(trades.read(lambda frame: frame.filter(~self.are_ripe(frame))))
        run.carry |= {
            Carried.HIT_SNAPSHOTS: books,
            Carried.HIT_TRADES: waiting,
            Carried.HIT_TIMES: self._known,
        }
        # Rows that waited are read in several passes, so their order is not the state's to check.
        self.pairing = Pairing(replace(run, keeps_state=False), book, trades)

    def are_ripe(self, trades: pl.DataFrame) -> pl.Series:
        return (trades["time"] + self._within < self._time_in(self._known, trades)).fill_null(False)

    def _after(self, name: str, new: Stream) -> Stream:
        if (waited := self._run.carry.get(name)) is None:
            return new
        earlier = self._run.carry[name] = waited.sort("time", ROW).with_columns(
            pl.int_range(-waited.height, 0, dtype=pl.Int64).alias(ROW) - 2**62
        )

        def read(step: Step) -> Frames:
            yield step(earlier)
            yield from new.read(step)

        return replace(new, read=read)

    def _last_snapshots(self, book: Stream) -> pl.DataFrame:
        """The snapshots to carry over, since a hit that still waits may need them."""

        def checked(frame: pl.DataFrame) -> pl.DataFrame:
            if (late := self._late(frame)).len():
                when = book.shape.clock.spell(late[0])
                raise older_than_state(f"hits have been judged without the book at {when}")
            return self._recent(frame)

        carry = self._run.carry
        recent = [carry[Carried.HIT_SNAPSHOTS]] if Carried.HIT_SNAPSHOTS in carry else []
        for frame in book.read(checked):
            recent = [self._recent(stack([*recent, frame]))]
        return recent[0]

    def _recent(self, books: pl.DataFrame) -> pl.DataFrame:
        """Each book's last stretch, after the snapshot that precedes it."""
        places = spelt_alike(books.select(*self._keys, "time", ROW), self._keys).with_row_index()
        since = _TIME.max().over(self._keys) - self._lag - self._within
        places = places.with_columns((since <= _TIME).alias(_IS_RECENT)).sort("time", ROW)
        before = last_rows(places.filter(~pl.col(_IS_RECENT)), self._keys)
        return books[pl.concat([before, places.filter(_IS_RECENT)])["index"]]

    def _known_until(self, books: pl.DataFrame, trades: Stream) -> pl.DataFrame:
        """For each group, the time before which no more rows will come."""

        def counted(frame: pl.DataFrame) -> pl.DataFrame:
            late = "trades that came after a later book, too late for the hits of an earlier run"
            self._run.remarks.count("late-events/later-run", late, self._late(frame).len())
            return self._ends(frame)

        books, traded = self._ends(books), self._ends(stack(trades.read(counted)))
        least = books["time"] - self._lag
        both = self._time_in(traded, books).fill_null(least).clip(least, books["time"])
        without_books = traded.with_columns(_TIME - DAY)  # or their trades would wait for ever
        earlier = self._run.carry.get(Carried.HIT_TIMES, books.clear())
        return self._ends(stack([earlier, books.with_columns(both), without_books]))

    def _late(self, rows: pl.DataFrame) -> pl.Series:
        known = self._run.carry.get(Carried.HIT_TIMES, self._ends(rows.clear()))
        return rows["time"].filter(rows["time"] < self._time_in(known, rows))

    def _ends(self, rows: pl.DataFrame) -> pl.DataFrame:
        times = spelt_alike(rows.select(*self._keys, "time"), self._keys)
        return times.group_by(self._keys).agg(_TIME.max()).sort(self._keys)

    def _time_in(self, table: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
        return matched(spelt_alike(rows.select(self._keys), self._keys), table, self._keys)["time"]
