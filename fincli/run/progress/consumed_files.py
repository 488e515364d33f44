"""What is new in a run's files.

A file is its content and its labels, and is read on from the longest counted content that it begins
with. Names only say where to look for a log that has gone, and which rows a new file may repeat.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.batches.copies import may_be_of_two_accounts
from fincli.read.sources.files import File
from fincli.read.sources.text import HEAD_BYTES
from fincli.run.progress import marks, rotation
from fincli.run.progress.doubts import Doubts
from fincli.run.progress.entries import Contents, Entry, Look, folders_of, heads, path_of, stamp_of
from fincli.run.progress.rotated_logs import RotatedLogs
from fincli.run.progress.sources import Sources

_TABLES_MARKED = 50  # of a run's new files that are not text, since each must be opened for it


class ConsumedFiles:
    def __init__(self, entries: list[Entry], contents: Contents, sources: Sources) -> None:
        self.entries, self._contents, self._sources = entries, contents, sources
        self.doubts = Doubts(entries, sources)
        self._at_path = {e.path: e for e in entries if e.path and not e.is_gone}
        self._by_key: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in filter(lambda entry: entry.has_rows, entries):
            self._by_key[entry.key].append(entry)
        self._headings = {entry.path: entry.heading for entry in entries if entry.path}
        self._writers = rotation.Writers([])
        self._looks: list[Look] = []
        self._listed: dict[str, File] = {}
        self._live_names: dict[str, str] = {}  # for a rotated log's path, the one that it had

    def unread(self, files: list[File], remarks: Remarks) -> list[File]:
        """The parts of `files`, and of their rotated logs, that are new. They count as consumed."""
        self._listed = {path_of(file): file for file in files}
        self._writers = rotation.Writers(list(self._listed))
        for file in files:
            self._look_at(file)
        self._follow_rotated_logs()
        looks = self._with_table_marks(self._oldest_first())
        rotated = {
            entry
            for look in self._looks
            for entry in look.begins_with
            if rotation.is_named_after(look.entry.path, entry.rotated_from or entry.path)
        }
        fresh: list[File] = []
        entered: list[Entry] = []
        for look in map(self._with_heading, looks):
            file, entry, start = look.file, look.entry, self._start(look)
            if start < entry.length and (entry.has_rows or not start):
                if self.entries and entry.has_rows:
                    self.doubts.weigh(look, self._new_lines(look, start), rotated)
                heading = entry.heading.encode() if entry.borrows_heading else b""
                span = (start and start + len(heading), entry.length + len(heading))
                fresh.append(replace(file, index=len(fresh) + 1, span=span, heading=heading))
            elif entry.path not in self._at_path and entry.path not in self._live_names and start:
                remarks.note(f"{file.name} holds nothing that was not read before")
            if entry.waiting:
                remarks.note(f"the last line of {file.name} has no line end yet, and waits")
            entered.append(entry)
        self.entries = [*self._remembered(), *entered]
        return fresh

    def _look_at(self, file: File) -> Look:
        path = path_of(file)
        before = self._at_path.get(path)
        is_unchanged = before is not None and before.stamp == stamp_of(file.origin.path)
        if before and is_unchanged and not before.waiting:
            self._looks.append(Look(file, before, [before]))
            return self._looks[-1]
        look = self._contents.look_at(file, self._by_key, is_finished=False)
        if look.entry.waiting and self._is_finished(look, is_unchanged=is_unchanged):
            look = self._contents.look_at(file, self._by_key, is_finished=True)
        of_same_source = [entry for entry in look.begins_with if self._is_same_source(file, entry)]
        is_copy = any(entry.length == look.entry.length for entry in of_same_source)
        if look.entry.has_rows and not is_copy:
            self._by_key[look.entry.key].append(look.entry)
        self._looks.append(replace(look, begins_with=of_same_source))
        return self._looks[-1]

    def _is_finished(self, look: Look, *, is_unchanged: bool) -> bool:
        path = look.entry.path
        if any(self._contents.begins_as(look.file, entry) for entry in look.longer):
            return True  # its last line is counted already
        successor = self._live_names.get(path) or rotation.live_name(path)
        return self._writers.has_left(path, successor, is_unchanged=is_unchanged)

    def _is_same_source(self, file: File, entry: Entry) -> bool:
        other = self._listed.get(entry.path)
        is_in_doubt = (
            other is not None
            and path_of(file) not in self._at_path
            and not rotation.live_name(path_of(file))
            and folders_of(file).keys() == folders_of(other).keys()
            and may_be_of_two_accounts(file, other)
            and self._contents.begins_as(other, entry)
        )
        return not is_in_doubt and not self._sources.differ(file, entry)

    def _follow_rotated_logs(self) -> None:
        looks = {look.entry.path: look for look in self._looks}
        left = []
        for path, entry in {entry.path: entry for entry in self.entries if entry.path}.items():
            look, is_there = looks.get(path), path in looks or os.path.isfile(path)
            if not look and is_there and entry.rotated_from in looks:
                self._live_names[path] = entry.rotated_from  # its writer may still have it open
                look = self._look_at(File(path, path))
            if _has_left(entry, look) if look else not (is_there or entry.is_gone):
                left.append(entry)
        logs = RotatedLogs(self._contents, self._sources, self.doubts).of(left, self._looks)
        self._live_names |= logs
        for path in sorted(logs.keys() - {look.entry.path for look in self._looks}):
            self._look_at(File(path, path))

    def _oldest_first(self) -> list[Look]:
        """As they were given, but a log's generations together and in the order of writing."""
        paths = {look.entry.path for look in self._looks}
        places: dict[object, list[Look]] = defaultdict(list)
        for look in self._looks:
            path = look.entry.path
            if (live := rotation.live_name(path)) in paths:
                self._live_names.setdefault(path, live)
            places[self._live_names.get(path) or path or look.file].append(look)
        for generations in (looks for looks in places.values() if looks[1:]):
            generations.sort(
                key=lambda look: (
                    look.entry.path not in self._live_names,
                    not look.begins_with,
                    rotation.age_order(look.entry.path, look.entry.modified),
                )
            )
        return [look for generations in places.values() for look in generations]

    def _with_table_marks(self, looks: list[Look]) -> Iterator[Look]:
        tables = [look.file for look in looks if not look.is_text and not look.begins_with]
        marked = set(tables[-_TABLES_MARKED:])
        for look in looks:
            if look.file in marked and (lines := self._sources.lines(look.file)):
                look = replace(look, entry=replace(look.entry, marks=marks.at_ends(lines)))
            elif look.entry.marks is None and look.begins_with:
                look = replace(look, entry=replace(look.entry, marks=look.begins_with[0].marks))
            yield look

    def _with_heading(self, look: Look) -> Look:
        """A log that was truncated under its writer goes on without a header."""
        entry, path = look.entry, look.entry.path
        live = self._live_names.get(path, "")
        entry = replace(entry, rotated_from=live) if live else entry
        heading = self._headings.get(live or path, "")
        heading = next(
            (entry.heading for entry in look.begins_with if entry.borrows_heading), heading
        )
        if look.is_text and heading and not entry.heading:
            [first, *_] = self._contents.lines(look.file, 0, min(entry.length, HEAD_BYTES))
            if not entry.length or heads(heading.splitlines()[-1], first):
                entry = replace(entry, heading=heading, borrows_heading=True)
        if path and entry.heading:
            self._headings[live or path] = entry.heading
        return replace(look, entry=entry)

    def _start(self, look: Look) -> int:
        """How many of its bytes are counted already, or will be by way of another file."""
        start = max((entry.length for entry in look.begins_with), default=0)
        if start < look.entry.length and look.longer:
            for other in self._looks:
                is_longer = other.file is not look.file and any(
                    entry == other.entry or entry in other.begins_with for entry in look.longer
                )
                if (
                    is_longer
                    and self._contents.begins_as(other.file, look.entry)
                    and self._is_same_source(look.file, other.entry)
                ):
                    return look.entry.length
        return start

    def _new_lines(self, look: Look, start: int) -> list[str]:
        if look.is_text:
            return self._contents.lines(look.file, start, look.entry.length)
        return (look.entry.marks and self._sources.lines(look.file)) or []

    def _remembered(self) -> Iterator[Entry]:
        """The earlier entries that no file has taken over, since their rows may come again."""
        now = {look.entry.path: look.entry for look in self._looks if look.entry.path}
        held = {entry for look in self._looks for entry in look.begins_with}
        for entry in self.entries:
            is_gone = entry.is_gone or entry.path in now or not os.path.exists(entry.path)
            if not is_gone:
                yield entry
            elif entry not in held and (entry.has_rows or entry.path not in now):
                if entry.waiting and entry.has_rows:
                    self.doubts.lose_line_of(entry)
                yield replace(entry, is_gone=True, waiting=False)

    def same_lines(self, file: File) -> File:
        """The matching part of a companion file, as LOBSTER's messages are of their book."""
        if file.beside is None or file.span is None:
            return file
        with self._contents.open(file)[0] as content, self._contents.open(file.beside)[0] as beside:
            read, ends = 0, [0]
            for end in file.span:
                lines = 0
                while chunk := content.read(min(end - read, HEAD_BYTES)):
                    read += len(chunk)
                    lines += chunk.count(b"\n") + (read == end and not chunk.endswith(b"\n"))
                ends.append(ends[-1] + sum(map(len, islice(beside, lines))))
        return replace(file.beside, index=file.index, span=(ends[1], ends[2]))


def _has_left(entry: Entry, now: Look) -> bool:
    """A header alone can't show that a file is still the same one."""
    return now.entry.stamp != entry.stamp and not (entry.has_rows and entry in now.begins_with)
