"""The `fincli` process: how it is set up, and how it ends."""

import ctypes
import gc
import os
import signal
import sys
from contextlib import suppress

_CORES = os.cpu_count() or 2

# Read by Polars as it loads. By default it decodes some ten row groups ahead, and its allocator
# gives large buffers back to the system only to fault them in again for the next batch.
_ENVIRONMENT = {
    "POLARS_ROW_GROUP_PREFETCH_SIZE": str(min(4, max(2, _CORES // 2))),
    "POLARS_ROW_GROUP_PREFETCH_KBYTES_BUDGET": str(1024 * min(8, _CORES) ** 2),  # for wide files
    "POLARS_DEFAULT_LINEARIZER_BUFFER_SIZE": "1",
    "POLARS_DEFAULT_DISTRIBUTOR_BUFFER_SIZE": "1",
    "POLARS_ENGINE_AFFINITY": "in-memory",  # for one batch, streaming only costs time
    "_RJEM_MALLOC_CONF": "narenas:1,oversize_threshold:0",
    "OPENBLAS_NUM_THREADS": "1",  # pyarrow loads NumPy if it is there, whose threads then spin
}

_MALLOC_OPTIONS = {-1: 64 * 2**20, -3: 32 * 2**20, -8: 1}  # trim and mmap thresholds, and arenas

# These take all their rows through one step after another, so what a step frees must go back.
_COMMANDS_IN_STEPS = (["report"], ["tca"])
_ENVIRONMENT_IN_STEPS = _ENVIRONMENT | {
    "_RJEM_MALLOC_CONF": _ENVIRONMENT["_RJEM_MALLOC_CONF"] + ",dirty_decay_ms:50,muzzy_decay_ms:0"
}
_MALLOC_OPTIONS_IN_STEPS = _MALLOC_OPTIONS | {-1: 8 * 2**20, -3: 4 * 2**20}


def _terminate(number: int, _: object) -> None:
    raise SystemExit(128 + number)


def _keep_freed_memory(options: dict[int, int]) -> None:
    """Stop the C allocator from giving back memory that the next batch would fault in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, value in options.items():
            mallopt(option, value)


def main() -> None:
    is_in_steps = sys.argv[1:2] in _COMMANDS_IN_STEPS
    _keep_freed_memory(_MALLOC_OPTIONS_IN_STEPS if is_in_steps else _MALLOC_OPTIONS)
    for name, value in (_ENVIRONMENT_IN_STEPS if is_in_steps else _ENVIRONMENT).items():
        os.environ.setdefault(name, value)
    gc.set_threshold(200_000)  # collecting while Polars is imported costs a tenth of a short run
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _terminate)
    code = 0
    try:
        from fincli.cli.app import build_app  # only now, so that the collector leaves it alone too

        build_app(sys.argv[1:])(prog_name="fincli")
    except SystemExit as leaving:
        code = leaving.code if isinstance(leaving.code, int) else 1
    except KeyboardInterrupt:
        code = 130
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # All is written and cleaned up. Don't wait for batches that threads were reading ahead.
    os._exit(code)
