"""What all the inputs of a run share."""

import dataclasses
from collections.abc import Callable

from msgspec import Struct, field
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.sessions import zone_of
from fincli.declarations.options import Options
from fincli.engine.attempt import Attempt
from fincli.read.sources.files import File, Scratch
from fincli.read.values.keys import Names

Progress = Callable[[str, float], None]  # an input's name, and the share of it that has been read


class Share(Struct, frozen=True):
    """The part of the work that one of `count` tasks does: every nth symbol, or a run of files."""

    index: int = 0
    count: int = 1
    by_symbol: bool = False

    def of(self, files: list[File]) -> list[File]:
        start, end = (len(files) * n // self.count for n in (self.index, self.index + 1))
        return files if self.by_symbol else files[start:end]


class Context(Struct):
    options: Options
    scratch: Scratch
    remarks: Remarks
    checks: list[Callable[[Remarks], None]]
    run: Attempt
    has_other_inputs: bool = False
    share: Share = field(default_factory=Share)
    progress: Progress | None = None
    lacks_zone: Callable[[], bool] = bool  # whether any input has times with no zone
    is_trial: bool = False  # so that only the first batch is read
    is_silent: bool = False  # of a pass whose remarks nobody sees
    names: Names = field(default_factory=Names)

    def without_selection(self) -> "Context":
        options = dataclasses.replace(
            self.options, sym=None, start=None, end=None, hours=None, where=None, skip_bad_rows=True
        )
        options = dataclasses.replace(options, calendar=None, tz=zone_of(self.options))
        return replace(
            self, options=options, remarks=self.remarks.muted(), checks=[], progress=None
        )
