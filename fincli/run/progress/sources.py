"""Whether equal rows in two files are the same rows, or those of two symbols or accounts."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.errors import FincliError
from fincli.read.formats.table import Table
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import File, Scratch
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings
from fincli.run.progress.entries import Contents, Entry, folders_of, path_of

_TELLING = re.compile(r"(?i)sym|ticker|venue|exch|date|year|month|day|hour|account|acct")


class Sources:
    def __init__(
        self, settings: Settings, flags: str, contents: Contents, scratch: Scratch
    ) -> None:
        self._settings, self._contents, self._scratch = settings, contents, scratch
        self._named = {roles.plain(word) for word in re.findall(r"\w+", flags)}

    def differ(self, file: File, entry: Entry) -> bool:
        """Whether a file's rows would be labelled otherwise, if it lay where the entry's did."""
        path = entry.path
        if not path or path == path_of(file):
            return False
        there = replace(file, name=path, other_names=())
        folders = _differing(folders_of(file), folders_of(there))
        if folders and (any(map(self._tells, folders)) or self._is_in_place(entry)):
            return True  # else it has moved, as from status=new to status=done
        if os.path.basename(path) == os.path.basename(file.name):
            return False
        ours, theirs = self._table(file), self._table(there)
        return bool(ours and theirs and _differing(ours.labels, theirs.labels) - folders)

    def _is_in_place(self, entry: Entry) -> bool:
        file = File(entry.path, entry.path)
        return os.path.isfile(entry.path) and self._contents.begins_as(file, entry)

    def _tells(self, key: str) -> bool:
        return roles.plain(key) in self._named or bool(_TELLING.search(key))

    def lines(self, file: File) -> list[str] | None:
        """The first rows of a file that is not text."""
        if (table := self._table(file)) is None:
            return None
        columns = [
            n for n, kind in table.schema.items() if not (table.is_label(n) or kind.is_nested())
        ]
        with suppress(FincliError):
            rows = table.first_rows(columns).select(columns).iter_rows()
            return [",".join(str(cell) for cell in row if cell is not None) for row in rows]
        return None

    def _table(self, file: File) -> Table | None:
        with suppress(FincliError):  # the run tells of it
            opened = open_table(file, self._settings, self._scratch, Remarks())
            return opened[0] if opened else None
        return None


def _differing(ours: Mapping[str, str], theirs: Mapping[str, str]) -> set[str]:
    return {key for key in ours.keys() & theirs.keys() if ours[key] != theirs[key]}
