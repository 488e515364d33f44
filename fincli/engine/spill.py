"""A place on disk for frames that don't fit in memory."""

import io
import tempfile
import threading
import weakref
from collections.abc import Callable

import polars as pl

Spilled = Callable[[], pl.DataFrame]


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
        data = packed(frame, small=small)
        with self._lock:
            offset = self._file.seek(0, io.SEEK_END)
            length = self._file.write(data)
            self._file.flush()

        def fetch() -> pl.DataFrame:
            with self._lock:
                self._file.seek(offset)
                stored = self._file.read(length)
            return unpacked(stored)

        return fetch
