"""What a vendor's documents leave open, as its layout declares."""

import re

from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.read.checks.check import KINDS, Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary.layout import Unsure


def left_open(profile: Profile) -> Findings:
    settings = profile.settings
    for unsure in filter(lambda unsure: _bears_on(unsure, profile), profile.layout.unsure):
        is_shown = unsure.of == "times" and settings.is_main and not settings.tz
        doubt = finding(
            "time-guess/shown" if is_shown else unsure.case, unsure.text, *unsure.answers
        )
        if unsure.kind and profile.layout.rows:  # the same file's other rows are not in doubt
            doubt = replace(doubt, answers=tuple(a.aimed(settings.name) for a in doubt.answers))
        yield doubt


def lots_of_another_input(profile: Profile) -> Findings:
    """A plain --lot-size is for the main input, where the vendor may count only quotes in lots."""
    settings, kind = profile.settings, profile.reading.needs.kind
    in_lots = {unsure.kind for unsure in profile.layout.unsure if unsure.case == "lot-size"}
    if settings.lot_size not in (None, 1) and kind == "trades" and in_lots == {"quotes"}:
        yield finding(
            "lot-size",
            f"--lot-size multiplies these trades by {settings.lot_size:g}, which count shares",
            answer("leaves them as they are", lot_size={settings.name: "1"}),
        )


def _bears_on(unsure: Unsure, profile: Profile) -> bool:
    needs = profile.reading.needs
    uses = {"sizes": needs.shows_sizes, "times": profile.reading.time is not None, None: True}
    options = (change.option for answer in unsure.answers for change in answer.changes)
    is_answered = any(getattr(profile.settings, option) is not None for option in options)
    if is_answered or not uses[unsure.of] or unsure.kind not in (None, needs.kind):
        return False
    names = (other.file.name for other in profile.binder.siblings())
    return not unsure.beside or any(re.search(unsure.beside, name) for name in names)


JUDGES = [
    Judge("vendor-doubts", left_open, KINDS, "none"),
    Judge("lot-size", lots_of_another_input, rows="none"),
]
