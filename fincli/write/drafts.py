"""Output that appears whole or not at all."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from fincli.errors import DataError, first_line

STDOUT = (None, "-", "/dev/stdout")
_IN_MEMORY = 32 * 2**20


def is_stream(path: str | None) -> bool:
    """Whether the path is something to write into, such as a pipe, rather than to replace."""
    if path is None or path in STDOUT or path.startswith(("/dev/fd/", "/proc/", "/dev/std")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


class Draft(ABC):
    """Bytes that reach their place only on `publish`."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.name, self._file = name, file

    def restart(self) -> None:
        self._file.seek(0)
        self._file.truncate()

    def write(self, data: bytes | memoryview) -> int:
        with _writing(self.name):
            return self._file.write(data)

    def publish(self, *, durable: bool = False) -> None:
        with _writing(self.name):
            self._file.flush()
            self._publish(durable)

    @abstractmethod
    def _publish(self, durable: bool) -> None: ...

    def discard(self) -> None:
        with suppress(OSError):  # closing flushes, and the disk may be full
            self._file.close()


class _Piped(Draft):
    def __init__(self, path: str | None) -> None:
        spool = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed by `discard`
        super().__init__("the output" if path in STDOUT else str(path), spool)
        self._path = path

    def _publish(self, durable: bool) -> None:
        self._file.seek(0)
        where = sys.stdout.fileno() if self._path in STDOUT else str(self._path)
        with open(
            where, "wb" if self._path in STDOUT else "ab", closefd=self._path not in STDOUT
        ) as target:
            shutil.copyfileobj(self._file, target, 2**20)
            target.flush()
            if durable and stat.S_ISREG(os.fstat(target.fileno()).st_mode):
                os.fsync(target.fileno())


class _Replacing(Draft):
    def __init__(self, path: str) -> None:
        self._target = os.path.realpath(path)  # a link stays a link
        self._folder, name = os.path.split(self._target)
        self._draft = os.path.join(self._folder, f".{name[:100]}.{os.urandom(4).hex()}.tmp")
        if os.path.isdir(self._target) or path.endswith(os.sep):
            raise DataError(f"{path} is a folder. Name a file in it.")
        if not os.path.isdir(self._folder):
            raise DataError(f"{path} can't be written: there is no folder {self._folder}. Make it.")
        if os.path.exists(self._target) and not os.access(self._target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        nameless = self._open_nameless()
        self._is_nameless = nameless is not None
        super().__init__(path, open(nameless or self._draft, "xb"))  # noqa: SIM115 - see `discard`

    def _open_nameless(self) -> int | None:
        """On Linux a draft needs no name, so that not even SIGKILL leaves one behind."""
        if sys.platform != "linux" or not os.path.isdir("/proc/self/fd"):
            return None
        try:
            return os.open(self._folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
        except OSError:
            return None

    def _publish(self, durable: bool) -> None:
        if durable:
            os.fsync(self._file.fileno())
        if self._is_nameless:
            with _opened("/proc/self/fd") as descriptors:
                os.link(str(self._file.fileno()), self._draft, src_dir_fd=descriptors)
        self._file.close()
        with suppress(FileNotFoundError):
            before = os.stat(self._target)
            with suppress(PermissionError, AttributeError):
                os.chown(self._draft, before.st_uid, before.st_gid)
            os.chmod(self._draft, stat.S_IMODE(before.st_mode))
        os.replace(self._draft, self._target)
        if durable:
            with _opened(self._folder) as folder:
                os.fsync(folder)

    def discard(self) -> None:
        super().discard()
        with suppress(FileNotFoundError):
            os.unlink(self._draft)


@contextmanager
def _opened(folder: str) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space there and in TMPDIR" if full else "Check its folder's permissions"
        raise DataError(
            f"{name} can't be written: {first_line(error)}. {remedy}, or write elsewhere."
        ) from None


@contextmanager
def drafting(path: str | None) -> Iterator[Draft]:
    with _writing(str(path)):
        draft = _Piped(path) if path is None or is_stream(path) else _Replacing(path)
    try:
        yield draft
    finally:
        draft.discard()
