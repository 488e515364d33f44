"""A measure with its files, and running it until the inputs' order is rightly assumed."""

import dataclasses
import errno
import gc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import TypeVar, cast

import polars as pl
from msgspec import Struct, field
from msgspec.structs import asdict, replace

from fincli.contract.answers import Answer
from fincli.contract.clock import Clock
from fincli.contract.findings import Finding, MendError
from fincli.contract.remarks import Remarks
from fincli.contract.stream import EXTRA, KEY, Frames, Needs, Result, Stream
from fincli.contract.verdicts import Verdict
from fincli.declarations.options import Options, Source
from fincli.declarations.units import DAY
from fincli.engine.attempt import Attempt, DisorderError, Filling, Order
from fincli.engine.buffers import frame_of
from fincli.engine.measure import Grouping, Measure, Windowed
from fincli.engine.names import Spellings
from fincli.engine.plan import Plan, Rows
from fincli.errors import DataError, UsageError, first_line
from fincli.read.batches.context import Context, Progress, Share
from fincli.read.batches.order.overnight import overnight_from
from fincli.read.checks.idle_flag import tell_of_idle_flags
from fincli.read.input import Input, SieveMaker
from fincli.read.opening.flags import settings_for, with_saved_layouts
from fincli.read.opening.mends import standing
from fincli.read.opening.zones import any_lacks_zone
from fincli.read.selection.daily import daily_span
from fincli.read.selection.times import spans_of
from fincli.read.side_tables import read_side_table
from fincli.read.sources.files import File, Scratch, find_files, locations
from fincli.read.vocabulary.roles import plain
from fincli.read.vocabulary.settings import Settings
from fincli.run.cleaning import open_clean
from fincli.run.gate import allowed_by, gate
from fincli.run.input_remarks import InputRemarks
from fincli.run.matches import matching
from fincli.run.speed import warn_if_interpreted

T = TypeVar("T")
Consumer = Callable[[Result], None]  # called afresh if an attempt is void


@contextmanager
def workspace() -> Iterator[Scratch]:
    """Temporary space for a run, and our own errors for what the system refuses."""
    try:
        with closing(Scratch()) as scratch:
            yield scratch
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise DataError(
                f"temporary files can't be written: {first_line(error)}. "
                "Free some space, or point TMPDIR at a larger disk."
            ) from None
        raise DataError(f"{error.filename or 'a file'}: {first_line(error)}.") from None


class Inputs(Struct):
    """The files of each input by name, the main one first, and how to read them."""

    options: Options
    files: dict[str, list[File]]
    # Where a main file's rows of another kind are, if only a part of it is read.
    other_rows_of: Callable[[File], File] | None = None
    mends: list[Finding] = field(default_factory=list)  # which grow until an attempt finds no more
    is_trial: bool = False  # of an answer, for which the first rows will do

    def start(
        self,
        scratch: Scratch,
        remarks: Remarks,
        share: Share | None = None,
        progress: Progress | None = None,
    ) -> Attempt:
        main, remarks.allowed = next(iter(self.files)), allowed_by(self.options)
        checks: list[Callable[[Remarks], None]] = [
            partial(tell_of_idle_flags, self.options, self.files)
        ]
        overnight = overnight_from(self.options, self.files, scratch, remarks.memory)
        counted: dict[tuple[str, ...], list[Counter[str]]] = {}

        def open_input(name: str, needs: Needs) -> Stream:
            if getattr(self.options, "clean", False) and not needs.unselected:
                return open_clean(open_in, context, name, needs)
            return open_in(context, name, needs, None)

        def open_in(context: Context, name: str, needs: Needs, sieve: SieveMaker | None) -> Stream:
            is_main = name == "main"
            name = main if is_main else name
            input_context = context.without_selection() if needs.unselected else context
            settings = settings_for(input_context.options, name, is_main=is_main)
            settings = replace(settings, overnight_from=overnight, allowed=remarks.allowed)
            files = self.files.get(name, self.files[main])
            if not needs.unselected and not context.is_silent:
                of_all = counted.setdefault(tuple(file.name for file in files), [])
                aimed = InputRemarks(**asdict(remarks), input=settings.aim, of_all=of_all)
                input_context = replace(input_context, remarks=aimed)
            if name not in self.files:
                settings = _within_main(input_context.options, settings)
                files = list(map(self.other_rows_of, files)) if self.other_rows_of else files
            settings = replace(settings, mends=standing(self.mends, settings))
            if (mend := run.mend_of("clock")) and not settings.undoes(mend):
                settings = replace(settings, clock=str(mend.fix[0].value))
            return Input(files, settings, needs, input_context, sieve).stream()

        def side_table(name: str) -> pl.DataFrame:
            path = self.options.side_files[name]
            return read_side_table(self.options, name, path, scratch, remarks)

        run = Attempt(open_input, remarks, side_table, checks=checks, mends=self.mends)
        run.filling = _filling(self.options)
        _check_across_days(self.options)
        lacks_zone = cache(partial(any_lacks_zone, self.options, self.files, scratch))
        has_others, own_share = len(self.files) > 1, share or Share()
        context = Context(
            self.options, scratch, remarks, checks, run, has_others, own_share, progress, lacks_zone
        )
        context.is_trial = self.is_trial
        return run


