"""A finding is data: what was seen in an input, its verdict, and the settings that answer it."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.answers import Answer, Change
from fincli.contract.verdicts import VERDICTS, Verdict
from fincli.errors import DataError


class Finding(Struct, frozen=True):
    name: str
    verdict: Verdict
    text: str
    answers: tuple[Answer, ...] = ()  # of a mend, what undoes it
    symbol: str = ""  # if it lies in one
    fix: tuple[Change, ...] = ()  # of a mend that changes how the input is read
    input: str = ""  # blank for the main one
    rows: int | None = None

    def __str__(self) -> str:
        answers = "; ".join(map(str, self.answers))
        if self.rows is not None and self.verdict != Verdict.STOP:
            return f"{self.text}{answers and f' ({answers})'}: {self.rows:,} [{self.name}]"
        return f"{self.fact}{answers and f'; {answers}'} [{self.name}]"

    @property
    def fact(self) -> str:
        return self.text if self.rows is None else f"{self.text}: {self.rows:,}"

    def of_input(self, name: str) -> "Finding":
        """With its answers aimed at that input."""
        if not name or self.input or not (self.answers or self.fix):
            return self
        return replace(self, input=name, answers=tuple(a.aimed(name) for a in self.answers))


def finding(
    case: str, text: str, *answers: Answer, symbol: str = "", fix: tuple[Change, ...] = ()
) -> Finding:
    """`case` is one of `VERDICTS`."""
    return Finding(case.partition("/")[0], VERDICTS[case], text, answers, symbol, fix)


class Allowed(Struct, frozen=True):
    """What --allow takes as it is read: each NAME, or NAME:SYM."""

    given: frozenset[str] = frozenset()

    def covers(self, name: str, symbol: str = "") -> bool:
        return name in self.given or f"{name}:{symbol}" in self.given

    def symbols(self, name: str) -> list[str]:
        parts = (entry.partition(":") for entry in self.given)
        return sorted(symbol for allowed, _, symbol in parts if allowed == name and symbol)


class MendError(Exception):
    """A mend changes how an input is read. The attempt is void, and the next one has the mend."""


class StopError(DataError):
    """The findings that would make a result wrong, and any failure that came after them."""

    def __init__(self, findings: Iterable[Finding], failure: str = "") -> None:
        self.findings, self.failure = list(findings), failure
        message = ". Also, ".join(filter(None, [*map(str, self.findings), failure]))
        super().__init__(message, self.findings[0].name)
