"""--cluster: computing a plan's parts on Dask workers, and finishing them here."""

import logging
import operator
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames, Needs, Stream
from fincli.engine.attempt import Attempt
from fincli.engine.measure import Measure
from fincli.engine.plan import Plan, Rows
from fincli.engine.sorter import Sorter
from fincli.engine.spill import packed, unpacked
from fincli.errors import DataError, FincliError, UsageError, first_line, missing_extra
from fincli.read.batches.context import Share
from fincli.read.sources import remote
from fincli.read.sources.files import File, Scratch, unpacked_here
from fincli.run.job import Consumer, Inputs, attempts, deliver, workspace
from fincli.version import __version__, checksum

try:
    import distributed
except ImportError:
    raise missing_extra("--cluster", "cluster") from None

_CONNECT_SECONDS = 5
_SECONDS_WITHOUT_WORKERS = 10
_FILE_TASKS_PER_WORKER = 8


class _Summary(Struct, frozen=True):
    remarks: Remarks
    was_sorted: bool
    chunks: int
    mends: list[Finding]


def _compute_share(measure: Measure, inputs: Inputs, share: Share) -> list[Any]:
    """On a worker: a summary, then the share's parts, which stay there until they are fetched."""
    remarks = Remarks()

    def work(run: Attempt) -> tuple[bool, list[bytes]]:
        plan = measure.plan(run)
        chunks = [packed(part) for part in plan.parts]
        return run.was_sorted(plan.stream), chunks

    with workspace() as scratch:
        files = {name: unpacked_here(of_input, scratch) for name, of_input in inputs.files.items()}
        inputs = replace(inputs, files=files, mends=list(inputs.mends))
        was_sorted, chunks = attempts(
            lambda: inputs.start(scratch, Remarks(), share), work, remarks
        )
    return [_Summary(remarks, was_sorted, len(chunks), inputs.mends), *chunks]


def compute_on(
    address: str,
    measure: Measure,
    inputs: Inputs,
    scratch: Scratch,
    consume: Consumer,
    remarks: Remarks,
) -> None:
    inputs = replace(inputs, files={name: _absolute(f) for name, f in inputs.files.items()})
    with ExitStack() as stack:
        connect = cache(lambda: stack.enter_context(_connected(address, scratch)))

        def start() -> Attempt:
            # The workers report on the rows; here they are opened only for their columns.
            run = inputs.start(scratch, Remarks())
            return replace(run, remarks=Remarks(allowed=run.remarks.allowed))

        attempts(start, lambda run: _on_workers(connect, measure, inputs, run, consume), remarks)


def _on_workers(
    connect: Callable[[], Any], measure: Measure, inputs: Inputs, run: Attempt, consume: Consumer
) -> None:
    open_input, streams = run.open, []

    def noting(name: str, needs: Needs) -> Stream:
        streams.append(open_input(name, needs))
        return streams[-1]

    run.open = noting
    plan, client = measure.plan(run), connect()
    shares = _shares(plan, streams, inputs.files[measure.reads], _check_workers(client, inputs))
    tasks = [client.submit(_compute_share, measure, inputs, s, pure=False) for s in shares]
    summaries: list[_Summary] = [_item(client, task, 0) for task in tasks]
    run.mend(*dict.fromkeys(mend for summary in summaries for mend in summary.mends))
    for summary in summaries:
        run.remarks.absorb(summary.remarks)

    def fetched() -> Frames:
        for task, summary in zip(tasks, summaries, strict=True):
            for number in range(summary.chunks):
                yield unpacked(_item(client, task, number + 1))
            task.release()

    parts = fetched()
    if isinstance(plan, Rows) and shares[0].by_symbol:
        by_time = ["time"] if any(summary.was_sorted for summary in summaries) else []
        by_time = ["time", "sym"] if plan.stream.shape.is_sampled else by_time
        parts = iter(Sorter([*by_time, *plan.order]).take(parts))
    deliver(measure, run, plan, parts, consume)


def _absolute(files: list[File]) -> list[File]:
    """Workers start in other folders. The members of an archive go on sharing it."""

    @cache
    def moved(file: File) -> File:
        path = file.path if remote.is_url(file.path) else os.path.abspath(file.path)
        return replace(file, path=path, archive=file.archive and moved(file.archive))

    return [moved(file) for file in files]


