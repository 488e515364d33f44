"""--state: carrying a computation from one run to the next."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import partial

import polars as pl
from msgspec.structs import replace

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames, Needs, Result, Shape, Step, Stream, unique
from fincli.declarations.options import flag_of
from fincli.engine.attempt import Attempt
from fincli.engine.measure import Measure
from fincli.errors import DataError, FincliError, UsageError, first_line
from fincli.read.batches.context import Progress
from fincli.read.opening.flags import settings_for, with_saved_layouts
from fincli.read.sources import remote
from fincli.read.sources.files import File, Scratch
from fincli.read.vendors.lobster import with_partners
from fincli.run import state_file
from fincli.run.job import Inputs, compute
from fincli.run.progress import delta_tables
from fincli.run.progress.consumed_files import ConsumedFiles
from fincli.run.progress.entries import Contents
from fincli.run.progress.sources import Sources
from fincli.run.state_file import Stored
from fincli.run.state_flags import flags_of, require_same_or_advised, stop_at_late_mends
from fincli.write.drafts import drafting


class State:
    def __init__(self, path: str, measure: Measure) -> None:
        self._path, self._measure = path, measure
        self._stored = Stored(measure.command, flags_of(measure))
        with suppress(FileNotFoundError), open(path, "rb") as file:
            self._stored = state_file.decode(path, file.read())
        if self._stored.shape is None:  # nothing is counted, so any flags will do
            self._stored = Stored(measure.command, flags_of(measure), entries=self._stored.entries)
        self._next: bytes | None = None
        self._entries, self._shape = self._stored.entries, self._stored.shape
        self._tables = self._stored.tables
        self._repeats: list[Finding] = []
        if self._stored.command != measure.command:
            raise UsageError(
                f"{path} is the state of {self._stored.command}, not of {measure.command}. "
                "Give each command a state file of its own."
            )

    def unread(self, inputs: Inputs, scratch: Scratch, remarks: Remarks) -> Inputs | None:
        """What is new of the inputs. None if there has never been anything to read."""
        stored, name = self._stored, self._measure.reads
        settings = settings_for(self._measure, name, is_main=True)
        contents, flags = Contents(settings.encoding), map(str, flags_of(self._measure).values())
        sources = Sources(settings, " ".join(flags), contents, scratch)
        given = with_partners(inputs.files[name], name, settings)
        if url := next((file for file in given if remote.is_url(file.path)), None):
            raise UsageError(f"--state follows local files. Copy {url.name} to a folder.")
        consumed = ConsumedFiles(stored.entries, contents, sources)
        files = self._new_parts(given, consumed, remarks)
        if stored.shape is None:
            self._note_logs_without_rows()
        if not files and stored.shape is None:
            remarks.note("there is nothing to read yet")
            return None
        inputs.mends += stored.mends
        unread = replace(inputs, files={name: files}, other_rows_of=consumed.same_lines)

        def findings_with(flags: Measure) -> list[Finding]:
            remarks, options = Remarks(), with_saved_layouts(flags, [name])
            earlier = replace(unread, options=options, mends=list(stored.mends))
            with suppress(FincliError):
                run = compute(flags, partial(self.start, earlier, scratch, None), _drain, remarks)
                stop_at_late_mends(run.mends, stored, remarks)
            return remarks.findings

        require_same_or_advised(self._path, stored.flags, self._measure, findings_with, remarks)
        return unread

    def _note_logs_without_rows(self) -> None:
        """So that the first rows are found even if a rotation comes before the next run."""
        if rowless := [e.outdated() for e in self._entries if e.path and not e.has_rows]:
            self._next = state_file.encode(replace(self._stored, entries=rowless))

    def _new_parts(
        self, given: list[File], consumed: ConsumedFiles, remarks: Remarks
    ) -> list[File]:
        in_tables = list(filter(delta_tables.is_in_table, given))
        files = consumed.unread([f for f in given if not delta_tables.is_in_table(f)], remarks)
        of_tables, self._tables = delta_tables.unread(in_tables, self._stored.tables, remarks)
        self._entries = consumed.entries
        doubts, counts_each = consumed.doubts, self._measure.dedupe is False
        for stop in doubts.stops if counts_each else doubts.stops + doubts.corrections:
            remarks.add(stop)
        self._repeats = [] if counts_each else doubts.repeats
        return [replace(file, index=n) for n, file in enumerate([*of_tables, *files], 1)]

    def start(self, unread: Inputs, scratch: Scratch, progress: Progress | None) -> Attempt:
        run = unread.start(scratch, Remarks(memory=deepcopy(self._stored.memory)), None, progress)
        open_files, has_files = run.open, bool(unread.files[self._measure.reads])

        def open_input(which: str, needs: Needs) -> Stream:
            stream = open_files(which, needs) if has_files else None
            if which != "main":
                return self._other_rows(which, stream, run)
            stream = self._continuing(stream, needs, run)
            self._shape = stream.shape
            state_file.drop_ticks_by_trait(self._stored.command, run.carry, stream.shape)
            for stop in () if stream.shape.may_repeat else self._repeats:
                run.remarks.add(stop)
            return stream

        run.open, run.keeps_state = open_input, True
        run.carry.update(self._stored.carry)
        return run

    def move_on(self, run: Attempt, remarks: Remarks) -> None:
        """Make the next state, which `save` writes once the gate has passed the result."""
        stored, shape = self._stored, self._shape
        stop_at_late_mends(run.mends, stored, remarks)
        has_moved = set(self._entries) != set(stored.entries) or self._tables != stored.tables
        if shape and has_moved and not shape.empty:
            flags, memory = flags_of(self._measure), run.remarks.memory
            after = Stored(
                stored.command,
                flags,
                shape,
                self._entries,
                run.carry,
                memory,
                run.mends,
                self._tables,
            )
            self._next = state_file.encode(after)

    def _continuing(self, stream: Stream | None, needs: Needs, run: Attempt) -> Stream:
        before = self._stored.shape
        if before and (stream is None or stream.shape.empty):
            return Stream(
                self._measure.reads, before, lambda step: iter([step(run.carry[Carried.NO_ROWS])])
            )
        assert stream is not None
        if before and _described(before, needs) != _described(stream.shape, needs):
            raise DataError(
                f"the new files have {_described(stream.shape, needs)}, but {self._path} was made "
                f"from {_described(before, needs)}. Make them alike, or use another state file."
            )
        return _noting_columns(stream, run, Carried.NO_ROWS)

    def _other_rows(self, name: str, stream: Stream | None, run: Attempt) -> Stream:
        """Those of another kind that the same files hold, such as the trades among a book's."""
        before, key = self._stored.shape, Carried.NO_ROWS.of(name)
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


