"""Running a measure as a command does: to a file or a pipe, with a plot, a state or a cluster."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields, replace
from functools import partial

from fincli.charts import Chart, Events, Lines
from fincli.errors import UsageError, missing_extra
from fincli.measure import Measure, OfBooks
from fincli.options import Source
from fincli.read.context import Progress
from fincli.read.sources.files import Scratch
from fincli.records import record
from fincli.report import Report
from fincli.run.job import Inputs, compute, find_inputs, workspace
from fincli.stream import Result
from fincli.write.drafts import drafting, is_stream
from fincli.write.output import Destination, Output
from fincli.write.thinning import Sketch

_PICTURES = ("png", "svg", "pdf")


@record
class Delivery:
    destination: Destination
    chart: Chart
    plot: str | None = None
    state: str | None = None
    cluster: str | None = None
    progress: Progress | None = None
    when_computed: Callable[[], None] = lambda: None  # before anything is shown


def execute(measure: Measure, source: Source, delivery: Delivery, report: Report) -> None:
    """The output is durable before the state moves on: a crash repeats rows, and loses none."""
    if delivery.state and delivery.cluster:
        raise UsageError("--state reads only what is new, and takes no --cluster.")
    draw = _painter(delivery.plot) if delivery.plot else None
    with ExitStack() as stack:
        scratch = stack.enter_context(workspace())
        state = None
        if delivery.state:
            from fincli.run.state import holding

            state = stack.enter_context(holding(delivery.state, measure))
        inputs = find_inputs(measure, source, scratch, report, may_be_none=state is not None)
        _refuse_overwriting(inputs, delivery)
        draft = stack.enter_context(drafting(delivery.destination.path))
        picture = stack.enter_context(drafting(delivery.plot)) if draw else None
        output, sketch = Output(delivery.destination, draft), Sketch(delivery.chart)

        def consume(result: Result) -> None:
            output.write(replace(result, frames=sketch.watch(result)) if draw else result)

        if state:
            if not state.advance(inputs, scratch, delivery.progress, consume, report):
                return
        elif delivery.cluster:
            from fincli.run.cluster import compute_on

            compute_on(delivery.cluster, measure, inputs, scratch, consume, report)
        else:
            compute(
                measure,
                lambda: inputs.start(scratch, Report(), None, delivery.progress),
                consume,
                report,
            )
        if measure.strict:
            report.refuse_warnings()
        if draw and picture:
            is_events = isinstance(delivery.chart, Events)
            picture.write(
                draw(sketch, _resting_sizes(measure, inputs, scratch) if is_events else None)
            )
            picture.publish()
        delivery.when_computed()
        draft.publish(durable=state is not None)
        if state:
            state.save()


def _painter(path: str) -> Callable[[Sketch, Sketch | None], bytes]:
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in _PICTURES:
        raise UsageError(f"--plot {path} must end in .png, .svg or .pdf.")
    try:
        from fincli.write.plots import picture
    except ImportError:
        raise missing_extra("--plot", "plot") from None
    return partial(picture, kind=kind)


def _resting_sizes(measure: Measure, inputs: Inputs, scratch: Scratch) -> Sketch:
    """The best level's sizes through time, for events to be marked on."""
    from fincli.metrics.imbalance import Imbalance

    shared = {option.name: getattr(measure, option.name) for option in fields(OfBooks)}
    sketch = Sketch(Lines("", ("bid_volume", "ask_volume"), ""))
    sizes = Imbalance(by=getattr(measure, "by", None), **shared)

    def consume(result: Result) -> None:
        for _ in sketch.watch(result):
            pass

    compute(sizes, lambda: inputs.start(scratch, Report()), consume, Report())
    return sketch


def _refuse_overwriting(inputs: Inputs, delivery: Delivery) -> None:
    def identity(path: str) -> object:
        if not os.path.exists(path):
            return os.path.realpath(path)
        found = os.stat(path)
        return found.st_dev, found.st_ino

    targets = {"-o": delivery.destination.path, "--plot": delivery.plot, "--state": delivery.state}
    targets = {flag: path for flag, path in targets.items() if not is_stream(path)}
    if not targets:
        return
    paths = (f.origin.path for files in inputs.files.values() for f in files if f.path)
    taken = dict.fromkeys(map(identity, paths), "an input")
    for flag, path in targets.items():
        if path and (owner := taken.setdefault(identity(path), flag)) != flag:
            also = owner if owner == "an input" else f"given to {owner}"
            raise UsageError(f"{flag} {path} is also {also}. Write to another file or folder.")