def _shares(plan: Plan, streams: list[Stream], files: list[File], workers: int) -> list[Share]:
    shape = plan.stream.shape
    if plan.split == "file" and not (shape.is_sequential or shape.may_repeat):
        # A task may have to unpack the archives for itself.
        each = 1 if any(file.archive for file in files) else _FILE_TASKS_PER_WORKER
        count = min(len(files), workers * each)
        return [Share(index, count) for index in range(count)]
    if plan.split and all(stream.shape.has("sym") for stream in streams):
        return [Share(index, workers, by_symbol=True) for index in range(workers)]
    return [Share()]


def _item(client: Any, task: Any, number: int) -> Any:
    """One item of a task's result. Dask computes it again if its worker has died."""
    future = client.submit(operator.getitem, task, number, pure=False)
    while True:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            _wait_for_workers(client)


def _wait_for_workers(client: Any) -> int:
    deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
    while not (workers := client.nthreads()):
        if time.monotonic() > deadline:
            raise DataError("the cluster has no workers. Start some with `dask worker ADDRESS`.")
        time.sleep(0.2)
    return len(workers)


def _check_workers(client: Any, inputs: Inputs) -> int:
    """How many workers there are, all with our versions and able to see the files."""
    sizes = {
        path: os.path.getsize(path)
        for files in inputs.files.values()
        for file in files
        if not remote.is_url(path := file.origin.path)
    }
    build = "fincli version {} (sources {}) with Polars {}"

    def probe() -> tuple[str, list[str]]:  # travels by value, so it runs where fincli is missing
        try:
            import polars

            from fincli import version
        except ImportError:
            return "no fincli", []
        unseen = [
            p for p, size in sizes.items() if not os.access(p, os.R_OK) or os.path.getsize(p) < size
        ]
        return build.format(version.__version__, version.checksum(), polars.__version__), unseen[:1]

    count = _wait_for_workers(client)
    _check_dask(client)
    ours = build.format(__version__, checksum(), pl.__version__)
    for worker, answer in sorted(client.run(probe, on_error="return").items()):
        if isinstance(answer, Exception):
            raise DataError(
                f"the worker {worker} can't tell its version ({first_line(answer)}). "
                "Install the same fincli and Dask on all."
            )
        theirs, unseen = answer
        if theirs != ours:
            raise DataError(
                f"the worker {worker} has {theirs}, but this is {ours}. Install the same on all."
            )
        if unseen:
            raise DataError(
                f"the worker {worker} can't see {unseen[0]}. Put the files where every worker "
                "finds them at the same path, or on S3."
            )
    return count


def _check_dask(client: Any) -> None:
    """Before any code is sent, which another Dask or Python may fail to load."""

    def spelt(versions: Any) -> str:
        packages = versions["packages"]
        python = ".".join(packages["python"].split(".")[:2])
        return f"Dask {packages['distributed']} on Python {python}"

    by_node = client.get_versions()
    others = {
        f"the worker {name}": versions for name, versions in sorted(by_node["workers"].items())
    }
    for name, versions in (others | {"the scheduler": by_node["scheduler"]}).items():
        if spelt(versions) != spelt(by_node["client"]):
            raise DataError(
                f"{name} has {spelt(versions)}, but this is {spelt(by_node['client'])}. "
                "Install the same on all."
            )


@contextmanager
def _connected(address: str, scratch: Scratch) -> Iterator[Any]:
    if address != "local" and ":" not in address:
        raise UsageError(
            f"--cluster {address!r} must be `local` or an address such as tcp://host:8786."
        )
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what we explain below
    warnings.filterwarnings("ignore", module="distributed")
    dask: Any = distributed
    try:
        with ExitStack() as stack:
            target = stack.enter_context(_local_cluster(scratch)) if address == "local" else address
            try:
                client = dask.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise DataError(
                    f"the scheduler at {address} can't be reached ({first_line(error)}). "
                    "Check the address, and that `dask scheduler` is running there."
                ) from None
            yield stack.enter_context(client)
    except (FincliError, BrokenPipeError):
        raise
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise DataError(
            f"the cluster at {address} failed ({first_line(error)}). "
            "See the scheduler's and the workers' logs, then run again."
        ) from None
    finally:
        logging.disable(logging.NOTSET)


def _local_cluster(scratch: Scratch) -> Any:
    loopback = "127.0.0.1"
    dask: Any = distributed
    return dask.LocalCluster(
        n_workers=pl.thread_pool_size(),
        threads_per_worker=1,
        env={"POLARS_MAX_THREADS": "1"},
        host=loopback,
        dashboard_address=f"{loopback}:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=scratch.folder,
        silence_logs=logging.CRITICAL,
    )
