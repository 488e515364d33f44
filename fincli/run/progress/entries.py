"""What a state knows of a file, and looking at a file's content to see which ones it continues."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from typing import IO, Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read import formats
from fincli.read.sources.compression import compression_of, open_bytes
from fincli.read.sources.files import File
from fincli.read.sources.text import HEAD_BYTES, Text
from fincli.read.vocabulary import limits, roles
from fincli.run.progress import marks
from fincli.run.progress.marks import Mark

_CALENDAR = ("year", "month", "hour")
_HEADING_LINES = 20
_CHUNK_BYTES = 2**20


class Entry(Struct, frozen=True, omit_defaults=True):
    path: str  # empty for a pipe
    # Size and times on disk: while they stand, the file need not be opened.
    stamp: Annotated[str, Meta(pattern=r"^\d*:-?\d+:-?\d+$")]
    length: int  # bytes consumed; of text, after decompression and as UTF-8
    sha256: str  # of those bytes
    opening: str  # a digest of partition and first two lines, by which a renamed file is found
    waiting: bool = False  # a last line without its end was left
    marks: tuple[Mark, ...] | None = None  # None if its rows were not looked at
    heading: str = ""  # the lines above its rows, for a successor that is begun without them
    borrows_heading: bool = False  # it is such a successor
    rotated_from: str = ""  # the name that it had as a live log
    is_gone: bool = False  # its name has since been seen without it

    def outdated(self) -> "Entry":
        """With no size in its stamp, so that the next run looks at the file again."""
        return replace(self, stamp=self.stamp[self.stamp.index(":") :])

    @property
    def key(self) -> str:
        """Below a long heading, it takes the first row to tell one file from the next."""
        is_long = self.heading.count("\n") > 1 and not self.borrows_heading
        return f"{self.opening}{self.marks[0].time}" if is_long and self.marks else self.opening

    @property
    def has_rows(self) -> bool:
        own_heading = 0 if self.borrows_heading else len(self.heading.encode())
        return self.length > own_heading or bool(self.marks)

    @property
    def modified(self) -> int:
        return int(self.stamp.split(":")[1])

    @property
    def changed(self) -> int:
        """As `modified`, but renaming it counts too."""
        return int(self.stamp.split(":")[2])


class Look(Struct, frozen=True):
    """A file as it is now."""

    file: File
    entry: Entry
    begins_with: list[Entry]  # the known contents that it continues
    is_text: bool = False
    longer: list[Entry] = []  # those that open as it does, and of which it may be the start


def path_of(file: File) -> str:
    return "" if file.origin.is_copy else os.path.abspath(file.name)


def stamp_of(path: str) -> str:
    status = os.stat(path)
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


class Contents:
    """Files' bytes, as the reader will get them."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding

    def open(self, file: File) -> tuple[AbstractContextManager[IO[bytes]], bool]:
        """All of them, and whether they are lines of text."""
        with open_bytes(file.name, file.path) as stream:
            head = stream.read(HEAD_BYTES)
        if not formats.is_text(file.name, head):
            return open(file.path, "rb"), False
        whole = replace(file, span=None, heading=b"")
        return Text(whole, head, self._encoding, Remarks()).open(), True

    def is_text(self, file: File) -> bool:
        with open_bytes(file.name, file.path) as stream:
            return formats.is_text(file.name, stream.read(HEAD_BYTES))

    def keys(self, file: File) -> set[str]:
        with self.open(file)[0] as stream:
            return _keys(file, _first_lines(stream))

    def look_at(self, file: File, known: Mapping[str, list[Entry]], *, is_finished: bool) -> Look:
        """`known` has the entries by their keys."""
        stamp = stamp_of(file.origin.path)
        opened, is_text = self.open(file)
        may_grow = is_text and not (is_finished or file.is_copy or compression_of(file.path))
        with opened as stream:
            lines = _first_lines(stream)
            alike = [entry for key in _keys(file, lines) for entry in known.get(key, [])]
            alike.sort(key=lambda entry: -entry.length)
            digest, length, begins_with = hashlib.sha256(), 0, []
            head = tail = rest = b""
            for chunk in _chunks(b"".join(lines), stream):
                chunk = rest + chunk
                if is_text and chunk != rest and len(chunk) < limits.JSON_LINE_BYTES:
                    cut = chunk.rfind(b"\n") + 1
                else:
                    cut = 0 if may_grow and chunk == rest else len(chunk)
                chunk, rest = chunk[:cut], chunk[cut:]
                while alike and (cut := alike[-1].length - length) <= len(chunk):
                    entry, so_far = alike.pop(), digest.copy()
                    so_far.update(chunk[:cut])
                    if so_far.hexdigest() == entry.sha256 and _is_between_lines(chunk, cut):
                        begins_with.append(entry)
                digest.update(chunk)
                length += len(chunk)
                head += chunk[: HEAD_BYTES - len(head)]
                tail = (tail + chunk[-HEAD_BYTES:])[-HEAD_BYTES:]
        opening = _digest(_partition(file) + b"".join(lines[:2])[:length])
        entry = Entry(path_of(file), stamp, length, digest.hexdigest(), opening, bool(rest.strip()))
        if not is_text:  # it is read whole or not at all
            return Look(file, entry, [known for known in begins_with if known.length == length])
        ends = _end_lines(head, tail, length)
        entry = replace(entry, marks=marks.at_ends(ends), heading=_heading(ends))
        return Look(file, entry, begins_with, is_text, alike)

    def lines(self, file: File, start: int, end: int) -> list[str]:
        """Those at both ends of a stretch of text."""
        with self.open(file)[0] as stream:
            _skip(stream, start)
            head = stream.read(min(HEAD_BYTES, end - start))
            left = end - start - len(head)
            _skip(stream, max(0, left - HEAD_BYTES))
            tail = head + stream.read(min(left, HEAD_BYTES))
        return _end_lines(head, tail[-HEAD_BYTES:], end - start)

    def begins_as(self, file: File, entry: Entry) -> bool:
        digest, left = hashlib.sha256(), entry.length
        with self.open(file)[0] as stream:
            while chunk := stream.read(min(left, _CHUNK_BYTES)):
                digest.update(chunk)
                left -= len(chunk)
        return digest.hexdigest() == entry.sha256


