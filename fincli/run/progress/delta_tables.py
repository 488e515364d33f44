"""A Delta table's log says which of its files hold new rows, so their content need not."""

import os
from collections import defaultdict

from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.sources import delta_log
from fincli.read.sources.files import File

# For each table's root, the files whose rows are counted, as its log names them.
Counted = dict[str, list[str]]

_REBUILD = "delete the state and run over all the files"


def is_in_table(file: File) -> bool:
    return file.logged is not None and not file.origin.is_copy and file.archive is None


def unread(files: list[File], counted: Counted, remarks: Remarks) -> tuple[list[File], Counted]:
    """The files that hold the new rows, and what is counted once they are read."""
    tables: defaultdict[str, dict[str, File]] = defaultdict(dict)
    for file in files:
        assert file.logged
        tables[file.logged.table][file.logged.path] = file
    counted, fresh = dict(counted), []
    for root in [root for root in counted if root not in tables]:
        if os.path.isdir(os.path.join(root, delta_log.FOLDER)) and not tables:
            tables[root] = {}  # all its rows may have been deleted
    for root, listed in tables.items():
        before = counted.get(root) or _under_another_root(root, counted)
        new, counted[root] = _following(root, listed, set(before), remarks)
        fresh += new
    return fresh, counted


def _under_another_root(root: str, counted: Counted) -> list[str]:
    """What was counted of a table before it was moved."""
    for other in [other for other in counted if not os.path.exists(other)]:
        added = {change.path for commit in delta_log.commits(root) for change in commit.added}
        if (added | delta_log.files(root, root).keys()).intersection(counted[other]):
            return counted.pop(other)
    return []


def _following(
    root: str, listed: dict[str, File], counted: set[str], remarks: Remarks
) -> tuple[list[File], list[str]]:
    merged_unread: list[str] = []
    for commit in delta_log.commits(root) if counted - listed.keys() else ():
        moved = {change.path for change in commit.removed if not change.changes_data}
        for partition in {_partition(path) for path in moved & counted}:
            sources = {path for path in moved if _partition(path) == partition}
            merged_unread += sorted(sources - counted)
            counted -= sources
            counted |= {
                change.path
                for change in commit.added
                if not change.changes_data and _partition(change.path) == partition
            }
    standing = delta_log.files(root, root) if counted - listed.keys() else listed
    if counted - standing.keys():
        remarks.report(
            "rewritten-file",
            f"the Delta table {root} no longer has rows that the state has counted, or its log no "
            "longer says where they went",
            answer(f"{_REBUILD}, to count the table as it is now"),
        )
    fresh = [_as_it_was(root, path, listed) for path in merged_unread]
    fresh += [file for path, file in listed.items() if path not in counted]
    return fresh, sorted((counted & standing.keys()) | listed.keys())


def _partition(path: str) -> str:
    return os.path.dirname(path) if "=" in path else ""


def _as_it_was(root: str, path: str, listed: dict[str, File]) -> File:
    """A file that was merged with counted ones before it was read."""
    whole = os.path.join(root, path)
    alike = [
        file.logged
        for listed_path, file in listed.items()
        if _partition(listed_path) == _partition(path)
    ]
    facts = [logged for logged in alike if logged]
    is_known = facts and all(logged.partition == facts[0].partition for logged in facts)
    if not (is_known and os.path.isfile(whole)):
        raise DataError(
            f"the Delta table {root} has merged new rows with counted ones, and {path}, which "
            f"held them apart, can't be read any more. To go on, {_REBUILD}."
        )
    return File(whole, whole, logged=replace(facts[0], path=path, folders=path.count("/")))
