"""The two kinds of check: a judge of a file's profile, and a watcher of an input's batches."""

from collections.abc import Callable, Iterable
from typing import Literal

import polars as pl
from msgspec import Struct

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames, Needs, Shape, Stream
from fincli.declarations.options import Options
from fincli.engine.attempt import Attempt
from fincli.engine.carry import Carry
from fincli.read.checks.profile import Profile
from fincli.read.columns.binding import Binder
from fincli.read.reading import Reading
from fincli.read.vocabulary.settings import Settings

Findings = Iterable[Finding]
KINDS = ("trades", "quotes", "orders", "fills", "events")


class Judge(Struct, frozen=True):
    name: str
    judge: Callable[[Profile], Findings]
    kinds: tuple[str, ...] = ("trades",)  # of input
    # "none" needs only the header and the layout, and so is asked of every file.
    rows: Literal["none", "first", "further"] = "first"
    is_of_columns: bool = False  # so that rows which the run leaves out are evidence too


class Watched(Struct, frozen=True):
    """An input, as its watchers know it."""

    stream: Stream  # for a second look, where the first has given cause for one
    needs: Needs
    settings: Settings
    reading: Reading  # of its first file
    columns: list[str]  # all that this file has
    binder: Binder
    options: Options  # of the whole run
    has_other_inputs: bool
    run: Attempt
    share: int  # which of a cluster's tasks reads it
    # For some rows, the cells of the unused columns that are mostly 0, 1 or blank.
    stated: Callable[[list[int]], Iterable[tuple[int, str, str]]]


class Watcher:
    """What it learns goes into the remarks, which add up over threads and a cluster's workers."""

    name = ""

    def __init__(self, watched: Watched) -> None:
        self.watched, self.settings = watched, watched.settings
        self.shape: Shape = watched.stream.shape
        self.spared = watched.settings.allowed.symbols(self.name) if self.shape.has("sym") else []

    def in_order(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool) -> Frames:
        """Each pass over the input goes through this, which may mend its rows."""
        return frames

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        """Some rows that count, on any thread."""

    def finish(self, remarks: Remarks) -> None:
        """After the last row of the run."""

    def judged(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Without the symbols that --allow spares."""
        return frame.filter(~pl.col("sym").is_in(self.spared)) if self.spared else frame

    def mend(self, *mends: Finding) -> None:
        standing = (mend for mend in mends if not self.settings.undoes(mend))
        self.watched.run.mend(*(mend.of_input(self.settings.aim) for mend in standing))