def _first_lines(stream: IO[bytes]) -> list[bytes]:
    return [stream.readline(HEAD_BYTES) for _ in range(_HEADING_LINES + 1)]


def _keys(file: File, lines: list[bytes]) -> set[str]:
    """Those that it may have had, when it was shorter."""
    partition, both = _partition(file), b"".join(lines[:2])
    starts = {lines[0], both, lines[0].rstrip(b"\r\n"), both.rstrip(b"\r\n")}
    rows = filter(marks.is_row, (line.decode(errors="replace") for line in lines))
    times = {"", marks.mark_of(next(rows, "")).time}
    return {_digest(partition + start) + time for start in starts for time in times}


def _chunks(start: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    """With an empty one at the end."""
    first = start + stream.read(HEAD_BYTES)
    return chain([first], iter(partial(stream.read, _CHUNK_BYTES), b""), [b""])


def _skip(stream: IO[bytes], length: int) -> None:
    if stream.seekable():
        stream.seek(length, os.SEEK_CUR)
        return
    while chunk := stream.read(min(length, _CHUNK_BYTES)):
        length -= len(chunk)


def _is_between_lines(chunk: bytes, at: int) -> bool:
    """Not if a last line that was taken for finished has grown since."""
    return at in (0, len(chunk)) or b"\n" in chunk[at - 1 : at + 1] or chunk[at] == ord("\r")


def _end_lines(head: bytes, tail: bytes, length: int) -> list[str]:
    if length > len(head) + len(tail):
        head = head[: head.rfind(b"\n") + 1] + tail.partition(b"\n")[2]
    elif length > len(head):
        head += tail[len(head) - length :]
    return head.decode(errors="replace").split("\n")


def _heading(lines: list[str]) -> str:
    """Down to the first line that is no row, but has as many cells as the row below it."""
    for count, line in enumerate(lines[:_HEADING_LINES][:-1], 1):
        is_last = not any(map(str.strip, lines[count : count + 2]))
        if not marks.is_row(line) and (is_last or heads(line, lines[count])):
            return "\n".join([*lines[:count], ""])
    return ""


def heads(header: str, line: str) -> bool:
    separator = max(",;\t|", key=header.count)
    return marks.is_row(line) and 0 < header.count(separator) <= line.count(separator)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def folders_of(file: File) -> dict[str, str]:
    name = os.path.abspath(file.name)
    return replace(file, name=name).hive_parts if "=" in name else {}


def _partition(file: File) -> bytes:
    """The folders that give rows a symbol or a date.

    Equal lines in two of them are different rows.
    """
    parts = folders_of(file)
    telling = (key for key in parts if roles.plain(key) in _CALENDAR or _is_role(key))
    return os.fsencode("".join(f"{key}={parts[key]}/" for key in telling))


def _is_role(key: str) -> bool:
    return any(roles.candidates(role, [key]) for role in ("sym", "venue", "date", "time"))
