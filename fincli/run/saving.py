"""`inspect --save-layout`: how some files were read."""

import os
from typing import Any

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.stream import Stream
from fincli.declarations import units
from fincli.declarations.options import Location, Options
from fincli.engine.attempt import Attempt
from fincli.errors import UsageError
from fincli.read.opening import saved_layout
from fincli.read.opening.flags import settings_for
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import File, Scratch
from fincli.write.drafts import drafting


def as_saved(
    options: Options,
    kind: str,
    files: list[File],
    scratch: Scratch,
    readings: list[tuple[Attempt, Stream]],
) -> dict[str, Any]:
    """What the flags said, and what was guessed, under the flags' names."""
    settings = settings_for(options, kind, is_main=True)
    tables = (open_table(file, settings, scratch, Remarks()) for file in files)
    table, layout = next(filter(None, tables))
    saved = {flag: getattr(settings, flag.replace("-", "_"), None) for flag in saved_layout.FLAGS}
    saved |= {"names": list(settings.names), "allow": units.items(options.allow)}
    saved |= {
        "day-start": options.day_start and str(options.day_start),
        "all-rows": settings.all_rows or None,
    }
    memory = {key: value for run, _ in readings for key, value in run.remarks.memory.items()}
    detected = {
        "layout": layout.name,
        "separator": table.separator,
        "decimal-comma": memory.get(Remembered.DECIMAL_COMMA),
    }
    if Remembered.DAY_FIRST in memory:
        detected["time-format"] = "dmy" if memory[Remembered.DAY_FIRST] else "mdy"
    saved |= {flag: value for flag, value in detected.items() if saved[flag] is None}
    columns = {} if readings[0][1].shape.has("sym") else {"sym": ""}
    for shape in (stream.shape for _, stream in readings):
        for role, name in shape.sources.items():
            first = (
                name.partition(" to ")[0]
                if role in ("bid", "ask", "bid_size", "ask_size")
                else name
            )
            if first in table.schema and not (role == "price" and shape.are_bars):
                columns[role] = first
        columns |= shape.time_columns
    guessed = [role for role in columns if role not in settings.col]
    saved["guessed"] = [*(["layout"] if settings.layout is None else []), *guessed]
    return saved | {"col": columns | dict(settings.col)}


def write_layout(saved: dict[str, Any], target: Location) -> None:
    path = os.fspath(target)
    if not saved_layout.is_saved(path):
        raise UsageError(f"--save-layout {path} must end in .toml, by which --layout knows it.")
    with drafting(path) as draft:
        draft.write(saved_layout.as_toml(saved).encode())
        draft.publish()
