"""The record of what --state has consumed. Files are known by content, so names may change."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import islice
from typing import IO

from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.errors import DataError, UsageError
from fincli.read import formats
from fincli.read.sources import remote
from fincli.read.sources.compression import compression_of, open_bytes
from fincli.read.sources.files import File
from fincli.read.sources.text import HEAD_BYTES, Text
from fincli.read.vocabulary import limits, roles

_CALENDAR = ("year", "month", "hour")


class Entry(Struct, frozen=True):
    path: str  # empty for a pipe
    stamp: str  # size and times on disk: while they stand, the file need not be opened
    length: int  # bytes consumed; of text, after decompression and as UTF-8
    sha256: str  # of those bytes
    opening: str  # a digest of partition and first two lines, by which a renamed file is found
    waiting: bool = False  # a last line without its end was left


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class ConsumedFiles:
    def __init__(self, entries: list[Entry], encoding: str | None) -> None:
        self.entries, self._encoding = entries, encoding
        self._by_opening: dict[str, list[Entry]] = {}
        for entry in entries:
            self._by_opening.setdefault(entry.opening, []).append(entry)

    def unread(self, files: list[File], remarks: Remarks) -> list[File]:
        """The parts of `files` that are new. They are entered as consumed."""
        at_path = {entry.path: entry for entry in self.entries if entry.path}
        fresh: list[File] = []
        current: list[Entry] = []
        found: set[Entry] = set()
        doubted: dict[Entry, File] = {}
        for file in files:
            if remote.is_url(file.path):
                raise UsageError(f"--state follows local files. Copy {file.name} to a folder.")
            path = "" if file.origin.is_copy else os.path.abspath(file.name)
            stamp = _stamp(file.origin.path)
            if (entry := at_path.get(path)) is None or entry.stamp != stamp:
                before, (entry, prefixes) = entry, self._examine(file, path, stamp)
                found.update(prefixes)
                if before and before not in prefixes:
                    doubted[before] = file
                start = max((known.length for known in prefixes), default=0)
                if start < entry.length:
                    fresh.append(replace(file, index=len(fresh) + 1, span=(start, entry.length)))
                elif before is None and entry.length:
                    remarks.note(f"{file.name} holds nothing that was not read before")
                self._by_opening.setdefault(entry.opening, []).append(entry)
            if entry.waiting:
                remarks.note(f"the last line of {file.name} has no line end yet, and waits")
            current.append(entry)
        for entry, file in doubted.items():
            if entry not in found:  # if it was, the file was rotated: renamed and begun anew
                raise DataError(
                    f"{file.name} was rewritten after its rows were counted. Put the old content "
                    "back, or delete the state file and run over all the files again."
                )
        listed = {entry.path for entry in current}
        gone = [e for e in self.entries if e.path not in listed - {""} and not _moved(e, found)]
        self.entries = [*gone, *(entry for entry in current if entry.length)]
        return fresh

    def same_lines(self, file: File) -> File:
        """The matching part of a companion file, as LOBSTER's messages are of their book."""
        if file.beside is None or file.span is None:
            return file
        with self._text(file) as own, self._text(file.beside) as beside:
            read, ends = 0, [0]
            for end in file.span:
                lines = 0
                while chunk := own.read(min(end - read, HEAD_BYTES)):
                    read += len(chunk)
                    lines += chunk.count(b"\n") + (read == end and not chunk.endswith(b"\n"))
                ends.append(ends[-1] + sum(map(len, islice(beside, lines))))
        return replace(file.beside, index=file.index, span=(ends[1], ends[2]))

    def _text(self, file: File) -> AbstractContextManager[IO[bytes]]:
        with open_bytes(file.name, file.path) as stream:
            head = stream.read(HEAD_BYTES)
        return Text(replace(file, span=None), head, self._encoding, Remarks()).open()

    def _examine(self, file: File, path: str, stamp: str) -> tuple[Entry, list[Entry]]:
        """The file's entry as it is now, and the entries whose content it begins with."""
        with open_bytes(file.name, file.path) as stream:
            head = stream.read(HEAD_BYTES)
        partition = _partition(file)
        is_text = formats.is_text(file.name, head)
        may_grow = is_text and not file.is_copy and compression_of(file.path) is None
        opened: AbstractContextManager[IO[bytes]] = (
            Text(file, head, self._encoding, Remarks()).open() if is_text else open(file.path, "rb")  # noqa: SIM115
        )
        with opened as stream:
            lines = [stream.readline(HEAD_BYTES), stream.readline(HEAD_BYTES)]
            start = b"".join(lines)
            openings = {_digest(partition + lines[0]), _digest(partition + start)}
            candidates = [entry for key in openings for entry in self._by_opening.get(key, [])]
            candidates.sort(key=lambda entry: -entry.length)
            digest, length, prefixes, rest = hashlib.sha256(), 0, [], b""
            for chunk in _chunks(start, stream):
                chunk = rest + chunk
                cut = (
                    chunk.rfind(b"\n") + 1
                    if may_grow and len(chunk) < limits.JSON_LINE_BYTES
                    else len(chunk)
                )
                chunk, rest = chunk[:cut], chunk[cut:]
                while candidates and (entry := candidates[-1]).length <= length + len(chunk):
                    so_far = digest.copy()
                    so_far.update(chunk[: entry.length - length])
                    prefixes += [entry] if so_far.hexdigest() == entry.sha256 else []
                    candidates.pop()
                digest.update(chunk)
                length += len(chunk)
        if not is_text:  # it is read whole or not at all
            prefixes = [entry for entry in prefixes if entry.length == length]
        opening = _digest(partition + start[:length])
        return Entry(path, stamp, length, digest.hexdigest(), opening, bool(rest.strip())), prefixes


def _partition(file: File) -> bytes:
    """The folders that give rows a symbol or a date.

    Equal lines in two of them are different rows.
    """
    parts = replace(file, name=os.path.abspath(file.name)).hive_parts
    telling = (key for key in parts if roles.plain(key) in _CALENDAR or _is_role(key))
    return os.fsencode("".join(f"{key}={parts[key]}/" for key in telling))


def _is_role(key: str) -> bool:
    return any(roles.candidates(role, [key]) for role in ("sym", "venue", "date", "time"))


def _chunks(start: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    yield start
    yield from iter(partial(stream.read, 2**20), b"")


def _stamp(path: str) -> str:
    found = os.stat(path)
    return f"{found.st_size}:{found.st_mtime_ns}:{found.st_ctime_ns}"


def _moved(entry: Entry, found: set[Entry]) -> bool:
    """Whether a file that is now entered under another name has taken this entry's place."""
    return entry in found and not os.path.exists(entry.path)
