"""Files that are read as two inputs, such as trades and quotes, have their faults counted once."""

import threading
from collections import Counter
from typing import SupportsInt

from msgspec import field

from fincli.contract.remarks import Remarks

_LOCK = threading.Lock()


class InputRemarks(Remarks):
    """Remarks for one of several readings of the same files.

    Of their counts, the highest stands.
    """

    own: Counter[str] = field(default_factory=Counter)
    of_all: list[Counter[str]] = field(default_factory=list)  # shared by those readings

    def __post_init__(self) -> None:
        self.of_all.append(self.own)

    def count(self, name: str, what: str, rows: SupportsInt) -> None:
        super().count(name, what, self._beyond_the_others(what, rows))

    def count_in_note(self, what: str, rows: SupportsInt) -> None:
        super().count_in_note(what, self._beyond_the_others(what, rows))

    def _beyond_the_others(self, what: str, rows: SupportsInt) -> int:
        with _LOCK:
            before = max(counts[what] for counts in self.of_all)
            self.own[what] += int(rows)  # which may take back an earlier count
            return max(counts[what] for counts in self.of_all) - before
