"""All the checks, and running those that judge a file by a sample of its rows."""

import importlib
import os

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
