"""Where a command's result goes: a file or the standard output, and perhaps a picture."""

import sys
from functools import partial

from msgspec import Struct

from fincli.contract.stream import Result
from fincli.declarations import units
from fincli.declarations.options import FORMATS
from fincli.errors import UsageError
from fincli.write.cells import Write
from fincli.write.drafts import STDOUT, Draft
from fincli.write.formats import BINARY, ENCODERS, format_for, gzipped


class Destination(Struct, frozen=True):
    path: str | None = None
    format: str | None = None

    @property
    def on_terminal(self) -> bool:
        return self.path in STDOUT and sys.stdout.isatty()

    def chosen_format(self) -> str:
        if self.format is None:
            return "table" if self.on_terminal else format_for(self.path or "-")
        if units.choice(self.format, "--format", FORMATS) in BINARY and self.on_terminal:
            raise UsageError(f"{self.format} is not for a terminal. Write it to a file with -o.")
        return self.format


class Output:
    def __init__(self, destination: Destination, draft: Draft) -> None:
        self._destination, self._draft = destination, draft
        self._format = destination.chosen_format()

    def write(self, result: Result) -> None:
        self._draft.restart()
        encode = partial(self._encode, result)
        if (self._destination.path or "").lower().endswith(".gz"):
            gzipped(encode, self._draft.write)
        else:
            encode(self._draft.write)

    def _encode(self, result: Result, write: Write) -> None:
        if self._format != "table":
            ENCODERS[self._format](result.frames, write)
            return
        from fincli.write import terminal  # Rich is slow to load, and pipes don't need it

        on_terminal = self._destination.on_terminal
        write(terminal.table_of(result.frames, result.keys, on_terminal=on_terminal))
        if result.reading and on_terminal:
            write(terminal.footnote(result.reading))
