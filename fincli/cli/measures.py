"""The command of each measure: its own flags, and those that say where its result goes."""

import importlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from fincli import metrics
from fincli.cli.command import flags_of, help_text, register, taken_by
from fincli.cli.messages import Messages, Quiet
from fincli.declarations.flags import Switch, Value
from fincli.declarations.options import FORMATS
from fincli.engine.measure import Measure
from fincli.errors import UsageError

_PANELS = {"trades": "Trades", "quotes": "Quotes and books", "orders": "Orders"}


@dataclass(kw_only=True, eq=False, repr=False)
class _Running(Quiet):
    state: Annotated[
        str | None, Value("FILE", "Go on from the last run, and read only what is new.")
    ] = None
    fail_on_match: Annotated[bool, Switch("Exit with 3 if the result has a row.", "Output")] = False
    output: Annotated[
        str | None,
        Value("FILE", "Write here, in the format of the ending.", "Output", ("--output", "-o")),
    ] = None
    format: Annotated[str | None, Value("NAME", ", ".join(FORMATS) + ".", "Output")] = None
    plot: Annotated[
        str | None, Value("FILE", "Also draw the result: .png, .svg or .pdf.", "Output")
    ] = None
    cluster: Annotated[
        str | None, Value("ADDRESS", "Run on Dask: tcp://host:8786, or local.", "Output")
    ] = None


def _measure_called(name: str) -> type[Measure]:
    module = importlib.import_module(f"{metrics.__name__}.{name}")
    classes = (value for value in vars(module).values() if isinstance(value, type))
    return next(c for c in classes if issubclass(c, Measure) and c.__module__ == module.__name__)


def add_measure(app: typer.Typer, name: str, words: Sequence[str], *, with_flags: bool) -> None:
    declared = _measure_called(name)
    hidden = [] if declared.takes_state else ["state"]  # so that its refusal can say why
    inputs = {declared.reads, *declared.other_inputs}
    inputs |= {"trades"} if "orders" in inputs else set()  # fills are trades
    command = name.replace("_", "-")
    text = help_text(command, declared.__doc__, declared.examples)
    flags = flags_of(declared, _Running, inputs=inputs, hidden=hidden, words=words)
    flags = flags if with_flags else []
    register(app, command, text, flags, partial(_run, name), _PANELS[declared.reads])


def _run(name: str, files: list[str], given: dict[str, Any]) -> int:
    from fincli.run.command import Delivery, execute
    from fincli.write.output import Destination

    cls, running = _measure_called(name), _Running(**taken_by(_Running, given))
    if running.state is not None and not cls.takes_state:
        raise UsageError(
            f"--state follows one input, and {name.replace('_', '-')} joins {cls.reads} to quotes "
            "that may be yet to come. Run it without --state on each finished day's files, or "
            "choose the time with --from and --to."
        )
    measure = cls(**taken_by(cls, given))
    with Messages(quiet=running.quiet) as messages:
        delivery = Delivery(
            Destination(running.output, running.format),
            measure.chart(),
            running.plot,
            running.state,
            running.cluster,
            messages.progress,
            messages.flush,
        )
        # A reader that has seen enough, such as `head`, is no failure.
        with suppress(BrokenPipeError):
            execute(measure, files, delivery, messages.remarks)
    return 3 if running.fail_on_match and messages.remarks.tallies[measure.alerts_on] else 0
