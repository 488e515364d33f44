"""One pass over an input, shared by readers that move at their own pace."""

from collections import deque
from collections.abc import Iterable
from functools import cache

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine import sizes
from fincli.engine.spill import Spilled, SpillFile


def tee(frames: Frames, readers: int) -> list[Frames]:
    """`itertools.tee`, except that what a reader lags far behind waits on disk."""
    if readers == 1:
        return [frames]
    waiting: list[deque[Spilled]] = [deque() for _ in range(readers)]
    rows_behind = [0] * readers
    files: list[SpillFile] = []

    def share(frame: pl.DataFrame) -> None:
        fetch: Spilled = frame.clone
        if max(rows_behind) > sizes.LAG_ROWS:
            files[:] = files or [SpillFile()]
            fetch = files[0].put(frame)
        for reader, queue in enumerate(waiting):
            queue.append(fetch)
            rows_behind[reader] += frame.height

    def read(reader: int) -> Frames:
        while True:
            if not waiting[reader]:
                if (frame := next(frames, None)) is None:
                    return
                share(frame)
            frame = waiting[reader].popleft()()
            rows_behind[reader] -= frame.height
            yield frame

    return [read(reader) for reader in range(readers)]


class Backlog:
    """Frames that a pass sets aside until it is over. All but the first few wait on disk."""

    def __init__(self) -> None:
        self._waiting: deque[Spilled] = deque()
        self._cells, self._file = 0, cache(SpillFile)

    def extend(self, frames: Iterable[pl.DataFrame]) -> None:
        for frame in frames:
            self._cells += frame.height * frame.width
            is_small = self._cells <= sizes.BATCH_CELLS // 2
            self._waiting.append(frame.clone if is_small else self._file().put(frame))

    def drain(self) -> Frames:
        while self._waiting:
            yield self._waiting.popleft()()
