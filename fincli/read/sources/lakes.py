"""Folders whose files are a table only by way of a log: Delta is followed, the others refused."""

import glob
import os
import posixpath
from collections.abc import Callable
from functools import cache
from urllib.parse import unquote

from fincli.errors import DataError, first_line
from fincli.read.sources import remote

_MARKS = {"Delta": "_delta_log/*", "Hudi": ".hoodie/*", "Iceberg": "metadata/*.metadata.json"}
_EXPORT = "Export it as plain Parquet, and give that."
_ONLY_ADD = {"WRITE", "STREAMING UPDATE", "CREATE TABLE", "CREATE TABLE AS SELECT"}


def standing(location: str, paths: list[str], *, keeps_state: bool) -> list[str]:
    """Of the paths that a folder or glob gave, those that no table's log has removed."""
    is_url = remote.is_url(location)
    if paths == [location] or not any(path.endswith(".parquet") for path in paths):
        return paths
    holds: Callable[[str, str], bool] = remote.holder(location) if is_url else _holds

    @cache
    def root_of(folder: str) -> str | None:
        for kind, mark in _MARKS.items():
            if holds(folder, mark):
                if kind != "Delta":
                    raise DataError(
                        f"{folder} is a table of {kind}, whose files include rows that were "
                        f"replaced, and fincli can't follow its log. {_EXPORT}"
                    )
                return folder
        above = posixpath.dirname(folder)
        return None if above == folder or above.endswith(":") else root_of(above)

    whole = {path: path if is_url else os.path.abspath(path) for path in paths}
    roots = {path: root_of(posixpath.dirname(own)) for path, own in whole.items()}
    kept: set[str] = set()
    for root in set(filter(None, roots.values())):
        present = {whole[path] for path in paths if roots[path] == root}
        active = _delta_files(root, present, keeps_state)
        asked = (location if is_url else os.path.abspath(location)).rstrip("/") + "/"
        for lost in (path for path in sorted(active - present) if path.startswith(asked)):
            raise DataError(
                f"the log of the Delta table {root} names {lost}, which is missing. Restore it."
            )
        kept |= active
    return [path for path in paths if roots[path] is None or whole[path] in kept]


def _holds(folder: str, pattern: str) -> bool:
    inner = os.path.join(folder, os.path.dirname(pattern))
    return os.path.isdir(inner) and bool(glob.glob(os.path.join(glob.escape(folder), pattern)))


def _delta_files(root: str, present: set[str], keeps_state: bool) -> set[str]:
    try:
        import deltalake
    except ImportError:
        raise DataError(
            f"{root} is a Delta table, whose log says which of its files count. To read it, run: "
            "pip install 'fincli-analytics[delta]'"
        ) from None
    try:
        table = deltalake.DeltaTable(root, storage_options=remote.storage_options(root))
        settings = table.metadata().configuration
        has_vectors = "deletionVectors" in (table.protocol().reader_features or ())
        for feature, is_used in (
            ("deletion vectors", has_vectors and any(b.num_rows for b in table.deletion_vectors())),
            ("column mapping", settings.get("delta.columnMapping.mode", "none") != "none"),
        ):
            if is_used:
                raise DataError(
                    f"the Delta table {root} uses {feature}, which fincli can't follow. {_EXPORT}"
                )
        names = table.get_add_actions().column("path").to_pylist()
        history = table.history() if keeps_state else []
    except (deltalake.exceptions.DeltaError, OSError) as error:
        raise DataError(
            f"the log of the Delta table {root} can't be read ({first_line(error)}). {_EXPORT}"
        ) from None
    active = {
        own if (own := f"{root}/{name}") in present else f"{root}/{unquote(name)}" for name in names
    }
    rewrites = any(
        commit.get("operation") not in _ONLY_ADD
        or (
            commit.get("operationParameters", {}).get("mode") == "Overwrite"
            and commit.get("version")
        )
        for commit in history
    )
    if keeps_state and (rewrites or present - active):
        raise DataError(
            f"the Delta table {root} has been updated or compacted, and --state can't take back "
            "rows that it has counted. Run without --state."
        )
    return active
