"""A place on disk for frames that don't fit in memory."""

import io
import tempfile
import threading
import weakref
from collections.abc import Callable

import polars as pl

Parked = Callable[[], pl.DataFrame]


def packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_ipc(buffer, compression="lz4")
    return buffer.getvalue()


class Shelf:
    """One nameless temporary file, which vanishes however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the shelf
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def park(self, frame: pl.DataFrame) -> Parked:
        data = packed(frame)
        with self._lock:
            offset = self._file.seek(0, io.SEEK_END)
            length = self._file.write(data)
            self._file.flush()

        def fetch() -> pl.DataFrame:
            with self._lock:
                self._file.seek(offset)
                stored = self._file.read(length)
            return pl.read_ipc(stored)

        return fetch
