"""How much is held at once. Results never depend on these; tests shrink them to prove it."""

import math

import polars as pl

from fincli.contract.stream import Frames

BATCH_ROWS = 500_000
BATCH_CELLS = 3_000_000  # fewer rows where many columns are read
FEWEST_ROWS = 4_000  # with fewer, the cost of a call for each column outweighs the work
BLOCK_BYTES = 12 * 2**20  # of text
SORT_ROWS = 1_000_000  # sorted in memory before spilling
OPEN_BUCKETS = 200_000  # summed in place before they are handed on
LIMB_ROWS = 2**22  # summed in floats, which is the most that they add up exactly
SPILL_ROWS = 16_000  # what a merge holds of each spilled run
LAG_ROWS = 1_500_000  # between the first and last reader of one pass, kept in memory
ASKED_ROWS = 2_500_000  # moments for which a report seeks quotes in one pass
TAIL_ROWS = 1_000_000  # of a moving window, kept in memory


def rows_for(cells: int) -> int:
    """The rows in a batch, when each takes about `cells` numbers."""
    return min(BATCH_ROWS, max(FEWEST_ROWS, BATCH_CELLS // cells))


def in_slices(frames: Frames, growth: int = 1) -> Frames:
    """Batches cut smaller, for a step that needs `growth` numbers for each one that it gets."""
    for frame in frames:
        yield from cut(frame, rows_for(frame.width * growth))


def cut(frame: pl.DataFrame, rows: int) -> Frames:
    """Even slices of about `rows`: of up to a quarter more, where that makes them fewer."""
    count = math.ceil(frame.height / rows / 1.25)
    return frame.iter_slices(math.ceil(frame.height / count)) if count > 1 else iter([frame])


def in_batches(frames: Frames) -> Frames:
    """Small frames of the same columns, joined so that each is worth its calls."""
    waiting: list[pl.DataFrame] = []
    rows = 0
    for frame in frames:
        waiting.append(frame)
        rows += frame.height
        if rows >= rows_for(4 * frame.width):
            yield pl.concat(waiting, how="diagonal_relaxed", rechunk=True)
            waiting, rows = [], 0
    if waiting:
        yield pl.concat(waiting, how="diagonal_relaxed", rechunk=True)
