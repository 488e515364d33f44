"""Files that are read as two inputs, such as trades and quotes, have their faults counted once."""

import threading
from collections import Counter
from dataclasses import dataclass, field
from typing import SupportsInt

from fincli.report import Report

_LOCK = threading.Lock()


@dataclass
class Reading(Report):
    """A view of a report. Of what several readings of the same files count, the most stands."""

    own: Counter[str] = field(default_factory=Counter)
    most: Counter[str] = field(default_factory=Counter)  # shared by those readings

    def count(self, what: str, rows: SupportsInt) -> None:
        super().count(what, self._beyond_the_others(what, rows))

    def count_in_note(self, what: str, rows: SupportsInt) -> None:
        super().count_in_note(what, self._beyond_the_others(what, rows))

    def _beyond_the_others(self, what: str, rows: SupportsInt) -> int:
        with _LOCK:
            self.own[what] += int(rows)
            more = max(self.own[what] - self.most[what], 0)
            self.most[what] += more
        return more
