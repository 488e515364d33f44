"""A command is a class: its docstring is the help, and its annotations are the flags."""

import inspect
import pkgutil
import sys
from contextlib import suppress
from typing import Annotated, Any, ClassVar, get_args

import typer

from fincli.charts import Chart
from fincli.cli.messages import Messages
from fincli.cli.shared import Reading, Writing
from fincli.report import Report

_PANELS = ["Options", "Selection", "Time", "Output", "Reading"]
Files = Annotated[
    list[str] | None,
    typer.Argument(
        help="Files, quoted globs, folders, s3:// URLs, or - for a pipe.", show_default=False
    ),
]


class Command:
    name: ClassVar[str]
    takes_files: ClassVar[bool] = True

    def __init__(self, files: list[str], flags: dict[str, Any]) -> None:
        self.files, self._flags = files, flags
        vars(self).update(flags)

    def given(self, *without: str) -> dict[str, Any]:
        """The flags that were typed, as the keyword options of the same names."""
        flags = {k: v for k, v in self._flags.items() if k not in without and v not in (None, [])}
        if conditions := flags.get("where"):
            flags["where"] = " and ".join(
                f"({c})" if len(conditions) > 1 else c for c in conditions
            )
        return flags

    def run(self) -> int:
        raise NotImplementedError

    @classmethod
    def register(cls, app: typer.Typer) -> None:
        def invoke(context: typer.Context, files: list[str] | None = None, **flags: Any) -> None:
            if cls.takes_files and not files and sys.stdin.isatty():
                context.fail("No input was given. Name a file, or pipe one in.")
            with Messages.on_failure():
                code = cls(files or ["-"], flags).run()
            raise typer.Exit(code)

        invoke.__dict__["__signature__"] = inspect.Signature(cls._parameters())
        invoke.__annotations__ = {p.name: p.annotation for p in cls._parameters()}
        app.command(cls.name, help=inspect.cleandoc(cls.__doc__ or ""))(invoke)

    @classmethod
    def _parameters(cls) -> list[inspect.Parameter]:
        declared: dict[str, Any] = {}
        for base in cls.__mro__:
            for name, annotation in inspect.get_annotations(base).items():
                if hasattr(annotation, "__metadata__"):
                    declared.setdefault(name, annotation)

        def parameter(name: str, annotation: Any, default: object) -> inspect.Parameter:
            kind = inspect.Parameter.KEYWORD_ONLY
            return inspect.Parameter(name, kind, annotation=annotation, default=default)

        parameters = [parameter("context", typer.Context, inspect.Parameter.empty)]
        parameters += [parameter("files", Files, None)] if cls.takes_files else []
        for name in sorted(
            declared, key=lambda n: _PANELS.index(get_args(declared[n])[1].rich_help_panel)
        ):
            kind = get_args(declared[name])[0]
            optional = type(None) in get_args(kind)
            default = False if kind is bool else None if optional else inspect.Parameter.empty
            parameters.append(parameter(name, declared[name], default))
        return parameters


class Analytic(Reading, Writing, Command):
    """Computes the measure that `measure` names, as `module:Class`."""

    measure: ClassVar[str]

    def chart(self) -> Chart:
        raise NotImplementedError

    def exit_code(self, report: Report) -> int:
        return 0

    def run(self) -> int:
        from fincli.run.command import Delivery, execute
        from fincli.write.output import Destination

        own = ("output", "format", "plot", "cluster", "state", "quiet", "fail_on_match")
        measure = pkgutil.resolve_name(self.measure)(**self.given(*own))
        with Messages(quiet=self.quiet) as messages:
            delivery = Delivery(
                Destination(self.output, self.format),
                self.chart(),
                self.plot,
                self._flags.get("state"),
                self.cluster,
                messages.progress,
                messages.flush,
            )
            # A reader that has seen enough, such as `head`, is no failure.
            with suppress(BrokenPipeError):
                execute(measure, self.files, delivery, messages.report)
        return self.exit_code(messages.report)
