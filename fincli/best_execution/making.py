"""Making a report, from its flags to its file."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from fincli.best_execution.options import BestExecution
from fincli.contract.remarks import Remarks
from fincli.declarations.options import Source
from fincli.errors import missing_extra
from fincli.read.batches.context import Progress
from fincli.read.sources.files import locations
from fincli.run.gate import gate
from fincli.run.job import find_inputs, trial_of, workspace
from fincli.run.overwriting import refuse_overwriting
from fincli.write.drafts import drafting


def make_report(
    options: BestExecution, source: Source, remarks: Remarks, progress: Progress | None = None
) -> str:
    """The page. A run that fails leaves an earlier one as it was."""
    if not find_spec("matplotlib"):
        raise missing_extra("a report", "plot")
    # Only now, as it loads NumPy and SciPy, and before two threads can race to load them.
    from fincli.best_execution.figures import Gatherer

    path = None if options.output is None else os.fspath(options.output)
    with workspace() as scratch, ThreadPoolExecutor(1) as pool:
        loading = pool.submit(import_module, f"{__package__}.page")
        inputs = find_inputs(options, source, scratch, remarks)
        refuse_overwriting(inputs, {"-o": path})
        with drafting(path) if path else nullcontext() as draft:
            trial = partial(
                trial_of, options, inputs, lambda tried: tried.start(scratch, Remarks())
            )
            with gate(options, remarks, trial):
                figures = Gatherer(options, inputs, scratch, progress).figures(remarks, pool)
            text: str = loading.result().page(figures, options, locations(source), remarks)
            if draft:
                draft.write(text.encode())
                draft.publish()
    return text
