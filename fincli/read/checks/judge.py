"""All the checks, and running those that judge a file by a sample of its rows."""

import importlib
import os

from fincli.contract.doubts import GENERAL
from fincli.contract.remarks import Remarks
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.errors import UsageError, did_you_mean
from fincli.read.checks.check import Check
from fincli.read.checks.evidence.later_rows import further_samples
from fincli.read.checks.evidence.profile import Profile
from fincli.read.columns.binding import Binder
from fincli.read.reading import Reading
from fincli.read.selection.rows import Selection

_FILES_JUDGED_FURTHER = 4
_FILES = sorted(name[:-3] for name in os.listdir(os.path.dirname(__file__)) if name.endswith(".py"))
CHECKS: list[Check] = [
    importlib.import_module(f"{__package__}.{name}").CHECK
    for name in _FILES
    if name not in ("__init__", "check", "judge")
]
NAMES = sorted([*GENERAL, *(check.name for check in CHECKS)])


def accept_warnings(options: Options, remarks: Remarks) -> None:
    for name in units.items(options.allow):
        if name not in NAMES:
            raise UsageError(
                f"--allow {name!r} is not the name of a warning.{did_you_mean(name, NAMES)} "
                "Each has its name in brackets at the end of its line."
            )
        remarks.allowed.add(name)


def judge_sample(binder: Binder, reading: Reading, selection: Selection) -> None:
    kind = reading.needs.kind
    if kind == "events":
        return
    first = Profile(binder, reading, selection)
    judges = (judge for check in CHECKS for judge in check.of_any_rows.get(kind, ()))
    unsettled = [judge for judge in judges if not judge(first)]
    for judge in (judge for check in CHECKS for judge in check.of_first_rows.get(kind, ())):
        judge(first)
    for profile in (
        further_samples(first) if binder.table.file.index < _FILES_JUDGED_FURTHER else ()
    ):
        unsettled = [judge for judge in unsettled if not judge(profile)]
