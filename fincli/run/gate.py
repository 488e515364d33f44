"""The one place that decides, from a run's findings, whether its result may be given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import groupby

from msgspec.structs import replace

from fincli.contract.answers import Answer, answer
from fincli.contract.findings import Allowed, Finding, StopError
from fincli.contract.remarks import Remarks
from fincli.contract.verdicts import NAMES, Verdict
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.errors import DataError, FincliError, UsageError, did_you_mean

# Runs the command with an answer on the first rows: its remarks, and its number of rows.
Trial = Callable[[Answer], tuple[Remarks, int]]

_MOST_OF_A_NAME = 5


def allowed_by(options: Options) -> Allowed:
    given = units.items(options.allow)
    for name in (entry.partition(":")[0] for entry in given):
        if name not in NAMES:
            raise UsageError(
                f"--allow {name!r} is not the name of a finding.{did_you_mean(name, NAMES)} "
                "Each has its name in brackets after it."
            )
    return Allowed(frozenset(given))


@contextmanager
def gate(options: Options, remarks: Remarks, trial: Trial) -> Iterator[None]:
    """Around a computation whose result nobody has seen yet."""
    failure = ""
    try:
        yield
    except DataError as error:
        if not remarks.with_verdict(Verdict.STOP):
            raise
        failure = str(error)
    if stops := remarks.with_verdict(Verdict.STOP):
        advice = _Advice(options, trial)
        raise StopError(map(advice.tried, _first_of_each_name(stops)), failure)
    if options.strict:
        refuse(remarks.warnings)


def refuse(warnings: list[Finding]) -> None:
    """As --strict does."""
    if warnings:
        more = f" (and {len(warnings) - 1} more)" if warnings[1:] else ""
        raise DataError(f"--strict stops at a warning{more}: {warnings[0]}", warnings[0].name)


def _first_of_each_name(stops: list[Finding]) -> Iterator[Finding]:
    """A fault that lies in a thousand symbols would bury the others."""
    for _, named in groupby(sorted(stops, key=lambda stop: stop.name), lambda stop: stop.name):
        alike = list(named)
        if more := len(alike[_MOST_OF_A_NAME:]):
            last = alike[_MOST_OF_A_NAME - 1]
            text = f"{last.fact} (and {more:,} more like it)"
            alike[_MOST_OF_A_NAME - 1] = replace(last, text=text, rows=None, symbol="")
        yield from alike[:_MOST_OF_A_NAME]


class _Advice:
    def __init__(self, options: Options, trial: Trial) -> None:
        self._options, self._trial = options, trial
        self._outcome = cache(self._outcome_of)

    def tried(self, stop: Finding) -> Finding:
        """With those of its answers that work, and then the one that always does."""
        allow = answer("takes the rows as they are", allow=f"{stop.name}:{stop.symbol}".strip(":"))
        working = [remedy for remedy in stop.answers if self._works(remedy, stop)]
        is_offered = any(
            change.option == "allow" for remedy in working for change in remedy.changes
        )
        return replace(stop, answers=tuple(working if is_offered else [*working, allow]))

    def _works(self, offered: Answer, stop: Finding) -> bool:
        """Whether it clears its finding and leaves rows, as far as the first rows can tell."""
        if not all(hasattr(self._options, change.option) for change in offered.changes):
            return False
        if not offered.can_be_tried or (before := self._outcome(Answer(""))) is None:
            return True
        if (after := self._outcome(Answer("", offered.changes))) is None:
            return False
        stays = any(
            (other.name, other.input, other.symbol) == (stop.name, stop.input, stop.symbol)
            and any(remedy.changes == offered.changes for remedy in other.answers)
            for other in after[0].with_verdict(Verdict.STOP)
        )
        return not stays and (after[1] > 0 or before[1] == 0)

    def _outcome_of(self, offered: Answer) -> tuple[Remarks, int] | None:
        try:
            return self._trial(offered)
        except FincliError:
            return None
