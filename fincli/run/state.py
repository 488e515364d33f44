"""--state: carrying a computation from one run to the next."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import fields
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames, Needs, Shape, Step, Stream, unique
from fincli.declarations import units
from fincli.declarations.measure import Measure
from fincli.engine.attempt import Attempt
from fincli.errors import DataError, UsageError, first_line
from fincli.read.batches.context import Progress
from fincli.read.opening.flags import saved_layouts, settings_for
from fincli.read.sources.files import Scratch
from fincli.read.vendors.lobster import with_partners
from fincli.run import state_file
from fincli.run.consumed_files import ConsumedFiles
from fincli.run.job import Consumer, Inputs, compute
from fincli.run.state_file import NO_ROWS, Stored
from fincli.write.drafts import drafting

# These only help to read a file that would be refused, so a later run may add them.
_FREE_FLAGS = {"skip_bad_rows", "time_format", "decimal_comma", "encoding", "separator"}
_FREE_FLAGS |= {"strict", "allow"}  # which change no result
# With "no", these only answer a warning.
_ANSWERS = {"signed_sizes", "cumulative_size", "sort_levels"}
_FLAG_NAMES = {"start": "from", "end": "to"}


def _flags(measure: Measure) -> dict[str, Any]:
    """The flags that differ from their defaults, so that later versions can add options."""
    flags = {}
    for option in fields(measure):
        value = getattr(measure, option.name)
        if value != option.default and option.name not in _FREE_FLAGS:
            name = "--" + _FLAG_NAMES.get(option.name, option.name).replace("_", "-")
            if value is False and option.name in _ANSWERS:
                continue
            flags[name] = value if isinstance(value, bool | str) else ",".join(units.items(value))
    for saved in saved_layouts(measure, [measure.reads]).values():  # which may have been edited
        own = (key for key in saved if key.replace("-", "_") not in {*_FREE_FLAGS, "guessed"})
        flags |= {f"--layout's {key}": json.dumps(saved[key], sort_keys=True) for key in own}
    return flags


def _spelt(flag: str, value: object) -> str:
    return f"no {flag}" if value is None else flag if value is True else f"{flag} {value}"


class State:
    def __init__(self, path: str, measure: Measure) -> None:
        self._path, self._measure = path, measure
        self._stored = Stored(measure.command, flags := _flags(measure))
        with suppress(FileNotFoundError), open(path, "rb") as file:
            self._stored = state_file.decode(path, file.read())
        self._next: bytes | None = None
        if self._stored.command != measure.command:
            raise UsageError(
                f"{path} is the state of {self._stored.command}, not of {measure.command}. "
                "Give each command a state file of its own."
            )
        for flag in sorted({*flags, *self._stored.flags}):
            if (then := self._stored.flags.get(flag)) != (now := flags.get(flag)):
                raise UsageError(
                    f"{path} was made with {_spelt(flag, then)}, but this run has "
                    f"{_spelt(flag, now)}. Use the same flags, or another state file."
                )

    def advance(
        self,
        inputs: Inputs,
        scratch: Scratch,
        progress: Progress | None,
        consume: Consumer,
        remarks: Remarks,
    ) -> bool:
        """Compute with what is new. False if there has never been anything to read."""
        stored, name = self._stored, self._measure.reads
        settings = settings_for(self._measure, name, is_main=True)
        consumed = ConsumedFiles(stored.entries, settings.encoding)
        unread = consumed.unread(with_partners(inputs.files[name], name, settings), remarks)
        if not unread and stored.shape is None:
            remarks.note("there is nothing to read yet")
            return False
        fresh, shapes = replace(inputs, files={name: unread}, other_rows_of=consumed.same_lines), []

        def start() -> Attempt:
            run = fresh.start(scratch, Remarks(memory=deepcopy(stored.memory)), None, progress)
            open_files = run.open

            def open_input(which: str, needs: Needs) -> Stream:
                stream = open_files(which, needs) if unread else None
                if which != "main":
                    return self._other_rows(which, stream, run)
                stream = self._continuing(stream, run)
                shapes.append(stream.shape)
                return stream

            run.open, run.keeps_state = open_input, True
            run.carry.update(stored.carry)
            return run

        run = compute(self._measure, start, consume, remarks)
        if not shapes[-1].empty and set(consumed.entries) != set(stored.entries):
            after = replace(
                stored, entries=consumed.entries, carry=run.carry, memory=run.remarks.memory
            )
            self._next = state_file.encode(after, shapes[-1])
        return True

    def _continuing(self, stream: Stream | None, run: Attempt) -> Stream:
        before = self._stored.shape
        if before and (stream is None or stream.shape.empty):
            return Stream(
                self._measure.reads, before, lambda step: iter([step(run.carry[NO_ROWS])])
            )
        assert stream is not None
        if before and _described(before) != _described(stream.shape):
            raise DataError(
                f"the new files have {_described(stream.shape)}, but {self._path} was made from "
                f"{_described(before)}. Make them alike, or use another state file."
            )
        return _noting_columns(stream, run, NO_ROWS)

    def _other_rows(self, name: str, stream: Stream | None, run: Attempt) -> Stream:
        """Those of another kind that the same files hold, such as the trades among a book's."""
        before, key = self._stored.shape, f"{NO_ROWS} of the {name}"
        if stream and not (before and stream.shape.empty):
            return _noting_columns(stream, run, key)
        assert before
        rows = run.carry[key]
        roles = tuple(role for role in before.roles if role in rows.columns)
        groups = tuple(group for group in before.groups if group in rows.columns)
        shape = replace(before, roles=roles, groups=groups, kept=(), depth={})
        return Stream(name, shape, lambda step: iter([step(rows)]))

    def save(self) -> None:
        if self._next is not None:
            with drafting(self._path) as draft:
                draft.write(self._next)
                draft.publish(durable=True)


