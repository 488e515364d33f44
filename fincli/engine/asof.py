"""Looking up what prevailed at given times in an input that streams by."""

from collections import deque
from collections.abc import Sequence

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.groups import Places, order_of
from fincli.engine.lockstep import Lockstep, is_in_order, place_of
from fincli.engine.names import spelt_alike
from fincli.engine.sorter import stack
from fincli.kernels.asof import merge_as_of, renumber_held

FOUND_AT = "~found_at"


class AsOf:
    """A cursor over batches in a lockstep's order. It holds one batch and each group's last row."""

    def __init__(self, frames: Frames, keys: Sequence[str], lockstep: Lockstep) -> None:
        self._frames, self._keys, self._lockstep = frames, list(keys), lockstep
        self._groups, self._last_asked = Places(keys), list[pl.DataFrame]()
        self._last, self._exhausted = buffers.no_rows(0), False  # each group's, among the values
        self._load(next(frames))

    def _load(self, batch: pl.DataFrame, *held: pl.DataFrame) -> None:
        """Answers are gathered from the rows `held` of earlier batches, and from this one."""
        values = stack([*held, buffers.without(batch, *self._keys)])
        self._values = {column.name: column for column in values.get_columns()}
        self._values["time"] = self._values["time"].rechunk()
        self._unread = self._lockstep.ranks(batch)
        self._unread_groups = buffers.whole(self._groups.of(batch), "i")
        self._times = buffers.whole(self._values["time"], "q")

    def at(self, asked: pl.DataFrame) -> pl.DataFrame:
        """For each row of keys and time, its group's last row at or before that time.

        Within a call, rows may be in any order. Each call must go on where the last one ended.
        """
        asked = spelt_alike(buffers.only_columns(asked, *self._keys, "time"), self._keys)
        ranks = self._lockstep.ranks(asked)
        if is_in_order(ranks):
            return self._in_order(asked, ranks)
        order = order_of(ranks)
        asked = asked[order]
        answers = self._in_order(asked, self._lockstep.ranks(asked))
        rows = pl.int_range(order.len(), dtype=pl.UInt32, eager=True)
        places = rows.clone().scatter(order, rows)
        # A column at a time, so that millions of answers are never held twice.
        columns = (answers.drop_in_place(name).rechunk() for name in answers.columns)
        return buffers.frame_of(*(column[places] for column in columns))

    def _in_order(self, asked: pl.DataFrame, ranks: pl.DataFrame) -> pl.DataFrame:
        groups = buffers.whole(self._groups.of(asked), "i")
        times = buffers.whole(asked["time"], "q")
        if not asked.height:
            return self._answer(ranks, groups, times, 0)
        # A horizon can reach into a day that is further on in the input than the next rows.
        self._lockstep.require_order([stack([*self._last_asked, asked.head(1)])])
        self._last_asked = [asked.tail(1)]
        answers: list[pl.DataFrame] = []
        while True:
            # Rows at the batch's last time must wait: the next batch may have more at that time.
            if self._exhausted:
                ready = ranks.height
            else:
                ready = place_of(self._unread, ranks, "left") if self._unread.height else 0
            if ready == ranks.height:
                passed = place_of(ranks, self._unread, "right")
                return stack([*answers, self._answer(ranks, groups, times, passed)])
            due = ranks.head(ready), groups[:ready], times[:ready]
            answers.append(self._answer(*due, self._unread.height))
            ranks, groups, times = ranks.slice(ready), groups[ready:], times[ready:]
            self._advance()

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        deque(self._frames, maxlen=0)

    def _advance(self) -> None:
        frame = next(self._frames, None)
        self._exhausted = frame is None
        if frame is not None:
            held = buffers.unset(len(self._last), "i")
            count = renumber_held(self._last, held)
            self._load(frame, buffers.gathered(self._values.values(), held[:count]))

    def _answer(
        self, ranks: pl.DataFrame, groups: Array, times: Array, passed: int
    ) -> pl.DataFrame:
        """For the asked rows of these ranks, while `passed` more of the batch's rows go by."""
        first = len(self._times) - self._unread.height
        sections = self._lockstep.sections(self._unread.head(passed), ranks)
        theirs = self._unread_groups[:passed], sections[0], self._times[first : first + passed]
        self._last = buffers.grown(self._last, self._groups.count, buffers.no_rows(1))
        matched_rows = buffers.unset(len(groups), "i")
        merge_as_of(*theirs, groups, sections[1], times, first, self._last, matched_rows)
        self._unread, self._unread_groups = self._unread.slice(passed), self._unread_groups[passed:]
        if 8 * len(matched_rows) > passed:  # the copy costs less than gathering so many from chunks
            self._values = {name: column.rechunk() for name, column in self._values.items()}
        answer = buffers.gathered(self._values.values(), matched_rows)
        answer.columns = [FOUND_AT if name == "time" else name for name in answer.columns]
        return answer
