"""Folders whose files are a table only by way of a log: Delta is followed, the others refused."""

import glob
import os
import posixpath
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase

from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.sources import delta_log, names, remote
from fincli.read.sources.delta_log import EXPORT, DataFile

_MARKS = {"Delta": "_delta_log/*", "Hudi": ".hoodie/*", "Iceberg": "metadata/*.metadata.json"}
_PLAINLY_OTHER = r"(?i)\.(csv|tsv|txt|jsonl?|log|arrow|dbn|xlsx|zip|tar|tgz|gz|bz2|xz|zst)$"

# Files, each with what a Delta table's log says of it.
Listing = dict[str, DataFile | None]


class Lakes:
    """The tables that the paths of one input lie in."""

    def __init__(self, remarks: Remarks, *, is_one_location: bool) -> None:
        self._remarks = remarks
        self._is_one_location = is_one_location
        self._tables: dict[str, tuple[str, str] | None] = {}
        self._logs: dict[str, dict[str, DataFile]] = {}
        self.left_out_of: str | None = None  # a table whose log lacks a path that was given

    def standing(self, location: str, paths: list[str]) -> Listing:
        """The paths that a location gave, but of a Delta table those that its log has there."""
        is_file = paths == [location]
        holds = remote.holder(location) if remote.is_url(location) else _holds
        in_table: defaultdict[tuple[str, str] | None, list[str]] = defaultdict(list)
        for path in paths:
            is_apart = path == "-" or (remote.is_url(path) and not _may_be_of_a_table(path))
            table = None if is_apart else self._table_at(posixpath.dirname(_whole(path)), holds)
            if not (table or is_apart or remote.is_url(path)) and os.path.isfile(path):
                target = os.path.realpath(path)  # a link may lead into a table
                table = self._table_at(os.path.dirname(target), holds)
                path = target if table else path
            in_table[table].append(path)
        if not paths and (table := self._table_at(_whole(_start(location)), holds)):
            in_table[table] = []
        listing: Listing = dict.fromkeys(in_table.pop(None, ()))
        if not in_table:
            return listing
        for table, members in in_table.items():
            assert table
            kind, root = table
            is_beside = bool(members) and not any(map(_may_be_of_a_table, members))
            if is_beside or (kind != "Delta" and is_file and self._is_one_location):
                listing |= dict.fromkeys(members)
            elif kind == "Delta":
                listing |= self._of_delta(root, location, members)
            else:
                raise _refusal(root, kind)
        return {path: listing[path] for path in sorted(listing, key=names.natural)}

    def _table_at(self, folder: str, holds: Callable[[str, str], bool]) -> tuple[str, str] | None:
        """The kind and root of the table that a folder is or lies in."""
        if folder not in self._tables:
            above = posixpath.dirname(folder)
            if kind := next((kind for kind, mark in _MARKS.items() if holds(folder, mark)), None):
                self._tables[folder] = kind, folder
            else:
                is_top = above == folder or above.endswith(":")
                self._tables[folder] = None if is_top else self._table_at(above, holds)
        return self._tables[folder]

    def _log(self, root: str) -> dict[str, DataFile]:
        if root not in self._logs:
            self._logs[root] = {
                path if remote.is_url(path) else posixpath.join(root, path): facts
                for path, facts in delta_log.files(root, root).items()
            }
        return self._logs[root]

    def _of_delta(self, root: str, location: str, paths: list[str]) -> Listing:
        log, given = self._log(root), {_whole(path): path for path in paths}
        if strays := [path for path in given if path not in log]:
            self.left_out_of = root
        if paths == [location]:
            what = f"files left out, since the log of the Delta table {root} does not keep them"
            self._remarks.count_in_note(what, len(strays))
            return {} if strays else {location: log[_whole(location)]}
        start = _start(location)
        above = _whole(start).rstrip("/") + "/"
        pattern = names.parts_of(location.removeprefix(start))

        def is_asked(path: str) -> bool:
            below = path.removeprefix(above).split("/")
            return f"{path}/".startswith(above) and names.is_within(below, pattern)

        listing: Listing = {}
        is_whole = is_asked(root) if pattern else f"{root}/".startswith(above)
        for path, facts in log.items():
            if path in given:
                listing[given[path]] = facts
            elif is_whole or is_asked(path):  # with a name that is passed over, or elsewhere
                if not (remote.exists if remote.is_url(path) else os.path.isfile)(path):
                    raise _missing(root, path)
                listing[path] = facts
        return listing


def has_marks(members: Iterable[str]) -> bool:
    """Whether an archive's members include a table's log."""
    return bool(_tables_among("/".join(names.parts_of(member)) for member in members))


def in_archive(name: str, copies: dict[str, str]) -> Listing:
    """Of an archive's members, each given with its copy, those that hold data."""
    listing: Listing = {member: None for member in copies if names.is_data(member)}
    for root, kind in _tables_among(copies).items():
        shown = f"{name}/{root}".rstrip("/")
        if kind != "Delta":
            raise _refusal(shown, kind)
        listing = {m: facts for m, facts in listing.items() if facts or not m.startswith(root)}
        for path, facts in _unpacked_log(shown, root, copies).items():
            if root + path not in copies:
                raise _missing(shown, path)
            listing[root + path] = facts
    return listing


def _tables_among(members: Iterable[str]) -> dict[str, str]:
    """The kind of each, by its root with the last slash."""
    return {
        member[: -len(tail)]: kind
        for member in members
        if not member.startswith("__MACOSX/")
        for tail in ["/".join(member.split("/")[-2:])]
        for kind, mark in _MARKS.items()
        if fnmatchcase(tail, mark)
    }


def _unpacked_log(name: str, root: str, copies: dict[str, str]) -> dict[str, DataFile]:
    """The library wants the log's files in a folder, under their own names."""
    with tempfile.TemporaryDirectory(prefix="fincli-") as folder:
        for member, copy in copies.items():
            if member.startswith(f"{root}{delta_log.FOLDER}/"):
                target = os.path.join(folder, member.removeprefix(root))
                try:
                    os.makedirs(os.path.dirname(target), exist_ok=True)
                    os.replace(copy, target)
                except OSError as error:
                    raise DataError(
                        f"the log of the Delta table {name} can't be unpacked ({error.strerror}). "
                        "Unpack the archive and give the folder."
                    ) from None
        return delta_log.files(folder, name)


def _whole(path: str) -> str:
    return path.rstrip("/") if remote.is_url(path) else os.path.abspath(path)


def _start(location: str) -> str:
    """A folder, or the one in which a glob begins."""
    is_glob = glob.has_magic(location) and not os.path.exists(location)
    return names.split_glob(location)[0] if is_glob else location


def _is_of_log(path: str) -> bool:
    return delta_log.FOLDER in path.split("/")


def _may_be_of_a_table(path: str) -> bool:
    """A table's files are Parquet, whatever their names."""
    if path.endswith(".parquet") or _is_of_log(path):
        return True
    if remote.is_url(path):
        return not re.search(_PLAINLY_OTHER, path)
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def _holds(folder: str, pattern: str) -> bool:
    inner = os.path.join(folder, os.path.dirname(pattern))
    return os.path.isdir(inner) and bool(glob.glob(os.path.join(glob.escape(folder), pattern)))


def _refusal(root: str, kind: str) -> DataError:
    return DataError(
        f"{root} is a table of {kind}, whose files include rows that were replaced, and fincli "
        f"can't follow its log. {EXPORT}"
    )


def _missing(root: str, path: str) -> DataError:
    return DataError(
        f"the log of the Delta table {root} names {path}, which is missing. Restore it."
    )
