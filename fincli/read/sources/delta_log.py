"""What the log of a Delta table says: the files that are the table now, and its commits."""

import datetime as dt
import json
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from msgspec import Struct

from fincli.errors import DataError, first_line
from fincli.read.sources import remote

FOLDER = "_delta_log"
EXPORT = "Export it as plain Parquet, and give that."
_ZONES = {"timestamp": "UTC", "timestamp_ntz": None}


class DataFile(Struct, frozen=True):
    """What the log says of a file's rows, and the file itself may not."""

    partition: dict[str, str]
    zones: dict[str, str | None]  # of the columns of times
    folders: int  # how many lie between the table's root and the file
    table: str  # that root
    path: str  # as the log names it


class Change(Struct, frozen=True):
    path: str
    changes_data: bool  # false where rows only move between files, as in compaction


class Commit(Struct, frozen=True):
    version: int
    added: list[Change]
    removed: list[Change]


def files(root: str, name: str) -> dict[str, DataFile]:
    """By path, which is from the root unless the log gives it whole. `name` is for messages."""
    try:
        import deltalake
    except ImportError:
        raise DataError(
            f"{name} is a Delta table, whose log says which of its files count. To read it, run: "
            "pip install 'fincli-analytics[delta]'"
        ) from None
    try:
        table = deltalake.DeltaTable(root, storage_options=remote.storage_options(root))
        metadata = table.metadata()
        has_vectors = "deletionVectors" in (table.protocol().reader_features or ())
        mapping = metadata.configuration.get("delta.columnMapping.mode", "none")
        for feature, is_used in (
            ("deletion vectors", has_vectors and any(b.num_rows for b in table.deletion_vectors())),
            ("column mapping", mapping != "none"),
        ):
            if is_used:
                raise DataError(
                    f"the Delta table {name} uses {feature}, which fincli can't follow. {EXPORT}"
                )
        fields = json.loads(table.schema().to_json())["fields"]
        adds = table.get_add_actions(flatten=True)
        paths = [_decoded(path) for path in adds.column("path").to_pylist()]
        keys = metadata.partition_columns if paths else []
        values = {key: adds.column(f"partition.{key}").to_pylist() for key in keys}
    except (deltalake.exceptions.DeltaError, OSError) as error:
        raise _unreadable(name, error) from None
    zones = {f["name"]: _ZONES[f["type"]] for f in fields if str(f["type"]) in _ZONES}
    return {
        path: DataFile(
            {key: _as_text(values[key][n]) for key in keys}, zones, path.count("/"), root, path
        )
        for n, path in enumerate(paths)
    }


def root_of(path: str) -> str | None:
    """Of the local table that a Parquet file lies in."""
    above = Path(path).parents if path.endswith(".parquet") else ()
    return next((str(folder) for folder in above if (folder / FOLDER).is_dir()), None)


def commits(root: str) -> Iterator[Commit]:
    """Those that the log of a local table still holds, oldest first."""
    for path in sorted(Path(root, FOLDER).glob("[0-9]" * 20 + ".json")):
        try:
            actions = [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]
        except (OSError, ValueError) as error:
            raise _unreadable(root, error) from None
        added, removed = (
            [
                Change(_decoded(action[kind]["path"]), action[kind].get("dataChange", True))
                for action in actions
                if action.get(kind)
            ]
            for kind in ("add", "remove")
        )
        yield Commit(int(path.stem), added, removed)


def _decoded(uri: str) -> str:
    return re.sub("^file:/+", "/", unquote(uri))


def _as_text(value: object) -> str:
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _unreadable(name: str, error: Exception) -> DataError:
    return DataError(
        f"the log of the Delta table {name} can't be read ({first_line(error)}). {EXPORT}"
    )
