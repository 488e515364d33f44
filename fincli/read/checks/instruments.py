"""Several instruments that would be taken for one."""

from fincli.read import roles
from fincli.read.formats.table import Table
from fincli.report import Report


def warn_if_pooled(table: Table, report: Report) -> None:
    """These names are too vague to take for the symbol, but may well hold it."""
    for name in table.schema:
        if (
            roles.plain(name) in ("name", "market", "underlying")
            and len(set(table.sample(name))) > 1
        ):
            report.warn(
                f"there is no symbol column, so all rows are one instrument; "
                f"if {name} tells instruments apart, give --col sym={name}"
            )
