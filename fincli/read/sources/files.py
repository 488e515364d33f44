"""From the paths, globs, folders and pipes that a user names to a list of files."""

import glob
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO
from urllib.parse import unquote

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.declarations.options import Source
from fincli.errors import DataError, UsageError, did_you_mean
from fincli.read.sources import archives, delta_log, lakes, names, remote

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_PLAINLY_A_TABLE = r"\.(csv|tsv|jsonl?|parquet|arrow|dbn)(\.(gz|bz2|xz|zst))?$"


class File(Struct, frozen=True, eq=False):
    name: str  # for messages
    path: str
    index: int = 0
    frame: pl.LazyFrame | None = None  # a frame given in place of a file
    is_copy: bool = False  # of a pipe or an archive's member: it lies in scratch, and won't grow
    beside: "File | None" = None  # a file whose lines begin with this one's times
    span: tuple[int, int] | None = None  # the bytes of text to read
    heading: bytes = b""  # lines to put before its own, which `span` counts too
    archive: "File | None" = None  # the one that it was unpacked from
    other_names: tuple[str, ...] = ()  # of an archive's only file, or of that file's archive
    logged: delta_log.DataFile | None = None  # what a Delta table's log says of it

    @property
    def base_names(self) -> tuple[str, ...]:
        """The names in which a vendor may have put the symbol or the date."""
        return os.path.basename(self.name), *self.other_names

    @property
    def origin(self) -> "File":
        """The outermost archive that it is in, or itself."""
        return self.archive.origin if self.archive else self

    @property
    def _archive_names(self) -> tuple[str, ...]:
        return (self.archive.base_names[0], *self.archive._archive_names) if self.archive else ()

    @property
    def hive_parts(self) -> dict[str, str]:
        above = Path(self.name).parts[: -1 - (self.logged.folders if self.logged else 0)]
        folders = (part.partition("=") for part in above if part not in self._archive_names)
        parts = {
            k: "" if v == _HIVE_NULL else unquote(v) for k, equals, v in folders if k and equals
        }
        return parts | self.logged.partition if self.logged else parts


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
            "an input must be a path, a list of paths, a Polars frame or a table with the Arrow "
            f"stream interface, not {source!r:.60}."
        )
    if not given:
        raise UsageError("no input was given. Name a file, a quoted glob or a folder.")
    return [os.path.expanduser(location) for location in given]


def find_files(
    source: Source, scratch: Scratch, remarks: Remarks, *, may_be_none: bool = False
) -> list[File]:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return [File("the frame", "", frame=source.lazy())]
    files: list[File] = []
    seen: set[str] = set()
    given = locations(source)
    tables = lakes.Lakes(remarks, is_one_location=len(given) == 1)
    for location in given:
        passed: list[str] = []
        listing = tables.standing(location, paths := _expand(location, passed))
        if not (paths or listing or may_be_none):
            raise DataError(f"no files were found in {location}. Check the pattern or the folder.")
        if not (paths or remote.is_url(location)):
            folder = names.split_glob(location)[0]
            if not os.path.isdir(folder or "."):
                remarks.report("odd-file", f"{location} matches nothing, as there is no {folder}")
        for path, logged in listing.items():
            identity = path if remote.is_url(path) else os.path.realpath(path)
            if identity in seen and path != location:
                continue
            seen.add(identity)
            file = replace(_readable(path, scratch), logged=logged)
            # Looking into each of a folder's many tables would slow them all.
            is_table = logged or (path != location and re.search(_PLAINLY_A_TABLE, path))
            members = [file] if is_table else files_in(file, scratch, remarks)
            if not members and path == location and not may_be_none:
                raise DataError(f"no files of data were found in {file.name}. Check the archive.")
            notes = {
                member.name for member in members if member.name != location and _is_note(member)
            }
            passed += notes
            members = [member for member in members if member.name not in notes]
            files += [replace(each, index=n) for n, each in enumerate(members, len(files))]
        names.tell_of_notes(map(os.path.basename, passed), remarks)
    if not files and not may_be_none and tables.left_out_of:
        raise DataError(
            f"the log of the Delta table {tables.left_out_of} keeps no file of {location}. "
            "To read a file that is not part of the table, copy it out of the table's folder."
        )
    if not files and not may_be_none:
        raise DataError(f"no files of data were found in {location}. Check the archives there.")
    return files


