"""Looking up what prevailed at given times in an input that streams by."""

from collections.abc import Sequence

import polars as pl

from fincli.engine.carry import last_rows
from fincli.engine.sorter import stack
from fincli.stream import Frames

FOUND_AT = "~found_at"


class AsOf:
    """A cursor over batches in time order. It holds one batch and each group's last row."""

    def __init__(self, frames: Frames, keys: Sequence[str]) -> None:
        self._frames, self._keys = frames, list(keys)
        self._unread = next(frames)
        self._latest = self._unread.clear()
        self._exhausted = False

    def at(self, asked: pl.DataFrame) -> pl.DataFrame:
        """For each row of keys and time, its group's last row at or before that time.

        Times must not fall, within a call or from one call to the next.
        """
        asked = asked.select(*self._keys, "time")
        answers: list[pl.DataFrame] = []
        while True:
            # Rows at the batch's last time must wait: the next batch may have more at that time.
            if self._exhausted:
                ready = asked.height
            elif self._unread.height:
                ready = asked["time"].search_sorted(self._unread["time"][-1], side="left")
            else:
                ready = 0
            if ready == asked.height:
                until = asked["time"][-1] if ready else None
                passed = self._unread["time"].search_sorted(until, side="right") if ready else 0
                return stack([*answers, self._answer(asked, passed)])
            answers.append(self._answer(asked.head(ready), self._unread.height))
            asked = asked.slice(ready)
            self._advance()

    def at_any(self, asked: pl.DataFrame) -> pl.DataFrame:
        """Like `at`, for times in any order within the call."""
        ordered = asked.with_row_index("~asked").sort("time")
        return self.at(ordered)[ordered["~asked"].arg_sort()]

    def finish(self) -> None:
        """Read to the end, since a later row may prove the order wrong."""
        while not self._exhausted:
            self._advance()

    def _advance(self) -> None:
        frame = next(self._frames, None)
        self._exhausted = frame is None
        if frame is not None:
            self._unread = frame

    def _pass(self, rows: int) -> pl.DataFrame:
        known = stack([self._latest, self._unread.head(rows)])
        self._unread = self._unread.slice(rows)
        self._latest = last_rows(known, self._keys)
        return known

    def _answer(self, asked: pl.DataFrame, passed: int) -> pl.DataFrame:
        known = self._pass(passed).rename({"time": FOUND_AT})
        found = asked.join_asof(
            known, left_on="time", right_on=FOUND_AT, by=self._keys, check_sortedness=False
        )
        return found.drop(*self._keys, "time")
