"""Applying what a layout declares to one file: its void rows, and what is unsure of it."""

import re

from fincli.contract.stream import Needs
from fincli.read.columns.binding import Binder
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Unsure, Void


def void_marks(binder: Binder, kind: str) -> tuple[tuple[str, Void], ...]:
    found = []
    for void in () if binder.settings.all_rows else binder.layout.void:
        columns = (own for name in void.columns for own in roles.named(name, binder.table.schema))
        if void.kind == kind and (column := next(columns, None)):
            found.append((column, void))
    return tuple(found)


def warn_of_what_is_unsure(binder: Binder, needs: Needs, *, has_time: bool) -> None:
    uses_sizes = needs.kind == "trades" or bool(needs.book and needs.book.shows_sizes)
    uses = {"sizes": uses_sizes, "times": has_time, None: True}
    for unsure in binder.layout.unsure:
        given = getattr(binder.settings, unsure.flag[2:].replace("-", "_"), None)
        if given is not None or not uses[unsure.of] or unsure.kind not in (None, needs.kind):
            continue
        names = (other.file.name for other in binder.siblings())
        if not unsure.beside or any(re.search(unsure.beside, name) for name in names):
            binder.remarks.report(
                unsure.name, f"{unsure.text}; if so, give {_advice(unsure, binder)}"
            )


def _advice(unsure: Unsure, binder: Binder) -> str:
    if not unsure.flag:
        return f"--allow {unsure.name}"
    if unsure.kind and binder.layout.rows:  # the same file's other rows are not in doubt
        return f"{unsure.flag} {binder.settings.name}={unsure.value}"
    return binder.settings.aimed(unsure.flag, unsure.value)
