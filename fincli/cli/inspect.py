"""`fincli inspect`."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from fincli.cli.command import flags_of, help_text, register, taken_by
from fincli.cli.messages import Messages, Quiet
from fincli.declarations import units
from fincli.declarations.flags import Value
from fincli.declarations.options import Inspection
from fincli.errors import listing, printable

_SUMMARY = (
    "What fincli sees in some files: columns, rows, times, problems, and the commands that fit."
)
_EXAMPLES = ("download.csv.gz", "'ticks/*.parquet' --format json")


@dataclass(kw_only=True, eq=False, repr=False)
class _Showing(Quiet):
    format: Annotated[str, Value("NAME", "table (default), or json for scripts.")] = "table"


def add_inspect(app: typer.Typer) -> None:
    flags = flags_of(Inspection, _Showing, without=["skip_bad_rows"])
    register(app, "inspect", help_text("inspect", _SUMMARY, _EXAMPLES), flags, _inspect, "Files")


def _inspect(files: list[str], given: dict[str, Any]) -> int:
    from fincli.run.inspection import describe
    from fincli.write.terminal import show_listing

    showing = _Showing(**taken_by(_Showing, given))
    as_json = units.choice(showing.format, "--format", ["table", "json"]) == "json"
    with Messages(quiet=showing.quiet, tells_stops=True) as messages:
        description = describe(Inspection(**taken_by(Inspection, given)), files, messages.remarks)
    if as_json:
        print(json.dumps(description, indent=2), flush=True)
    else:
        show_listing(None, _rows(description))
    return 0


def _rows(description: dict[str, Any]) -> list[list[str]]:
    symbols, gap = description["symbol_count"], description["longest_gap"]
    more = ", ..." if symbols > len(description["symbols"]) else ""
    replay = {name: f"{count:,}" for name, count in (description["replay"] or {}).items()}
    likely = description["likely_layout"]
    rows = {
        "kind": description["kind"],
        "files": description["files"] > 1 and f"{description['files']:,}",
        "tables": "\n".join(map(printable, description.get("tables", ()))),
        "layout": description["layout"] or "none (columns found by name)",
        "columns": "\n".join(
            f"{role} = {printable(name)}" for role, name in description["columns"].items()
        ),
        "levels": description["levels"]
        and f"{description['levels']:,}{' at most, on a side' if replay else ''}",
        "rows": f"{description['rows']:,}",
        "events": replay.get("events"),
        "snapshots": replay.get("snapshots"),
        "gaps": replay.get("gaps"),
        "events skipped": replay.get("skipped"),
        "symbols": symbols and printable(f"{symbols:,}: {listing(description['symbols'])}{more}"),
        "times": description["first_time"]
        and f"{description['first_time']} to {description['last_time']}",
        "zone": description["first_time"] and (description["zone"] or "none stated"),
        "order": description["order"],
        "longest gap": gap
        and printable(
            f"{gap['seconds']:,.9g} s, after {gap['after']}"
            + (f" in {gap['sym']}" if gap["sym"] else "")
        ),
        "problems": "\n".join(
            f"{what.replace('_', ' ')}: {n:,}" for what, n in description["problems"].items() if n
        )
        or "none",
        "findings": "\n".join(
            dict.fromkeys(
                f"{finding['verdict']}: {finding['name']}" for finding in description["findings"]
            )
        ),
        "unused": "\n".join(
            printable(f"{name}: {', '.join(map(_share, values))}")
            for name, values in description["unused_columns"].items()
            if any(frequent["value"] for frequent in values)
        ),
        "hint": likely and f"the rows look like a book's; --layout {likely} reads them so",
        "missing": printable(description.get("missing", "")),
        "commands": ", ".join(description["commands"]),
    }
    return [[label, text] for label, text in rows.items() if text]


def _share(value: dict[str, Any]) -> str:
    def spelt(share: float) -> str:
        return "<1%" if 0 < share < 0.005 else f"{share:.0%}"

    volume = "" if value["volume"] is None else f", {spelt(value['volume'])} of volume"
    return f"{value['value'][:30] or 'blank'} ({spelt(value['rows'])} of rows{volume})"
