"""Finding the files that logs have become, whether or not a run was given them."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from fincli.errors import DataError
from fincli.read.sources.files import File
from fincli.run.progress import rotation
from fincli.run.progress.doubts import Doubts
from fincli.run.progress.entries import Contents, Entry, Look
from fincli.run.progress.sources import Sources


class RotatedLogs:
    def __init__(self, contents: Contents, sources: Sources, doubts: Doubts) -> None:
        self._contents, self._sources, self._doubts = contents, sources, doubts

    def of(self, left: list[Entry], looks: list[Look]) -> dict[str, str]:
        """For each generation of the logs that have left their names, its path and that name."""
        folders, given = defaultdict(list), {look.entry.path for look in looks}
        for entry in left:
            folders[os.path.dirname(entry.path)].append(entry)
        moved = set(left)
        heirs = {
            look.entry.path: entry
            for look in looks
            for entry in look.begins_with
            if entry in moved and entry.path != look.entry.path
        }
        for folder, entries in folders.items():
            since = min(entry.changed for entry in entries)
            near = sorted(set(rotation.changed_near(folder, since)) - given)
            heirs |= dict(self._by_content(near, entries))
            heirs |= dict(self._by_name([p for p in near if p not in heirs], entries, dict(heirs)))
        return {path: entry.rotated_from or entry.path for path, entry in heirs.items()}

    def _by_content(self, paths: list[str], left: list[Entry]) -> Iterator[tuple[str, Entry]]:
        by_key = defaultdict(list)
        for entry in (entry for entry in left if entry.has_rows):
            by_key[entry.key].append(entry)
        for file in (File(path, path) for path in paths if by_key):
            with suppress(DataError):  # it is no file of data
                for entry in (e for key in self._contents.keys(file) for e in by_key.get(key, ())):
                    is_continued = self._contents.begins_as(file, entry)
                    if is_continued and not self._sources.differ(file, entry):
                        yield file.path, entry

    def _by_name(
        self, paths: list[str], left: list[Entry], heirs: dict[str, Entry]
    ) -> Iterator[tuple[str, Entry]]:
        """Those whose rows have all come since the run before."""
        of_name = {os.path.basename(entry.path): entry for entry in left}
        of_series = {
            rotation.series_of(path): entry
            for path, entry in heirs.items()
            if rotation.is_named_after(path, entry.path)
        }
        rowless = [
            entry for entry in left if not (entry.has_rows or rotation.live_name(entry.path))
        ]
        for path in paths:
            name = rotation.live_name(os.path.basename(path)) or ""
            if entry := of_name.get(name) or of_series.get(rotation.series_of(path)):
                if os.stat(path).st_mtime_ns >= entry.modified:
                    yield path, entry
            elif entry := next(
                (candidate for candidate in rowless if self._may_be(path, candidate)), None
            ):
                self._doubts.may_lose_rows(path, entry)

    def _may_be(self, path: str, rowless: Entry) -> bool:
        is_named_so = os.path.basename(path).startswith(os.path.basename(rowless.path))
        if is_named_so or rotation.is_named_after(path, rowless.path):
            status = os.stat(path)
            if status.st_mtime_ns >= rowless.modified and status.st_size > rowless.length:
                with suppress(DataError):
                    file = File(path, path)
                    return self._contents.is_text(file) and self._contents.begins_as(file, rowless)
        return False
