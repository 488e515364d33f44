"""A zip or tar as the files in it. They are copied to scratch, under names of our own."""

import os
import re
import stat
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.sources import lakes, names
from fincli.read.sources.compression import (
    compression_in,
    compression_of,
    data_in_zip,
    open_bytes,
    open_member,
    reading,
)
from fincli.read.sources.delta_log import DataFile
from fincli.read.vocabulary import limits

_BLOCK = 512
_LARGEST_READ = 2**24  # far above a copy's chunk, so only a header asks for more
_NAME = re.compile(r"\.(zip|tar|tar\.\w+|tgz|tbz2?|txz|tzst)$", re.IGNORECASE)
_NOT_FOLLOWED = "{}/{} is a link or a device, and is not read"

Copy = Callable[[IO[bytes]], str]


def is_named_as_one(name: str) -> bool:
    return bool(_NAME.search(name))


def _is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]


def kind_of(name: str, path: str) -> str | None:
    with reading(name):
        if compression_of(path) == "zip":
            return "zip"
    with open_bytes(name, path) as stream:
        return "tar" if _is_tar(stream.read(_BLOCK)) else None


def lone_member(name: str, file: IO[bytes]) -> str | None:
    """The name of a zip's only file, if that can be read from the zip as it is."""
    with reading(name), zipfile.ZipFile(file) as archive:
        members = data_in_zip(name, archive)
        if len(members) != 1 or _is_link(members[0]) or lakes.has_marks(archive.namelist()):
            return None
        with archive.open(members[0]) as stream:
            head = stream.read(_BLOCK)
    *folders, base = names.parts_of(members[0].filename) or [""]
    return None if compression_in(head) or _is_tar(head) or "=" in "".join(folders) else base


def tell_of_notes(name: str, file: IO[bytes], remarks: Remarks) -> None:
    with reading(name), zipfile.ZipFile(file) as archive:
        others = set(archive.namelist()) - {
            member.filename for member in data_in_zip(name, archive)
        }
    names.tell_of_notes(others, remarks)


def _is_link(member: zipfile.ZipInfo) -> bool:
    return stat.S_ISLNK(member.external_attr >> 16)


class Unpacking:
    """One archive and those in it, which share the limits."""

    def __init__(self, name: str, path: str, copy: Copy, remarks: Remarks) -> None:
        self._name, self._copy, self._remarks = name, copy, remarks
        in_proportion = limits.UNPACKED_RATIO * os.path.getsize(path)
        self._room = min(limits.UNPACKED_BYTES, max(limits.UNPACKED_AT_ANY_RATIO, in_proportion))
        self._members = self._bytes = 0

    def members(
        self, name: str, path: str, kind: str, depth: int
    ) -> list[tuple[str, str, DataFile | None]]:
        """In natural order, each member that holds data: its name, copy and entry in a log."""
        if depth > limits.ARCHIVE_DEPTH:
            raise self._refusal(f"nests archives deeper than the limit of {limits.ARCHIVE_DEPTH}")
        copies: dict[str, str] = {}
        for member, copy in (self._of_zip if kind == "zip" else self._of_tar)(name, path):
            tidy = "/".join(names.parts_of(member))
            if tidy in copies and names.is_data(tidy):
                self._remarks.report(
                    "odd-file", f"{name} holds {tidy} more than once, and the last is read"
                )
            copies[tidy] = copy
        is_lone = kind == "zip" and len(copies) == 1 and not lakes.has_marks(copies)
        listing = dict.fromkeys(copies) if is_lone else lakes.in_archive(name, copies)
        return [(m, copies[m], listing[m]) for m in sorted(listing, key=names.natural)]

    def _count(self, members: int, size: int) -> None:
        """Sizes are counted as declared, since no more than that is ever read."""
        self._members += members
        self._bytes += max(size, 0)
        if self._members > limits.ARCHIVE_MEMBERS:
            raise self._refusal(f"has more members than the limit of {limits.ARCHIVE_MEMBERS:,}")
        if self._bytes > self._room:
            raise self._refusal(
                f"unpacks to more than the limit of {self._room / 2**30:,.1f} GB for its size"
            )

    def _refusal(self, problem: str) -> DataError:
        return DataError(f"{self._name} {problem}. If you trust it, unpack it and give the folder.")

    def _of_zip(self, name: str, path: str) -> Iterator[tuple[str, str]]:
        with reading(name), zipfile.ZipFile(path) as archive:
            members = data_in_zip(name, archive)
            if lakes.has_marks(archive.namelist()):  # the log says which of them are data
                members = [m for m in archive.infolist() if not (m.is_dir() or m.flag_bits & 1)]
            self._count(len(archive.infolist()), sum(member.file_size for member in members))
            for member in members:
                if _is_link(member):
                    self._remarks.report("odd-file", _NOT_FOLLOWED.format(name, member.filename))
                    continue
                with open_member(archive, member) as stream:
                    yield member.filename, self._copy(stream)

    def _of_tar(self, name: str, path: str) -> Iterator[tuple[str, str]]:
        import tarfile

        with open_bytes(name, path) as stream:
            tape: Any = _Tape(stream)
            try:
                with tarfile.open(fileobj=tape, mode="r:") as archive:
                    passed = []
                    for member in archive:
                        self._count(1, member.size)
                        if member.isdir():
                            continue
                        if not (is_data := names.is_data(member.name)):
                            passed.append(member.name)
                        # Any file may be named by a table's log that comes later.
                        if member.isreg() and (content := archive.extractfile(member)):
                            yield member.name, self._copy(content)
                        elif is_data:
                            self._remarks.report(
                                "odd-file", _NOT_FOLLOWED.format(name, member.name)
                            )
                    names.tell_of_notes(passed, self._remarks)
            except tarfile.TarError as error:
                raise OSError(str(error)) from None
            # tarfile takes a missing or damaged header for the end.
            if tape.last_read != bytes(_BLOCK):
                raise OSError("the tar has no end mark")
            while rest := stream.read(2**20):
                self._count(0, len(rest))
                if rest.strip(b"\0"):
                    raise OSError("data follows the tar's end mark")


class _Tape:
    """A stream that seeks only forward, and remembers what it gave last."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._position, self.last_read = stream, 0, b""

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LARGEST_READ:
            raise OSError("a header of the tar is too long")
        self.last_read = self._stream.read(size)
        self._position += len(self.last_read)
        return self.last_read

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise OSError("a header of the tar points backwards")
        while position > self._position and self.read(min(position - self._position, 2**20)):
            pass
