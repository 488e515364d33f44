"""Short loops over numbers, for what is sequential or would cost Polars several passes.

Each file is plain Python that Cython can also compile. The build joins them into one extension,
which then answers to each file's name. Without it the files run as they are, far more slowly.
"""

import importlib
import sys

from fincli.kernels.sources import C_TYPES, digest, kernel_files


def _use_compiled() -> str | None:
    """Why the kernels must be interpreted, if they must."""
    try:
        compiled = importlib.import_module(f"{__name__}._compiled")
    except ImportError:
        return "they were not compiled when fincli was installed"
    if digest() != compiled.DIGEST:
        return STALE
    names = [path.stem for path in (C_TYPES, *kernel_files())]
    sys.modules.update({f"{__name__}.{name}": compiled for name in names})
    return None


STALE = "they have changed since they were compiled"
WHY_INTERPRETED = _use_compiled()
