"""`fincli report`."""

import sys
from typing import Any

import typer

from fincli.best_execution.options import IDLE, BestExecution
from fincli.cli.command import flags_of, help_text, register, taken_by
from fincli.cli.messages import Messages, Quiet
from fincli.errors import UsageError


def add_report(app: typer.Typer) -> None:
    text = help_text("report", BestExecution.__doc__, BestExecution.examples)
    register(app, "report", text, flags_of(BestExecution, Quiet, without=IDLE), _report, "Orders")


def _report(files: list[str], given: dict[str, Any]) -> int:
    from fincli.best_execution.making import make_report

    if given.get("output") == "-":
        del given["output"]
    elif "output" not in given and sys.stdout.isatty():
        raise UsageError("a report is a web page. Name its file with -o report.html.")
    options = BestExecution(**taken_by(BestExecution, given))
    with Messages(quiet=given.get("quiet", False)) as messages:
        page = make_report(options, files, messages.remarks, messages.progress)
    if options.output is None:
        sys.stdout.buffer.write(page.encode())
        sys.stdout.buffer.flush()
    return 0