def _filling(options: Options) -> Filling | None:
    if not isinstance(options, Grouping) or not options.fill_gaps:
        return None
    if options.bucket_length is None:
        raise UsageError("--fill-gaps adds empty buckets, so it needs a --window such as 1m.")
    return Filling(options.bucket_length, spans_of(options.hours), daily_span(options))


def _check_across_days(options: Options) -> None:
    if not isinstance(options, Windowed) or not options.across_days:
        return
    if (length := options.bucket_length) is None or length >= DAY or DAY % length:
        raise UsageError(
            "--across-days pools buckets by time of day, so it needs a --window that is under a "
            "day and divides it evenly, such as 5m."
        )
    if isinstance(options, Grouping) and options.fill_gaps:
        raise UsageError("--across-days pools the buckets that have rows. Leave out --fill-gaps.")


def _within_main(options: Options, settings: Settings) -> Settings:
    """Settings for an input within the main files: read as those are, with its own --where."""
    as_main = settings_for(options, settings.name, is_main=True)
    as_main = replace(as_main, overnight_from=settings.overnight_from, allowed=settings.allowed)
    return replace(
        as_main, is_main=False, where=settings.where, col={**as_main.col, **settings.col}
    )


def find_inputs(
    measure: Measure,
    source: Source,
    scratch: Scratch,
    remarks: Remarks,
    *,
    may_be_none: bool = False,
) -> Inputs:
    others = {name: getattr(measure, name) for name in measure.other_inputs}
    sources = {measure.reads: source} | {k: v for k, v in others.items() if v is not None}
    if sum(locations(given).count("-") for given in sources.values()) > 1:
        raise UsageError("standard input (-) can be read only once. Save it to a file first.")
    files = {
        name: find_files(given, scratch, remarks, may_be_none=may_be_none)
        for name, given in sources.items()
    }
    options = with_saved_layouts(measure, list(files))
    remarks.allowed = allowed_by(options)
    warn_if_interpreted([file for of_input in files.values() for file in of_input], remarks)
    return Inputs(options, files)


def attempts(start: Callable[[], Attempt], work: Callable[[Attempt], T], remarks: Remarks) -> T:
    """Do `work` until an attempt meets no disorder that it did not assume, and nothing to mend."""
    orders: dict[str, Order] = {}
    while True:
        run = start()
        if orders:
            gc.collect()  # the void attempt's batches are held in cycles
        run.orders = orders
        try:
            outcome = work(run)
        except DisorderError as found:
            orders |= found.orders
            continue
        except MendError:
            continue
        except DataError:
            remarks.notes |= run.remarks.notes  # the layout that was assumed may explain the error
            remarks.uncounted |= set(run.remarks.with_verdict(Verdict.STOP))  # and so may a stop
            raise
        remarks.absorb(run.remarks)
        return outcome


