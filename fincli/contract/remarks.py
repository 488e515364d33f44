"""What a run has to say besides its result. Those of parts of a run add up."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, SupportsInt

from msgspec import Struct, field

from fincli.contract.doubts import Doubt
from fincli.errors import DataError

_LOCK = threading.Lock()


class Remarks(Struct):
    notes: set[str] = field(default_factory=set)
    texts: set[Doubt] = field(default_factory=set)  # warnings that hold no count
    counts: Counter[Doubt] = field(default_factory=Counter)
    noted_counts: Counter[str] = field(default_factory=Counter)
    # Evidence for checks that can be judged only once all rows are seen.
    tallies: Counter[str] = field(default_factory=Counter)
    facts: dict[str, set[Any]] = field(default_factory=dict)

    # What was learnt of the input, as JSON values, which --state hands from run to run.
    memory: dict[str, Any] = field(default_factory=dict)
    allowed: set[str] = field(default_factory=set)  # names of warnings that the user accepts
    # Called at once for a warning that would come too late at the end.
    interrupt: Callable[[str], None] | None = None

    def warn_at_once(self, name: str, text: str) -> None:
        if self.interrupt is None:
            self.report(name, text)
        elif name not in self.allowed:
            self.interrupt(str(Doubt(name, text)))

    def note(self, text: str) -> None:
        self.notes.add(text)

    def report(self, name: str, text: str) -> None:
        self.texts.add(Doubt(name, text))

    def count(self, name: str, what: str, rows: SupportsInt) -> None:
        """Add to a warning that reads `what: N`."""
        with _LOCK:
            self.counts[Doubt(name, what)] += int(rows)

    def count_in_note(self, what: str, rows: SupportsInt) -> None:
        with _LOCK:
            self.noted_counts[what] += int(rows)

    def tally(self, key: str, rows: SupportsInt) -> None:
        with _LOCK:
            self.tallies[key] += int(rows)

    def see(self, key: str, values: Iterable[Any]) -> None:
        with _LOCK:
            self.facts.setdefault(key, set()).update(values)

    def seen(self, key: str) -> set[Any]:
        return self.facts.get(key, set())

    def remembered(self, key: str, values: Iterable[Any]) -> set[Any]:
        """The `values`, with those that earlier runs gave under this key."""
        earlier = (tuple(v) if isinstance(v, list) else v for v in self.memory.get(key, ()))
        self.memory[key] = sorted(known := {*earlier, *values})
        return known

    def muted(self) -> "Remarks":
        """For a second look at rows, which knows as much but counts nothing again."""
        return Remarks(memory=self.memory)

    def absorb(self, other: "Remarks") -> None:
        self.notes |= other.notes
        self.texts |= other.texts
        with _LOCK:
            self.counts += other.counts
            self.noted_counts += other.noted_counts
            self.tallies += other.tallies
        for key, values in other.facts.items():
            self.see(key, values)

    def refuse_warnings(self) -> None:
        """Raise the first warning as an error, as --strict asks."""
        if warnings := self.warnings:
            more = f" (and {len(warnings) - 1} more)" if warnings[1:] else ""
            raise DataError(f"--strict stops at a warning{more}: {warnings[0]}")

    @property
    def all_notes(self) -> list[str]:
        counted = (f"{what}: {rows:,}" for what, rows in self.noted_counts.items() if rows)
        return sorted(self.notes) + sorted(counted)

    @property
    def warnings(self) -> list[Doubt]:
        counted = (Doubt(d.name, f"{d.text}: {rows:,}") for d, rows in self.counts.items() if rows)
        doubts = sorted(counted, key=str) + sorted(self.texts, key=str)
        return [doubt for doubt in doubts if doubt.name not in self.allowed]