def _drain(result: Result) -> None:
    deque(result.frames, maxlen=0)


def _noting_columns(stream: Stream, run: Attempt, key: str) -> Stream:
    def read(step: Step) -> Frames:
        def noted(frame: pl.DataFrame) -> pl.DataFrame:
            run.carry.setdefault(key, frame.clear())
            return step(frame)

        return stream.read(noted)

    return replace(stream, read=read)


def _described(shape: Shape, needs: Needs) -> str:
    roles = [role for role in shape.roles if role not in needs.idle_roles]
    names = unique(roles, shape.depth, shape.groups, shape.kept)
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
    for name in ("across_days", "clean", "percentiles", "profile"):
        if getattr(measure, name, None):
            raise UsageError(
                f"{flag_of(name)} needs all the rows at once, so it takes no --state. Run it "
                "without, and choose the time with --from and --to."
            )
    for name in measure.other_inputs:
        if getattr(measure, name) is not None:
            raise UsageError(
                f"--state follows one input, so it takes no --{name}. Leave that out, or run "
                "without --state and choose the time with --from and --to."
                + " --rule fade needs none where the book's files hold the trades too."
                * (measure.reads == "quotes")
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
            # A run removes its lock file as it ends, so the file that we locked may be gone.
            is_ours = os.path.samestat(os.fstat(lock.fileno()), os.stat(lock_path))
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            raise DataError(f"another run holds the lock on {path}. Try again when it has ended.")
        try:
            yield State(path, measure)
        finally:
            os.unlink(lock_path)
