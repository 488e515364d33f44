"""Looking up what prevailed at given times in an input that streams by."""

from collections.abc import Sequence

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.groups import groups_of
from fincli.engine.lockstep import Lockstep, place_of
from fincli.engine.sorter import stack
from fincli.engine.spelling import spelt_alike
from fincli.kernels.asof import link_following, seek, sweep
from fincli.stream import Frames

FOUND_AT = "~found_at"


def nearest_rows(
    known: tuple[Array, pl.Series], asked: tuple[Array, pl.Series], count: int, *, after: bool
) -> tuple[Array, Array]:
    """For each asked row, its group's last known row at or before it, or the first `after` it.

    Both come as rows' groups, of which there are `count`, and their times, which never fall
    within a group. Also gives each group's last known row.
    """
    (groups, times), (asked_groups, asked_times) = known, asked
    passed, ahead, last = (buffers.no_rows(count) for _ in range(3))
    following, found = buffers.zeros(len(groups), "i"), buffers.zeros(len(asked_groups), "i")
    link_following(groups, ahead, last, following)
    at, asked_at = buffers.whole(times, "q"), buffers.whole(asked_times, "q")
    gives = ahead if after else passed
    if times.is_sorted() and asked_times.is_sorted():
        sweep(
            at, groups, following if after else following[:0], asked_groups, asked_at, gives, found
        )
    else:
        seek(at, following, asked_groups, asked_at, passed, ahead, gives, found)
    return found, last


class AsOf:
    """A cursor over batches in a lockstep's order. It holds one batch and each group's last row."""

    def __init__(self, frames: Frames, keys: Sequence[str], lockstep: Lockstep) -> None:
        self._frames, self._keys, self._lockstep = frames, list(keys), lockstep
        self._unread = next(frames)
        self._latest = self._unread.clear()
        self._last_asked: list[pl.DataFrame] = []
        self._exhausted = False

    def at(self, asked: pl.DataFrame) -> pl.DataFrame:
        """For each row of keys and time, its group's last row at or before that time.

        Within a call, rows may be in any order. Each call must go on where the last one ended.
        """
        asked = spelt_alike(asked[[*self._keys, "time"]], self._keys)
        ranks = self._lockstep.ranks(asked)
        if ranks.is_sorted(ranks.columns):
            return self._in_order(asked, ranks)
        order = ranks.select(pl.arg_sort_by(ranks.columns)).to_series()
        return self._in_order(asked[order], ranks[order])[order.arg_sort()]

    def _in_order(self, asked: pl.DataFrame, ranks: pl.DataFrame) -> pl.DataFrame:
        if not asked.height:
            return self._answer(asked, 0)
        # A horizon can reach into a day that is further on in the input than the next rows.
        self._lockstep.require_order([pl.concat([*self._last_asked, asked.head(1)])])
        self._last_asked = [asked.tail(1)]
        answers: list[pl.DataFrame] = []
        while True:
            # Rows at the batch's last time must wait: the next batch may have more at that time.
            if self._exhausted:
                ready = asked.height
            elif self._unread.height:
                ready = place_of(self._lockstep.ranks(self._unread.tail(1)), ranks, "left")
            else:
                ready = 0
            if ready == asked.height:
                passed = place_of(ranks.tail(1), self._lockstep.ranks(self._unread), "right")
                return stack([*answers, self._answer(asked, passed)])
            answers.append(self._answer(asked.head(ready), self._unread.height))
            asked, ranks = asked.slice(ready), ranks.slice(ready)
            self._advance()

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        while not self._exhausted:
            self._advance()

    def _advance(self) -> None:
        frame = next(self._frames, None)
        self._exhausted = frame is None
        if frame is not None:
            self._unread = frame

    def _answer(self, asked: pl.DataFrame, passed: int) -> pl.DataFrame:
        known = stack([self._latest, self._unread.head(passed)])
        self._unread = self._unread.slice(passed)
        groups = groups_of(pl.concat([known[self._keys], asked[self._keys]]))
        values = known[[name for name in known.columns if name not in self._keys]].rechunk()
        found, last = nearest_rows(
            (groups.of_rows[: known.height], values["time"]),
            (groups.of_rows[known.height :], asked["time"]),
            groups.count,
            after=False,
        )
        self._latest = known[buffers.row_numbers(last).drop_nulls().sort()]
        values.columns = [FOUND_AT if name == "time" else name for name in values.columns]
        return values[buffers.row_numbers(found)]
