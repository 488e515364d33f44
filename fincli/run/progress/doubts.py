"""New content that can't simply be added: a correction, a second delivery, or one with a gap."""

import os
import re
from collections import defaultdict
from collections.abc import Container

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.read.batches.copies import without_added
from fincli.read.checks.repeated_trades import COUNT_BOTH
from fincli.run.progress import marks
from fincli.run.progress.entries import Entry, Look
from fincli.run.progress.marks import Mark
from fincli.run.progress.sources import Sources

_VERSION = re.compile(r"(?i)[ ._-]+(v\d+|rev\d*|new|final|fixed|corrected|amended|resent)$")
_REBUILD = answer("delete the state and run over all the files, to count the new version instead")


class Doubts:
    def __init__(self, counted: list[Entry], sources: Sources) -> None:
        self._sources = sources
        self.stops: list[Finding] = []
        self.corrections: list[Finding] = []
        self.repeats: list[Finding] = []  # which are stops only where no id tells rows apart
        self._last_at = {entry.path: entry for entry in counted if entry.path and entry.has_rows}
        self._counted = counted
        self._by_mark: defaultdict[Mark, list[Entry]] = defaultdict(list)
        self._by_name: defaultdict[str, list[Entry]] = defaultdict(list)

    def weigh(self, look: Look, lines: list[str], rotated: Container[Entry]) -> None:
        """`lines` are some of those that are new in the file."""
        before = self._last_at.get(look.entry.path)
        new = marks.marks_of(lines)
        if before and before in rotated:
            new = marks.after_last_moment(before.marks or (), new)
        if before and _may_correct(look, before, is_rotated=before in rotated):
            text = f"{look.file.name} was rewritten after its rows were counted"
            restore = answer("put the old content back")
            self.stops.append(finding("rewritten-file", text, restore, _REBUILD))
        elif repeated := self._repeated_by(look, new):
            earlier = f"rows that an earlier run has counted from {repeated.path or 'a pipe'}"
            if marks.are_amended(repeated.marks or (), new):  # ids would not show it as a repeat
                text = f"{look.file.name} seems to correct {earlier}"
                self.corrections.append(_repeat(text))
            else:
                self.repeats.append(_repeat(f"{look.file.name} seems to repeat {earlier}"))

    def _repeated_by(self, look: Look, new: list[Mark]) -> Entry | None:
        if not self._by_name:
            self._index()
        sharing = dict.fromkeys(entry for mark in set(new) for entry in self._by_mark.get(mark, ()))
        suspects = [entry for entry in sharing if marks.are_repeated(entry.marks or (), new)]
        if look.entry.path and not look.begins_with:
            suspects += [
                entry
                for entry in self._by_name.get(_namesake(look.entry.path), ())
                if entry.path != look.entry.path
                and marks.are_of_one_period(entry.marks or (), look.entry.marks or ())
            ]
        others = (entry for entry in suspects if entry not in look.begins_with)
        return next((e for e in others if not self._sources.differ(look.file, e)), None)

    def _index(self) -> None:
        for entry in self._counted:
            self._by_name[_namesake(entry.path)].append(entry)
            for mark in set(entry.marks or ()):
                self._by_mark[mark].append(entry)

    def may_lose_rows(self, path: str, log: Entry) -> None:
        text = f"{path} may hold rows that were written to {log.path} before it was rotated"
        self.stops.append(finding("rewritten-file", text, answer("give that file too, if it does")))

    def lose_line_of(self, entry: Entry) -> None:
        text = f"{entry.path} has gone, and its last line, which had no line end, was never read"
        restore = answer("put the file back among the others, under any name")
        self.stops.append(finding("rewritten-file", text, restore))


def _repeat(text: str) -> Finding:
    remove = answer("take those rows or the file away")
    return finding("repeated-rows/unsure", text, remove, _REBUILD, COUNT_BOTH)


def _may_correct(look: Look, before: Entry, *, is_rotated: bool) -> bool:
    """Whether a file that has taken the name of an earlier one may be a version of that."""
    if before in look.begins_with:
        return False
    if look.begins_with and before.opening != look.entry.opening:
        return False  # it continues another known file
    if is_rotated:  # unless a numbered backup was made for the correction
        return marks.begin_together(before.marks or (), look.entry.marks or ())
    verdict = marks.are_of_one_period(before.marks or (), look.entry.marks or ())
    if verdict is None:
        return not before.is_gone or bool(set(before.marks or ()) & set(look.entry.marks or ()))
    return verdict


def _namesake(path: str) -> str:
    """One for day.csv, day (1).csv and day_v2.parquet."""
    return _VERSION.sub("", without_added(os.path.normcase(path)))