def deliver(measure: Measure, run: Attempt, plan: Plan, parts: Frames, consume: Consumer) -> None:
    """Finish a plan's parts, hand them over as users see them, then judge the evidence."""
    shape = plan.stream.shape
    if pools_days := isinstance(measure, Windowed) and measure.across_days:
        plan.pool_days()
    labels = {name: name.removeprefix(EXTRA) for name in plan.columns}
    for name, label in labels.items():
        if name != label and label in labels:
            labels[name] = f"{label}_input"

    shows_stamps = shape.is_stamped_at_end and (isinstance(plan, Rows) or "end_time" in labels)
    spellings = Spellings()
    clock = replace(shape.clock, zone="UTC") if run.mend_of("shown_in") else shape.clock
    clock = Clock(dated=False) if pools_days else clock

    def shown(values: pl.Series) -> pl.Series:
        if values.name in ("time", "end_time"):
            values = values + 1 if shows_stamps else values
            return clock.typed(values)
        if values.dtype == KEY or values.name in ("sym", *shape.groups):
            return spellings.of(values)
        if values.dtype == pl.Float64 and not cast(float, values.min() or 0) > 0:
            zero = values == 0
            return values.set(zero.fill_null(False), 0.0) if zero.any() else values  # never -0
        return values

    frames = (
        frame_of(*(shown(frame.get_column(name)).alias(label) for name, label in labels.items()))
        for frame in plan.result(run, parts)
    )
    groups = [labels[name] for name in shape.series if name in labels]
    keys = [label for name, label in labels.items() if name in plan.row_keys]
    is_per_row = isinstance(plan, Rows) and not plan.last
    result = Result(frames, groups, is_per_row, keys, _reading(plan.stream))
    consume(matching(result, measure.having, list(labels.values()), run))
    for check in run.checks:
        check(run.remarks)


def _reading(stream: Stream) -> str:
    sources = stream.shape.sources
    if all(plain(role) == plain(name) for role, name in sources.items()):
        return ""
    kind = "bars" if stream.shape.are_bars else stream.name
    return f"read as {kind}: " + ", ".join(f"{role} = {name}" for role, name in sources.items())


def compute(
    measure: Measure, start: Callable[[], Attempt], consume: Consumer, remarks: Remarks
) -> Attempt:
    def work(run: Attempt) -> Attempt:
        plan = measure.plan(run)
        deliver(measure, run, plan, plan.parts, consume)
        return run

    return attempts(start, work, remarks)


def trial_of(
    measure: Measure, inputs: Inputs, start: Callable[[Inputs], Attempt], answer: Answer
) -> tuple[Remarks, int]:
    """What a run on the first rows finds once it has the answer, and how many rows it gives."""
    options, remarks, heights = answer.applied(inputs.options), Remarks(), []
    changed = replace(inputs, options=options, mends=list(inputs.mends), is_trial=True)
    compute(
        dataclasses.replace(answer.applied(measure), having=None),
        partial(start, changed),
        lambda result: heights.append(sum(frame.height for frame in result.frames)),
        remarks,
    )
    remarks.allowed = allowed_by(options)
    return remarks, heights[-1]


def collect(measure: Measure, source: Source, remarks: Remarks) -> pl.DataFrame:
    results: list[pl.DataFrame] = []
    with workspace() as scratch:
        inputs = find_inputs(measure, source, scratch, remarks)

        def start(inputs: Inputs) -> Attempt:
            return inputs.start(scratch, Remarks())

        with gate(measure, remarks, partial(trial_of, measure, inputs, start)):
            compute(
                measure,
                partial(start, inputs),
                lambda result: results.append(pl.concat(list(result.frames), rechunk=True)),
                remarks,
            )
    return results[-1]
