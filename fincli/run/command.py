"""Running a measure as a command does: to a file or a pipe, with a plot, a state or a cluster."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from msgspec import Struct

from fincli.contract.remarks import Remarks
from fincli.contract.stream import Result
from fincli.declarations.charts import Chart
from fincli.declarations.options import Source
from fincli.engine.attempt import Attempt
from fincli.engine.measure import Measure
from fincli.errors import UsageError
from fincli.read.batches.context import Progress
from fincli.run.gate import gate, refuse
from fincli.run.job import Inputs, compute, find_inputs, trial_of, workspace
from fincli.run.overwriting import refuse_overwriting
from fincli.run.plotting import Painter
from fincli.write.drafts import drafting
from fincli.write.output import Destination, Output


class Delivery(Struct, frozen=True):
    destination: Destination
    chart: Chart
    plot: str | None = None
    state: str | None = None
    cluster: str | None = None
    progress: Progress | None = None
    when_computed: Callable[[], None] = lambda: None  # before anything is shown


def execute(measure: Measure, source: Source, delivery: Delivery, remarks: Remarks) -> None:
    """The output is durable before the state moves on: a crash repeats rows, and loses none."""
    if delivery.state and delivery.cluster:
        raise UsageError("--state reads only what is new, and takes no --cluster.")
    painter = Painter(delivery.plot, delivery.chart) if delivery.plot else None
    with ExitStack() as stack:
        scratch = stack.enter_context(workspace())
        state = None
        if delivery.state:
            from fincli.run.state import holding

            state = stack.enter_context(holding(delivery.state, measure))
        inputs = find_inputs(measure, source, scratch, remarks, may_be_none=state is not None)
        targets = {"-o": delivery.destination.path, "--plot": delivery.plot}
        refuse_overwriting(inputs, targets | {"--state": delivery.state})
        draft = stack.enter_context(drafting(delivery.destination.path))
        picture = stack.enter_context(drafting(delivery.plot)) if painter else None
        output = Output(delivery.destination, draft)

        def consume(result: Result) -> None:
            output.write(painter.watching(result) if painter else result)

        def start(inputs: Inputs) -> Attempt:
            progress = None if inputs.is_trial else delivery.progress
            if state:
                return state.start(inputs, scratch, progress)
            return inputs.start(scratch, Remarks(), None, progress)

        if (unread := state.unread(inputs, scratch, remarks) if state else inputs) is None:
            assert state
            refuse(remarks.warnings if measure.strict else [])
            state.save()
            return
        with gate(measure, remarks, partial(trial_of, measure, unread, start)):
            if delivery.cluster:
                from fincli.run.cluster import compute_on

                compute_on(delivery.cluster, measure, unread, scratch, consume, remarks)
            else:
                run = compute(measure, partial(start, unread), consume, remarks)
                if state:
                    state.move_on(run, remarks)
        if painter and picture:
            picture.write(painter.picture(measure, inputs, scratch))
            picture.publish()
        delivery.when_computed()
        draft.publish(durable=state is not None)
        if state:
            state.save()
