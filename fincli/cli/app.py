"""The commands of the `fincli` program."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from fincli.cli.measures import add_measure
from fincli.metrics import MEASURES
from fincli.version import __version__

_HELP = ["--help", "-h"]
_OF_FILES = ("--version", "inspect", "layouts")  # which need no measure


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from fincli.kernels import WHY_INTERPRETED

        print(f"fincli {__version__}")
        how = f"interpreted, since {WHY_INTERPRETED}" if WHY_INTERPRETED else "compiled"
        print(f"kernels: {how}", file=sys.stderr)  # stdout stays one line, for scripts
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Market analytics from trade, quote, order and order-book files.

    Start with `fincli inspect FILE`, which tells what a file holds.
    Commands take files, quoted globs, folders, s3:// URLs, or - for a pipe.
    """


def build_app(words: Sequence[str] = ()) -> typer.Typer:
    """The program, with no more of it than a command line of these `words` needs."""
    app = typer.Typer(
        name="fincli",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": _HELP},
        callback=_root,
    )
    asked = [name for name in MEASURES if [name.replace("_", "-")] == list(words[:1])]
    first = words[0] if words else None
    for name in asked or ([] if first in (*_OF_FILES, "report") else MEASURES[::-1]):
        add_measure(app, name, words if asked else (), with_flags=first not in _HELP)
    if not asked and first not in _OF_FILES:
        from fincli.cli.report import add_report

        add_report(app)
    if not asked:
        from fincli.cli.inspect import add_inspect
        from fincli.cli.layouts import layouts

        add_inspect(app)
        app.command(rich_help_panel="Files")(layouts)
    return app
