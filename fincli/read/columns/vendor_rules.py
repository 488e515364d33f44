"""Applying what a layout declares to one file: its void rows, and what is unsure of it."""

import re

from fincli.contract.stream import Needs
from fincli.read.columns.binding import Binder
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Void


def void_marks(binder: Binder, kind: str) -> tuple[tuple[str, Void], ...]:
    found = []
    for void in () if binder.settings.all_rows else binder.layout.void:
        columns = (own for name in void.columns for own in roles.named(name, binder.table.schema))
        if void.kind == kind and (column := next(columns, None)):
            found.append((column, void))
    return tuple(found)


def warn_of_what_is_unsure(binder: Binder, needs: Needs, *, has_time: bool) -> None:
    settings = binder.settings
    uses_sizes = needs.kind == "trades" or bool(needs.book and needs.book.shows_sizes)
    is_moot = {"--lot-size": not uses_sizes, "--input-tz": not has_time}
    for unsure in binder.layout.unsure:
        is_settled = getattr(settings, unsure.flag[2:].replace("-", "_"), None) is not None
        if is_settled or is_moot.get(unsure.flag) or unsure.kind not in (None, needs.kind):
            continue
        names = (other.file.name for other in binder.siblings())
        if unsure.beside and not any(re.search(unsure.beside, name) for name in names):
            continue
        flag = settings.aimed(unsure.flag, unsure.value)
        if unsure.flag == "--lot-size" and binder.layout.rows:  # its trades count shares
            flag = f"--lot-size {settings.name}={unsure.value}"
        elif unsure.flag == "--allow":
            flag = f"--allow {unsure.name}"
        binder.remarks.warn(unsure.name, f"{unsure.text}; if so, give {flag}")
