"""A run never writes over a file that it reads, nor writes two things to one file."""

import os
from collections.abc import Iterator, Mapping

from fincli.declarations.options import INPUT_NAMES, for_input
from fincli.errors import UsageError
from fincli.read.opening.saved_layout import is_saved
from fincli.run.job import Inputs
from fincli.write.drafts import is_stream


def refuse_overwriting(inputs: Inputs, targets: Mapping[str, str | None]) -> None:
    """`targets` are the paths to be written, by their flags."""
    paths = {flag: path for flag, path in targets.items() if path and not is_stream(path)}
    uses = {_identity(path): use for path, use in _files_read(inputs)} if paths else {}
    for flag, path in paths.items():
        if use := uses.get(_identity(path)):
            raise UsageError(f"{flag} {path} is also {use}. Write to another file or folder.")
        uses[_identity(path)] = f"given to {flag}"


def _files_read(inputs: Inputs) -> Iterator[tuple[str, str]]:
    for files in inputs.files.values():
        yield from ((file.origin.path, "an input") for file in files if file.path)
    for name, path in inputs.options.side_files.items():
        yield path, f"given to --{name}"
    layouts = {layout for name in INPUT_NAMES for layout in for_input(inputs.options.layout, name)}
    yield from ((path, "given to --layout") for path in layouts if path and is_saved(path))


def _identity(path: str) -> object:
    if not os.path.exists(path):
        return os.path.realpath(path)
    status = os.stat(path)
    return status.st_dev, status.st_ino
