"""From the paths, globs, folders and pipes that a user names to a list of files."""

import glob
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO
from urllib.parse import unquote

import polars as pl

from fincli.errors import DataError, UsageError, did_you_mean
from fincli.options import Source
from fincli.read.sources import remote
from fincli.report import Report

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_COMPANIONS = (".checksum", ".md", ".crc", ".sha256", ".md5")


@dataclass(frozen=True, eq=False)
class File:
    name: str  # for messages
    path: str
    index: int = 0
    frame: pl.LazyFrame | None = None  # a frame given in place of a file
    is_copy: bool = False  # of a pipe, which can't be read twice
    beside: str | None = None  # a file whose lines begin with this one's times
    span: tuple[int, int] | None = None  # the bytes of text to read

    @property
    def base_name(self) -> str:
        return os.path.basename(self.name)

    @property
    def hive_parts(self) -> dict[str, str]:
        folders = (part.partition("=") for part in Path(self.name).parts[:-1])
        return {
            k: "" if v == _HIVE_NULL else unquote(v) for k, equals, v in folders if k and equals
        }


class Scratch:
    """A temporary folder, made when first needed and removed by `close`."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._lock = threading.Lock()

    def copy(self, stream: IO[bytes]) -> str:
        with self.new_file() as copy:
            shutil.copyfileobj(stream, copy, 2**20)
        return copy.name

    @property
    def folder(self) -> str:
        with self._lock:
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="fincli-")
        return self._folder.name

    def new_file(self) -> IO[bytes]:
        return tempfile.NamedTemporaryFile(dir=self.folder, delete=False)

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


def locations(source: Source) -> list[str]:
    """The paths, globs and URLs in a source; none if it is a frame."""
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return []
    given = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(given, Sequence) or not all(isinstance(g, str | os.PathLike) for g in given):
        raise UsageError(
            f"an input must be a path, a list of paths or a Polars frame, not {source!r:.60}."
        )
    if not given:
        raise UsageError("no input was given. Name a file, a quoted glob or a folder.")
    return [os.path.expanduser(location) for location in given]


def find_files(
    source: Source, scratch: Scratch, report: Report, *, may_be_none: bool = False
) -> list[File]:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return [File("the frame", "", frame=source.lazy())]
    files: list[File] = []
    seen: set[str] = set()
    for location in locations(source):
        paths = _expand(location)
        if not paths and not may_be_none:
            raise DataError(f"no files were found in {location}. Check the pattern or the folder.")
        for path in paths:
            identity = path if remote.is_url(path) else os.path.realpath(path)
            if identity in seen and path != location:
                continue
            if identity in seen:
                report.warn(f"{path} is named more than once, and its rows count each time")
            seen.add(identity)
            files.append(replace(_readable(path, scratch), index=len(files)))
    return files


def _readable(path: str, scratch: Scratch) -> File:
    if path == "-":
        return File("standard input", scratch.copy(sys.stdin.buffer), is_copy=True)
    if remote.is_url(path) or (os.path.isfile(path) and not path.startswith("/dev/")):
        return File(path, path)
    with open(path, "rb") as pipe:
        return File(path, scratch.copy(pipe), is_copy=True)


def _expand(location: str) -> list[str]:
    if remote.is_url(location):
        return sorted(remote.expand(location), key=_natural)
    if os.path.isdir(location):
        return sorted(_walk(location), key=_natural)
    if location == "-" or os.path.exists(location):
        return [location]
    if glob.has_magic(location):
        matches = sorted(glob.glob(location, recursive=True), key=_natural)
        return [path for match in matches if os.path.exists(match) for path in _expand(match)]
    folder, name = os.path.split(location)
    nearby = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
    raise DataError(f"{location}: no such file or folder.{did_you_mean(name, nearby)}")


def _walk(folder: str) -> Iterator[str]:
    """A folder's files, but for hidden ones and those that tools leave beside data."""
    for entry in os.scandir(folder):
        if entry.name.startswith((".", "_")) or entry.name.lower().endswith(_COMPANIONS):
            continue
        yield from _walk(entry.path) if entry.is_dir() else [entry.path]


def _natural(path: str) -> list[str | int]:
    """Sorts part-2 before part-10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split("([0-9]+)", path))]
