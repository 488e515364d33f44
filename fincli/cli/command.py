"""Making a Typer command of classes whose fields are marked as flags."""

import inspect
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from typing import Annotated, Any, get_args

import typer

from fincli.cli.messages import Messages
from fincli.declarations.flags import PANELS, Flag, Switch, Values

_FILES = Annotated[
    list[str] | None,
    typer.Argument(
        help="Files, quoted globs, folders, s3:// URLs, or - for a pipe.",
        show_default=False,
        hidden=True,  # the program's help says it once, which leaves room for a command's own flags
    ),
]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


def flags_of(
    *classes: Any,
    inputs: Collection[str] | None = None,
    without: Collection[str] = (),
    hidden: Collection[str] = (),
    words: Sequence[str] = (),
) -> list[inspect.Parameter]:
    """The parameters that Typer makes flags of, for a command that reads `inputs`.

    Each takes it some time, so where the command line's `words` have only known flags, those do.
    """
    flags = []
    for option in (option for cls in classes for option in fields(cls)):
        kind, flag = get_args(option.type)
        if option.name not in without and (inputs is None or flag.only_for in (None, *inputs)):
            flags.append((option.name, kind, flag))
    typed = {word.partition("=")[0] for word in words if word.startswith("-")}
    if words and typed <= {
        spelling for name, _, flag in flags for spelling in _spellings(name, flag)
    }:
        flags = [entry for entry in flags if typed.intersection(_spellings(entry[0], entry[2]))]
    flags.sort(key=lambda entry: PANELS.index(entry[2].panel))
    return [_parameter(name, kind, flag, name in hidden) for name, kind, flag in flags]


def _spellings(name: str, flag: Flag) -> Sequence[str]:
    return flag.names or ["--" + name.replace("_", "-")]


def _parameter(name: str, kind: object, flag: Flag, hidden: bool) -> inspect.Parameter:
    typed: Any = kind if kind in (int, float) else str
    if isinstance(flag, Switch | Values):
        typed = bool if isinstance(flag, Switch) else list[str]
    option = typer.Option(
        *_spellings(name, flag),
        help=flag.help,
        metavar=flag.metavar,
        rich_help_panel=flag.panel,
        show_default=False,
        hidden=hidden,
    )
    optional = typed | None
    annotation: Any = Annotated[optional, option]
    return inspect.Parameter(name, _KEYWORD, annotation=annotation, default=None)


def taken_by(cls: Any, given: dict[str, Any]) -> dict[str, Any]:
    return {option.name: given[option.name] for option in fields(cls) if option.name in given}


def _as_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Only what was typed, with several conditions as one."""
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    for name, conditions in given.items():
        if name.endswith(("where", "having")):
            given[name] = " and ".join(f"({c})" if conditions[1:] else c for c in conditions)
    return given


def help_text(name: str, summary: str | None, examples: Sequence[str]) -> str:
    lines = "".join(f"\n  fincli {name} {example}".rstrip() for example in examples)
    return f"{(summary or '').splitlines()[0]}\n\n\b{lines}"


def register(
    app: typer.Typer,
    name: str,
    text: str,
    flags: list[inspect.Parameter],
    run: Callable[[list[str], dict[str, Any]], int],
    panel: str,
) -> None:
    """Add a command on files. `run` gets those and the flags that were typed."""

    def invoke(context: typer.Context, files: list[str] | None, **typed: Any) -> None:
        if not files and sys.stdin.isatty():
            context.fail("No input was given. Name a file, or pipe one in.")
        with Messages.on_failure():
            code = run(files or ["-"], _as_keywords(typed))
        raise typer.Exit(code)

    parameters = [
        inspect.Parameter("context", _KEYWORD, annotation=typer.Context),
        inspect.Parameter("files", _KEYWORD, annotation=_FILES, default=None),
        *flags,
    ]
    invoke.__dict__["__signature__"] = inspect.Signature(parameters)
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=text, rich_help_panel=panel)(invoke)
