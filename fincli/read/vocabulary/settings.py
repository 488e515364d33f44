"""The reading options as they bear on one input."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from msgspec import Struct, field

from fincli.contract.answers import Change
from fincli.contract.findings import Allowed, Finding
from fincli.contract.verdicts import Verdict

if TYPE_CHECKING:
    from fincli.read.formats.feed import Capture, Feed

AS_WRITTEN = "as written"  # times without their offsets
FLAGS_THAT_BORE = (
    "flags that bore"  # a fact of the remarks: pairs of an input's name (or None) and a flag
)


class Settings(Struct, frozen=True):
    name: str = "trades"
    is_main: bool = True
    col: Mapping[str, str] = field(default_factory=dict)
    saved_col: Mapping[str, str] = field(default_factory=dict)  # guessed once, so still in doubt
    names: tuple[str, ...] = ()
    layout: str | None = None
    saved_layout: str | None = None
    price_scale: float | None = None
    lot_size: float | None = None
    all_rows: bool = False
    time_format: str | None = None
    time_unit: str | None = None
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal_comma: bool | None = None
    book_arrays: str | None = None
    tz: str | None = None
    clock: str | None = None  # the zone, or AS_WRITTEN, that the first input's offsets stand for
    input_tz: str | None = None
    date: int | None = None
    overnight_from: int = 0  # --day-start, if the run's times of day pass midnight
    where: str | None = None
    joined_symbol: str | None = None  # the main input's, which serves any that has its parts
    signed_sizes: bool | None = None
    cumulative_size: bool | None = None
    sort_levels: bool | None = None
    dedupe: bool | None = None
    bar_time: str | None = None
    nbbo: bool = False
    clean: bool = False
    every: int | None = None
    allowed: Allowed = Allowed()
    mends: tuple[Finding, ...] = ()  # that the run has found for this input
    sample_lines: int = 250
    capture: "tuple[Feed, Capture] | None" = None  # where its files are one feed's messages

    @property
    def aim(self) -> str:
        """The input's name as its findings have it."""
        return "" if self.is_main else self.name

    def is_mended(self, option: str) -> bool:
        return any(change.option == option for mend in self.mends for change in mend.fix)

    def mended_to(self, option: str) -> str:
        changes = (change for mend in self.mends for change in mend.fix)
        return next((str(change.value) for change in changes if change.option == option), "")

    def undoes(self, mend: Finding) -> bool:
        """Whether the user has taken a mend back, or has made its choice already."""
        if mend.verdict != Verdict.MEND:
            return False
        undoing = (change for answer in mend.answers for change in answer.changes)
        return self.allowed.covers(mend.name, mend.symbol) or any(map(self._has_chosen, undoing))

    def _has_chosen(self, change: Change) -> bool:
        if change.option == "col":
            return change.key.rpartition(".")[2] in self.col
        given = getattr(self, change.option, None)
        return (
            given == change.value if change.option in ("all_rows", "layout") else given is not None
        )

    def col_flag(self, role: str) -> str:
        """The option that names the column for a role in this input."""
        return f"--col {role}" if self.is_main else f"--col {self.name}.{role}"

    def aimed(self, flag: str, value: str) -> str:
        """A flag that takes an input's name, as it is typed for this one."""
        return f"{flag} {value}" if self.is_main else f"{flag} {self.name}={value}"
