import json
from typing import Annotated, Any

from fincli import units
from fincli.cli.command import Command
from fincli.cli.messages import Messages
from fincli.cli.shared import OfBooks, Quiet, Reading, Text, option
from fincli.errors import listing, printable
from fincli.options import Options


class Inspect(Reading, OfBooks, Quiet, Command):
    """What fincli sees in some files: columns, rows, times, problems, and the commands that fit.

    \b
      fincli inspect download.csv.gz
      fincli inspect 'ticks/*.parquet' --format json
    """

    name = "inspect"

    format: Annotated[Text, option("--format", "NAME", "table (default), or json for scripts.")]

    def run(self) -> int:
        from fincli.run.inspection import describe
        from fincli.write.terminal import show_listing

        as_json = units.choice(self.format or "table", "--format", ["table", "json"]) == "json"
        with Messages(quiet=self.quiet) as messages:
            found = describe(Options(**self.given("format", "quiet")), self.files, messages.report)
        if as_json:
            print(json.dumps(found, indent=2), flush=True)
        else:
            show_listing(None, _rows(found))
        return 0


def _rows(found: dict[str, Any]) -> list[list[str]]:
    symbols, gap = found["symbol_count"], found["longest_gap"]
    more = ", ..." if symbols > len(found["symbols"]) else ""
    rows = {
        "kind": found["kind"],
        "files": found["files"] > 1 and f"{found['files']:,}",
        "layout": found["layout"] or "none (columns found by name)",
        "columns": "\n".join(
            f"{role} = {printable(name)}" for role, name in found["columns"].items()
        ),
        "levels": found["levels"] and str(found["levels"]),
        "rows": f"{found['rows']:,}",
        "symbols": symbols and printable(f"{symbols:,}: {listing(found['symbols'])}{more}"),
        "times": found["first_time"] and f"{found['first_time']} to {found['last_time']}",
        "zone": found["first_time"] and (found["zone"] or "none stated"),
        "order": found["order"],
        "longest gap": gap
        and printable(
            f"{gap['seconds']:,.9g} s, after {gap['after']}"
            + (f" in {gap['sym']}" if gap["sym"] else "")
        ),
        "problems": "\n".join(
            f"{what.replace('_', ' ')}: {n:,}" for what, n in found["problems"].items() if n
        )
        or "none",
        "commands": ", ".join(found["commands"]),
    }
    return [[label, text] for label, text in rows.items() if text]
