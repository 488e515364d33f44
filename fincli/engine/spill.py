"""Places on disk for frames and arrays that don't fit in memory."""

import io
import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO

import polars as pl

from fincli.contract.stream import KEY
from fincli.engine import sizes
from fincli.engine.buffers import Array

Spilled = Callable[[], pl.DataFrame]
_LARGEST_STEP = 2**24  # bytes


def packed(frame: pl.DataFrame, *, small: bool = True) -> bytes:
    """As an Arrow stream, which for small frames takes half the time of an Arrow file."""
    return frame.write_ipc_stream(None, compression="lz4" if small else "uncompressed").getvalue()


def unpacked(data: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(data)


class SpillFile:
    """One nameless temporary file, which vanishes however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this object
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, frame: pl.DataFrame, *, small: bool = True) -> Spilled:
        # Keys go as their numbers. A frame with none of the rows keeps their dictionary alive.
        none, keys = frame.clear(), [name for name, dtype in frame.schema.items() if dtype == KEY]
        data = packed(frame.with_columns(pl.col(keys).to_physical()), small=small)
        with self._lock:
            offset = self._file.seek(0, io.SEEK_END)
            length = self._file.write(data)
            self._file.flush()

        def fetch() -> pl.DataFrame:
            with self._lock:
                self._file.seek(offset)
                stored = self._file.read(length)
            return unpacked(stored).with_columns(pl.col(n).cat.to(none.schema[n]) for n in keys)

        return fetch


class Spool:
    """Frames that can be gone through again and again. Beyond the first, they wait on disk."""

    def __init__(self, frames: Iterator[pl.DataFrame]) -> None:
        self._frames, self._rows = frames, 0
        self._seen: list[pl.DataFrame | Spilled] = []

    @cached_property
    def _file(self) -> SpillFile:
        return SpillFile()

    def __iter__(self) -> Iterator[pl.DataFrame]:
        for seen in self._seen:
            yield seen if isinstance(seen, pl.DataFrame) else seen()
        for frame in self._frames:
            self._rows += frame.height
            is_small = self._rows <= sizes.BATCH_ROWS // 8
            self._seen.append(frame if is_small else self._file.put(frame, small=False))
            yield frame


class Paged:
    """An array of words that grows. A long one lies in a file, and in memory only while in use."""

    def __init__(self) -> None:
        self._data: bytearray | mmap.mmap = bytearray()
        self._file: IO[bytes] | None = None

    @contextmanager
    def words(self, length: int) -> Iterator[Array]:
        """At least so many, of which the new ones are 0."""
        if (more := 8 * length - len(self._data)) > 0:
            self._grow(max(more, min(len(self._data) // 4, _LARGEST_STEP)) // 16 * 16 + 16)
        yield memoryview(self._data).cast("Q")
        if isinstance(self._data, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            self._data.madvise(mmap.MADV_DONTNEED)  # the file keeps it

    def _grow(self, more: int) -> None:
        if isinstance(self._data, bytearray) and len(self._data) + more <= 16 * sizes.TAIL_ROWS:
            self._data = self._data + bytes(more)
            return
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this object
            weakref.finalize(self, self._file.close)
            self._file.write(self._data)
        self._file.write(bytes(more))  # so that a full disk is an error now, not a signal later
        self._file.flush()
        self._data = mmap.mmap(self._file.fileno(), 0)
