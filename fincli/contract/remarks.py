"""What a run has to say besides its result. Those of parts of a run add up."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, SupportsInt

from msgspec import Struct, field
from msgspec.structs import replace

from fincli.contract.answers import Answer
from fincli.contract.findings import Allowed, Finding, finding
from fincli.contract.verdicts import Verdict

_LOCK = threading.Lock()


class Remarks(Struct):
    notes: set[str] = field(default_factory=set)
    uncounted: set[Finding] = field(default_factory=set)
    counts: Counter[Finding] = field(default_factory=Counter)
    noted_counts: Counter[str] = field(default_factory=Counter)
    # Evidence for checks that can be judged only once all rows are seen.
    tallies: Counter[str] = field(default_factory=Counter)
    facts: dict[str, set[Any]] = field(default_factory=dict)

    # What was learnt of the input, as JSON values, which --state hands from run to run.
    memory: dict[str, Any] = field(default_factory=dict)
    allowed: Allowed = Allowed()
    # Called at once for a warning that would come too late at the end.
    interrupt: Callable[[str], None] | None = None

    def warn_at_once(self, name: str, text: str) -> None:
        if self.interrupt is None:
            self.report(name, text)
        elif not self.allowed.covers(name):
            self.interrupt(str(finding(name, text)))

    def note(self, text: str) -> None:
        self.notes.add(text)

    def add(self, finding: Finding, rows: SupportsInt | None = None) -> None:
        """With `rows`, add to the number that it bears on. At 0 it is no finding."""
        with _LOCK:
            if rows is None:
                self.uncounted.add(finding)
            else:
                self.counts[finding] += int(rows)

    def report(self, case: str, text: str, *answers: Answer, symbol: str = "") -> None:
        self.add(finding(case, text, *answers, symbol=symbol))

    def count(
        self, case: str, what: str, rows: SupportsInt, *answers: Answer, symbol: str = ""
    ) -> None:
        """Add to a finding that reads `what: N`."""
        self.add(finding(case, what, *answers, symbol=symbol), rows)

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
        return Remarks(memory=self.memory, allowed=self.allowed)

    def absorb(self, other: "Remarks") -> None:
        self.notes |= other.notes
        self.uncounted |= other.uncounted
        with _LOCK:
            self.counts += other.counts
            self.noted_counts += other.noted_counts
            self.tallies += other.tallies
        for key, values in other.facts.items():
            self.see(key, values)

    @property
    def findings(self) -> list[Finding]:
        """Those that --allow does not cover."""
        counted = (replace(finding, rows=rows) for finding, rows in self.counts.items() if rows)
        every = sorted(counted, key=str) + sorted(self.uncounted, key=str)
        return [
            finding for finding in every if not self.allowed.covers(finding.name, finding.symbol)
        ]

    def with_verdict(self, verdict: Verdict) -> list[Finding]:
        return [finding for finding in self.findings if finding.verdict == verdict]

    @property
    def all_notes(self) -> list[str]:
        counted = (f"{what}: {rows:,}" for what, rows in self.noted_counts.items() if rows)
        return [*sorted(self.notes), *sorted(counted), *map(str, self.with_verdict(Verdict.MEND))]

    @property
    def warnings(self) -> list[Finding]:
        return self.with_verdict(Verdict.TELL)