def _noting_columns(stream: Stream, run: Attempt, key: str) -> Stream:
    def read(step: Step) -> Frames:
        def noted(frame: pl.DataFrame) -> pl.DataFrame:
            run.carry.setdefault(key, frame.clear())
            return step(frame)

        return stream.read(noted)

    return replace(stream, read=read)


def _described(shape: Shape) -> str:
    names = unique(shape.roles, shape.depth, shape.groups, shape.kept)
    columns = ", ".join(name.lstrip("@") for name in names)
    times = f" with {shape.clock.kind}" if shape.has("time") else ""
    return f"the columns {columns}{times}" + (f" ({shape.clock.zone})" if shape.clock.zone else "")


@contextmanager
def holding(path: str, measure: Measure) -> Iterator[State]:
    """The state, locked against other runs. The system frees the lock however this one ends."""
    try:
        import fcntl
    except ImportError:
        raise UsageError(
            "--state needs the file locks of POSIX, as on Linux, macOS or WSL. Run it there."
        ) from None
    if measure.needs_later_rows:
        raise UsageError("--per-trade needs trades that are yet to come, so it takes no --state.")
    for name in measure.other_inputs:
        if getattr(measure, name) is not None:
            raise UsageError(
                f"--state follows one input, so it takes no --{name}. --rule fade needs none where "
                "the book's files hold the trades too. Else run without --state, and choose the "
                "time with --from and --to."
            )
    lock_path = os.path.realpath(path) + ".lock"
    try:
        lock = open(lock_path, "ab")  # noqa: SIM115 - closed below
    except OSError as error:
        raise DataError(
            f"the state {path} can't be kept there: {first_line(error)}. Check its folder."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run before removes the lock file as it ends; then this is not the lock.
            is_ours = os.path.samestat(os.fstat(lock.fileno()), os.stat(lock_path))
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            raise DataError(f"another run holds the lock on {path}. Try again when it has ended.")
        try:
            yield State(path, measure)
        finally:
            os.unlink(lock_path)
