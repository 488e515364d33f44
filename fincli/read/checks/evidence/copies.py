"""One file given under two names, as a copy or in another format."""

import filecmp
import operator
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.columns.fix_reports import fix_fields
from fincli.read.formats.table import Table
from fincli.read.opening.tables import open_table
from fincli.read.sources import remote
from fincli.read.sources.files import File, Scratch
from fincli.read.vocabulary import roles

# What copying, packing or converting adds to a name.
_ADDED = (
    r"(?i)(\.(csv|tsv|txt|jsonl?|ndjson|parquet|arrow|dbn|xlsx|gz|bz2|xz|zst|zip|bak|old|orig)"
    r"| ?\(\d+\)|[ _-]+(copy|backup)( \d+)?)+$"
)
_FEW_FILES = 100  # among more, too many have one size by chance
_MOST_PAIRS = 20
_ROWS_COMPARED = 30
_LEAST_UNTIMED_ROWS = 10  # fewer may be alike by chance


def warn_of_copies(files: list[File], binder: Binder, scratch: Scratch) -> None:
    if len(files) < 2 or "exec_id" in fix_fields(binder, None):  # such fills count once
        return
    local = [file for file in files if file.frame is None and not remote.is_url(file.path)]
    for _, (one, other) in zip(range(_MOST_PAIRS), _suspects(local), strict=False):
        with suppress(DataError):  # the run tells of it
            opened = [open_table(f, binder.settings, scratch, Remarks()) for f in (one, other)]
            if opened[0] and opened[1] and _begin_alike(opened[0][0], opened[1][0]):
                binder.remarks.report(
                    "repeated-rows",
                    f"{one.name} and {other.name} seem to hold the same rows, which count twice; "
                    "give only one of them",
                )
                return


def _suspects(files: list[File]) -> Iterator[tuple[File, File]]:
    """Pairs with one name but for what is added to it, then pairs with the same bytes."""
    named: dict[Hashable, list[File]] = defaultdict(list)
    sized: dict[Hashable, list[File]] = defaultdict(list)
    for file in files:
        named[re.sub(_ADDED, "", file.name)].append(file)
        if len(files) <= _FEW_FILES:
            sized[os.path.getsize(file.path), *file.hive_parts.items()].append(file)
    for alike in named.values():
        yield from ((a, b) for a, b in pairwise(alike) if a.path != b.path)
    for alike in sized.values():
        for one, other in pairwise(sorted(alike, key=_first_bytes) if alike[2:] else alike):
            is_named_twice = os.path.realpath(one.path) == os.path.realpath(other.path)  # and told
            if not is_named_twice and filecmp.cmp(one.path, other.path, shallow=False):
                yield one, other


def _first_bytes(file: File) -> bytes:
    with open(file.path, "rb") as stream:
        return stream.read(2**12)


def _begin_alike(one: Table, other: Table) -> bool:
    if one.is_empty or other.is_empty or one.schema.keys() != other.schema.keys():
        return False
    names = [name for name in one.schema if one.schema[name] == other.schema[name]]
    # Formats spell times and the like differently, so where types differ only numbers count.
    numeric = [name for name in one.schema if _numbers(one, name) and _numbers(other, name)]
    pairs = [(_numbers(one, name), _numbers(other, name)) for name in numeric]
    rows = max((min(map(len, pair)) for pair in pairs), default=0)
    texts = [(one.sample(name), other.sample(name)) for name in names if name not in numeric]
    columns: list[tuple[Sequence[object], Sequence[object]]] = [*pairs, *texts]
    return rows >= (1 if roles.candidates("time", one.schema) else _LEAST_UNTIMED_ROWS) and all(
        all(map(operator.eq, own[:_ROWS_COMPARED], others)) for own, others in columns
    )


def _numbers(table: Table, name: str) -> list[float]:
    try:
        return [
            float(text) for text in table.sample(name)[:_ROWS_COMPARED] if text.lower() != "nan"
        ]
    except ValueError:
        return []
