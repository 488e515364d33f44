"""The remarks of one input: its findings are aimed at it, and counted once for its files."""

import threading
from collections import Counter
from typing import SupportsInt

from msgspec import field

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks

_LOCK = threading.Lock()


class InputRemarks(Remarks):
    """Files may be read as two inputs, such as trades and quotes. The highest count then stands."""

    input: str = ""  # blank for the main one
    of_this: Counter[str] = field(default_factory=Counter)
    of_all: list[Counter[str]] = field(default_factory=list)  # one for each input of the files

    def __post_init__(self) -> None:
        self.of_all.append(self.of_this)

    def add(self, finding: Finding, rows: SupportsInt | None = None) -> None:
        more = None if rows is None else self._beyond_the_others(finding.text, rows)
        super().add(finding.of_input(self.input), more)

    def count_in_note(self, what: str, rows: SupportsInt) -> None:
        super().count_in_note(what, self._beyond_the_others(what, rows))

    def _beyond_the_others(self, what: str, rows: SupportsInt) -> int:
        with _LOCK:
            before = max(counts[what] for counts in self.of_all)
            self.of_this[what] += int(rows)  # which may take back an earlier count
            return max(counts[what] for counts in self.of_all) - before