def _is_note(file: File) -> bool:
    if file.logged:
        return False
    if not file.name.lower().endswith(".txt") or remote.is_url(file.path) or file.name == "-":
        return False
    with open(file.path, "rb") as stream:
        return names.is_prose(stream.read(2**12))


def files_in(
    file: File,
    scratch: Scratch,
    remarks: Remarks,
    unpacking: archives.Unpacking | None = None,
    depth: int = 1,
) -> list[File]:
    """The files in an archive, or the file itself if it is none."""
    path = file.path
    if remote.is_url(path):
        if not archives.is_named_as_one(path):
            return [file]
        if path.lower().endswith(".zip"):
            with remote.open_object(path) as stream:
                if inner := archives.lone_member(file.name, stream):
                    return [replace(file, other_names=(inner,))]
        path = downloaded(file, scratch).path
    if (kind := archives.kind_of(file.name, path)) is None:
        return [file]
    if kind == "zip":
        with open(path, "rb") as stream:
            archives.tell_of_notes(file.name, stream, remarks)
            if inner := archives.lone_member(file.name, stream):
                return [replace(file, other_names=(*file.other_names, inner))]
    unpacking = unpacking or archives.Unpacking(file.name, path, scratch.copy, remarks)
    members = unpacking.members(file.name, path, kind, depth)
    outer = file.base_names if len(members) == 1 else ()
    copies = (
        File(
            f"{file.name}/{name}",
            copy,
            is_copy=True,
            archive=file,
            other_names=outer,
            logged=logged,
        )
        for name, copy, logged in members
    )
    return [f for copy in copies for f in files_in(copy, scratch, remarks, unpacking, depth + 1)]


def unpacked_here(files: list[File], scratch: Scratch) -> list[File]:
    """On a machine that can't see the copies of archives' members, unpack them again."""
    unseen = {file.origin for file in files if file.archive and not os.access(file.path, os.R_OK)}
    paths = {(o, f.name): f.path for o in unseen for f in files_in(o, scratch, Remarks())}
    return [replace(file, path=paths.get((file.origin, file.name), file.path)) for file in files]


def downloaded(file: File, scratch: Scratch) -> File:
    with scratch.new_file() as copy:
        remote.download(file.path, copy)
    return replace(file, path=copy.name, beside=file.beside and downloaded(file.beside, scratch))


def _readable(path: str, scratch: Scratch) -> File:
    if path == "-":
        return File("standard input", scratch.copy(sys.stdin.buffer), is_copy=True)
    if remote.is_url(path) or (os.path.isfile(path) and not path.startswith("/dev/")):
        return File(path, path)
    with open(path, "rb") as pipe:
        return File(path, scratch.copy(pipe), is_copy=True)


def _expand(location: str, passed: list[str]) -> list[str]:
    if remote.is_url(location):
        return sorted(remote.expand(location), key=names.natural)
    if os.path.isdir(location):
        return sorted(_walk(location, passed), key=names.natural)
    if location == "-" or os.path.exists(location):
        return [location]
    if glob.has_magic(location):
        root, pattern = names.split_glob(location)
        matches = [
            match
            for match in sorted(glob.glob(location, recursive=True), key=names.natural)
            if names.is_data(match.removeprefix(root), pattern)
        ]
        return [
            path for match in matches if os.path.exists(match) for path in _expand(match, passed)
        ]
    folder, name = os.path.split(location)
    nearby = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
    raise DataError(f"{location}: no such file or folder.{did_you_mean(name, nearby)}")


def _walk(folder: str, passed: list[str]) -> Iterator[str]:
    """A folder's files, but for hidden ones and those that tools leave beside data."""
    for entry in os.scandir(folder):
        if entry.name == delta_log.FOLDER and entry.is_dir() and os.listdir(entry.path):
            yield entry.path  # it shows the table, even if all of its files have hidden names
        if names.is_passed_over(entry.name, is_folder=entry.is_dir()):
            passed.append(entry.name)
            continue
        yield from _walk(entry.path, passed) if entry.is_dir() else [entry.path]
