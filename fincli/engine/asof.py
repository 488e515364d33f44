"""Looking up what prevailed at given times in an input that streams by."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine import buffers
from fincli.engine.carry import under_groups
from fincli.engine.groups import Places, order_of
from fincli.engine.lockstep import Lockstep, is_in_order, place_of
from fincli.engine.names import spelt_alike
from fincli.engine.sorter import stack
from fincli.kernels.asof import merge_as_of

FOUND_AT = "~found_at"


class AsOf:
    """A cursor over batches in a lockstep's order. It holds one batch and each group's last row."""

    def __init__(self, frames: Frames, keys: Sequence[str], lockstep: Lockstep) -> None:
        self._frames, self._keys, self._lockstep = frames, list(keys), lockstep
        self._unread = next(frames)
        self._groups, self._latest = Places(keys), self._unread.drop(keys).clear()
        self._last_asked: list[pl.DataFrame] = []
        self._exhausted = False

    def at(self, asked: pl.DataFrame) -> pl.DataFrame:
        """For each row of keys and time, its group's last row at or before that time.

        Within a call, rows may be in any order. Each call must go on where the last one ended.
        """
        asked = spelt_alike(asked[[*self._keys, "time"]], self._keys)
        ranks = self._lockstep.ranks(asked)
        if is_in_order(ranks):
            return self._in_order(asked, ranks)
        order = order_of(ranks)
        return self._in_order(asked[order], ranks[order])[order.arg_sort()]

    def _in_order(self, asked: pl.DataFrame, ranks: pl.DataFrame) -> pl.DataFrame:
        if not asked.height:
            return self._answer(asked, 0)
        # A horizon can reach into a day that is further on in the input than the next rows.
        self._lockstep.require_order([stack([*self._last_asked, asked.head(1)])])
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
        known, self._unread = self._unread.head(passed), self._unread.slice(passed)
        groups, asked_groups = self._groups.of(known), self._groups.of(asked)
        count, sections = self._groups.count, self._lockstep.sections(known, asked)
        values = under_groups(self._latest, count, buffers.without(known, *self._keys))
        last, found = buffers.all_rows(count), buffers.zeros(asked.height, "i")
        theirs = groups, sections[0], buffers.whole(values["time"].slice(count), "q")
        ours = asked_groups, sections[1], buffers.whole(asked["time"], "q")
        merge_as_of(*theirs, *ours, count, last, found)
        self._latest, answer = values[buffers.row_numbers(last)], values[buffers.row_numbers(found)]
        answer.columns = [FOUND_AT if name == "time" else name for name in answer.columns]
        return answer
