"""Sorted rows, cut so that no group lies in two frames."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.stream import Frames
from fincli.engine.sorter import stack


def whole_groups(frames: Frames, keys: Sequence[str]) -> Frames:
    waiting = next(frames)
    for frame in frames:
        rows = stack([waiting, frame])
        is_last = pl.all_horizontal(pl.col(key).eq_missing(pl.col(key).last()) for key in keys)
        waiting = rows.filter(is_last)
        yield rows.head(rows.height - waiting.height)
    yield waiting
