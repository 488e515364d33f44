"""Telling users when a run will be slow for want of compiled kernels."""

import os

import polars as pl

from fincli import kernels
from fincli.contract.remarks import Remarks
from fincli.read.sources.files import File

_LARGE = 5 * 2**20  # bytes, from which interpreting takes seconds


def warn_if_interpreted(files: list[File], remarks: Remarks) -> None:
    why = kernels.WHY_INTERPRETED
    if why is None:
        return
    sizes = (os.path.getsize(f.path) if os.path.exists(f.path) else _LARGE for f in files if f.path)
    frames = (f.frame.select(pl.len()).collect().item() for f in files if f.frame is not None)
    if why == kernels.STALE or sum(sizes) + 20 * sum(frames) >= _LARGE:
        remedy = (
            "Install"
            if why == kernels.STALE
            else "Add Python's headers (python3-dev), then install"
        )
        remarks.warn_at_once(
            "slow-kernels",
            f"fincli's kernels are interpreted, and hundreds of times slower, since {why}. "
            f"{remedy} fincli again to compile them",
        )
