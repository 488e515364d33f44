"""The report's flags, which are those of `tca`."""

import os
import re
import shlex
from dataclasses import dataclass, fields
from typing import Annotated, get_args

from fincli.best_execution.names import base_name, without_folders
from fincli.declarations import units
from fincli.declarations.flags import Value, Values
from fincli.declarations.options import Location
from fincli.errors import UsageError
from fincli.metrics.tca import Tca

IDLE = ("keep", "fill_gaps", "scorecard", "having")


@dataclass(kw_only=True, eq=False, repr=False)
class BestExecution(Tca):
    """A best-execution report on an order log, as one HTML page.

    It gives the page's text, and also writes it to `output` if that is given.
    """

    examples = (
        "orders.csv --quotes quotes.parquet -o report.html",
        "fix.log --quotes quotes.parquet --by broker,algo -o report.html",
    )

    shows_hours = True

    title: Annotated[str | None, Value("TEXT", "The page's heading.")] = None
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
        if self.keep or self.fill_gaps or self.having:
            raise UsageError(
                "a report has no rows to keep columns in, fill or select. Leave that out."
            )
        if self.across_days:
            raise UsageError("a report's trend runs through the days. Leave out --across-days.")
        if self.scorecard:
            raise UsageError("a report always has its scorecards. Leave that out.")
        if self.output is not None and not os.fspath(self.output).lower().endswith(".html"):
            raise UsageError(
                "a report is a web page, so its file must end in .html, as in -o report.html. "
                "For a PDF, print that page from a browser."
            )
        super().__post_init__()

    @property
    def paths(self) -> list[str]:
        """Those that its flags name."""
        inputs = (getattr(self, name) for name in self.other_inputs)
        given = (
            item for each in inputs for item in (each if isinstance(each, list | tuple) else [each])
        )
        layouts = (re.sub(r"^\w+=", "", item) for item in units.items(self.layout))
        named = (os.fspath(item) for item in given if isinstance(item, str | os.PathLike))
        return [*named, *self.side_files.values(), *layouts]

    def as_typed(self, orders: list[str]) -> str:
        """The command that makes the same page, in a folder that holds its inputs."""
        words = ["fincli", "report", *(map(base_name, orders) if orders else ["FRAME"])]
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
                if option.name in (*self.other_inputs, *self.side_files, "layout"):
                    text = without_folders(text, self.paths)
                words += [f"{names[0]}={text}"] if text.startswith("-") else [names[0], text]
        return shlex.join(words)
