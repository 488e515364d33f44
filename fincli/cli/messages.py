"""All that goes to stderr: notes, warnings, progress and errors."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from fincli.contract.findings import StopError
from fincli.contract.remarks import Remarks
from fincli.contract.verdicts import Verdict
from fincli.declarations.flags import Switch
from fincli.errors import FincliError, first_line, printable, wrapped

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PATIENCE_SECONDS = 1.5
_COLOURS = {"note": "cyan", "warning": "yellow", "error": "red"}


@dataclass(kw_only=True, eq=False, repr=False)
class Quiet:
    quiet: Annotated[bool, Switch("No notes or warnings.", "Output", ("--quiet", "-q"))] = False


def say(kind: str, text: str) -> None:
    """One line in a pipe, for grep. On a terminal it wraps at spaces."""
    label, text = f"{kind}:", printable(text)
    with suppress(OSError):
        if sys.stderr.isatty():
            text = _wrapped(f"{label} {text}").removeprefix(label).lstrip(" ")
            if not os.environ.get("NO_COLOR"):
                label = typer.style(label, fg=_COLOURS[kind], bold=True)
        print(label, text, file=sys.stderr, flush=True)


def _say_stops(error: StopError) -> None:
    """On a terminal each answer has a line of its own, and its flags are never wrapped."""
    if not sys.stderr.isatty():
        say("error", str(error))
        return
    for stop in error.findings:
        say("error", f"{stop.fact} [{stop.name}]")
        for answer in stop.answers:
            line = printable(f"{answer.typed}  {answer.effect}".strip())
            print(f"    {line}" if answer.changes else _wrapped(f"    {line}"), file=sys.stderr)
    if error.failure:
        say("error", error.failure)


def _wrapped(line: str) -> str:
    columns = os.environ.get("COLUMNS", "")
    width = int(columns) if columns.isdigit() else os.get_terminal_size(sys.stderr.fileno()).columns
    return wrapped(line, max(width or 80, 20), "  ")


class Messages:
    def __init__(self, *, quiet: bool, tells_stops: bool = False) -> None:
        """With `tells_stops`, what would stop a run is a warning."""
        self._tells_stops = tells_stops
        self.remarks = Remarks(interrupt=None if quiet else partial(say, "warning"))
        self._quiet, self._said = quiet, False
        self._started, self._lock = time.monotonic(), threading.Lock()
        self._bar: Progress | None = None
        self._tasks: dict[str, TaskID] = {}

    def __enter__(self) -> "Messages":
        return self

    def __exit__(self, *_: object) -> None:
        self.flush()

    def progress(self, name: str, share: float) -> None:
        if time.monotonic() - self._started < _PATIENCE_SECONDS or not sys.stderr.isatty():
            return
        with self._lock:
            if self._quiet or self._said:
                return
            if self._bar is None:
                from rich.console import Console
                from rich.progress import Progress

                if not (console := Console(stderr=True)).is_interactive:
                    return  # it can't redraw a bar, which would leave only a blank line
                self._bar = Progress(console=console, transient=True, redirect_stdout=False)
                self._bar.start()
            if name not in self._tasks:
                self._tasks[name] = self._bar.add_task(f"reading {name}", total=1)
            self._bar.update(self._tasks[name], completed=share)

    def flush(self) -> None:
        with self._lock:
            if self._bar:
                self._bar.stop()
            said, self._said, self._bar = self._said, True, None
        if not said and not self._quiet:
            for note in self.remarks.all_notes:
                say("note", note)
            stops = self.remarks.with_verdict(Verdict.STOP) if self._tells_stops else []
            for warning in [*stops, *self.remarks.warnings]:
                say("warning", str(warning))

    @staticmethod
    @contextmanager
    def on_failure() -> Iterator[None]:
        """The one place where an exception becomes a message and an exit code."""
        try:
            yield
        except BrokenPipeError:
            raise typer.Exit(0) from None
        except StopError as error:
            _say_stops(error)
            raise typer.Exit(error.exit_code) from None
        except FincliError as error:
            say("error", str(error))
            raise typer.Exit(error.exit_code) from None
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Polars is not an Exception
            if os.environ.get("FINCLI_DEBUG"):
                raise
            say(
                "error",
                f"unexpected {type(error).__name__}: {first_line(error)}. "
                "This is a fault in fincli; FINCLI_DEBUG=1 shows where.",
            )
            raise typer.Exit(1) from None
