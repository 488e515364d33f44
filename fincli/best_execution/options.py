"""The report's flags, which are those of `tca`."""

import os
import shlex
from dataclasses import dataclass, fields
from typing import Annotated, get_args

from fincli.declarations import units
from fincli.declarations.flags import Value, Values
from fincli.declarations.options import Location
from fincli.errors import UsageError
from fincli.metrics.tca import Tca

IDLE = ("keep", "fill_gaps")


@dataclass(kw_only=True, eq=False, repr=False)
class BestExecution(Tca):
    """A best-execution report on an order log, as one HTML page.

    It gives the page's text, and also writes it to `output` if that is given.
    """

    examples = (
        "orders.csv --quotes quotes.parquet -o report.html",
        "fix.log --quotes quotes.parquet --by broker,algo -o report.html",
    )

    output: Annotated[
        Location | None, Value("FILE", "Write the page here.", names=("--output", "-o"))
    ] = None
    by: Annotated[
        units.Names | None,
        Values("COLS", "A section for each. Default: broker, algo and the like.", "Groups"),
    ] = None
    window: Annotated[
        units.Duration | None, Value("SPAN", "Of the trend: 1d, 1w or 1mo.", "Groups")
    ] = None

    @property
    def command(self) -> str:
        return "report"

    def __post_init__(self) -> None:
        if self.quotes is None:
            raise UsageError(f"a report needs quotes. {self.how_to_give_quotes}")
        if self.keep or self.fill_gaps:
            raise UsageError("a report has no rows to keep columns in, or to fill. Leave that out.")
        super().__post_init__()

    def as_typed(self, orders: list[str]) -> str:
        """The command that makes the same page, wherever that is written."""
        words = ["fincli", "report", *(orders or ["FRAME"])]
        for option in fields(self):
            value, flag = getattr(self, option.name), get_args(option.type)[1]
            if option.name == "output" or value is option.default:
                continue
            names = (flag.names or ["--" + option.name.replace("_", "-")])[0].split("/")
            if isinstance(value, bool):
                words.append(names[0] if value else names[-1])
                continue
            given = units.items(value) if isinstance(value, dict) else value
            for item in given if isinstance(given, list | tuple) else [given]:
                text = "FRAME" if hasattr(item, "collect_schema") else str(item)
                if option.name in ("fx", "multiplier") and os.path.isfile(text):
                    text = os.path.relpath(text)
                words += [f"{names[0]}={text}"] if text.startswith("-") else [names[0], text]
        return shlex.join(words)
