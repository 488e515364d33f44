"""One file given under two names, as a copy or in another format."""

import filecmp
import operator
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise, zip_longest

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.columns.order_logs import fix_fields
from fincli.read.formats.table import Table
from fincli.read.opening.tables import open_table
from fincli.read.reading import Reading
from fincli.read.sources import remote
from fincli.read.sources.compression import open_bytes
from fincli.read.sources.files import File, Scratch
from fincli.read.vocabulary import roles

# What copying, packing or converting adds to a name.
_ADDED = (
    r"(?i)(\.(csv|tsv|txt|jsonl?|ndjson|parquet|arrow|dbn|xlsx|gz|bz2|xz|zst|zip|bak|old|orig)"
    r"| ?\(\d+\)|[ _-]+(copy|backup)( \d+)?)+$"
)
_FEW_FILES = 100  # among more, too many have one size by chance
_HOLDS_COPIES = r"(?i)backup|\bbak\b|cop(y|ies)|archive|\bold\b"
_ROWS_COMPARED = 30
_LEAST_UNTIMED_ROWS = 10  # fewer may be alike by chance


def without_copies(
    files: list[File], binder: Binder, reading: Reading, scratch: Scratch
) -> list[File]:
    settings = binder.settings
    is_kept = settings.allowed.covers("repeated-rows") and not settings.dedupe
    if len(files) < 2 or settings.dedupe is False or is_kept:
        return files
    local = [file for file in files if file.frame is None and not remote.is_url(file.path)]
    is_told_by_rows = reading.identity or "exec_id" in fix_fields(binder, None)
    copies, both = {}, answer("counts both", dedupe=False)
    for one, other in _suspects(local):
        with suppress(DataError):  # the run tells of it
            opened = [open_table(f, settings, scratch, Remarks()) for f in (one, other)]
            if not (opened[0] and opened[1]) or opened[0][0].labels != opened[1][0].labels:
                continue
            are_alike = _begin_alike(opened[0][0], opened[1][0])
            if os.path.samefile(one.path, other.path) or (are_alike and _is_copy(one, other)):
                copies[other] = f"{other.name} repeats {one.name}, and was left out"
            elif are_alike and not is_told_by_rows:
                text = f"{one.name} and {other.name} seem to hold the same rows"
                only = answer("give only one of them")
                binder.remarks.report("repeated-rows/unsure", text, only, both)
    for text in copies.values():
        binder.remarks.report("repeated-rows", text, both)
    return [file for file in files if file not in copies]


def without_added(name: str) -> str:
    return re.sub(_ADDED, "", name)


def may_be_of_two_accounts(one: File, other: File) -> bool:
    """Two accounts may be given the same fills, each in a folder of its own."""
    folders = {os.path.dirname(os.path.realpath(file.name)) for file in (one, other)}
    names = map(os.path.basename, folders)
    return len(folders) > 1 and not any(re.search(_HOLDS_COPIES, name) for name in names)


def _is_copy(one: File, other: File) -> bool:
    if may_be_of_two_accounts(one, other):
        return False
    with open_bytes(one.name, one.path) as ours, open_bytes(other.name, other.path) as theirs:
        blocks = (iter(partial(stream.read, 2**20), b"") for stream in (ours, theirs))
        return all(a == b for a, b in zip_longest(*blocks))


def _suspects(files: list[File]) -> Iterator[tuple[File, File]]:
    """Pairs with one name but for what is added to it, then pairs with the same bytes."""
    named: dict[Hashable, list[File]] = defaultdict(list)
    sized: dict[Hashable, list[File]] = defaultdict(list)
    for file in files:
        named[without_added(file.name)].append(file)
        if len(files) <= _FEW_FILES:
            sized[os.path.getsize(file.path), *file.hive_parts.items()].append(file)
    for alike in named.values():
        yield from pairwise(alike)
    for alike in sized.values():
        for one, other in pairwise(sorted(alike, key=_first_bytes) if alike[2:] else alike):
            if filecmp.cmp(one.path, other.path, shallow=False):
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
        all(map(operator.eq, values[:_ROWS_COMPARED], others)) for values, others in columns
    )


def _numbers(table: Table, name: str) -> list[float]:
    try:
        return [
            float(text) for text in table.sample(name)[:_ROWS_COMPARED] if text.lower() != "nan"
        ]
    except ValueError:
        return []
