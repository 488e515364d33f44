"""Options that commands share. Each is a flag of the same name, but for --from and --to."""

import datetime as dt
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

from fincli import units
from fincli.errors import UsageError
from fincli.records import keyword_record
from fincli.units import Duration, Names

if TYPE_CHECKING:
    import polars as pl

Location: TypeAlias = str | PathLike[str]
Source: TypeAlias = "Location | Sequence[Location] | pl.DataFrame | pl.LazyFrame"

INPUT_NAMES = ("trades", "quotes", "orders", "fills")
FORMATS = ("csv", "tsv", "parquet", "arrow", "jsonl", "json", "table", "markdown")

# A value for every input, or values for single inputs: "quotes=10000", {"quotes": 10000}.
PerInput = str | float | Sequence[str] | Mapping[str, str | float] | None


@keyword_record
class Options:
    """How to read the inputs, which rows to take, and what their times mean."""

    col: Names | Mapping[str, str] | None = None
    names: PerInput = None
    layout: PerInput = None
    price_scale: PerInput = None
    time_format: PerInput = None
    time_unit: PerInput = None
    separator: PerInput = None
    encoding: PerInput = None
    decimal_comma: bool | None = None
    book_arrays: str | None = None
    skip_bad_rows: bool = False

    sym: Names | None = None
    start: str | dt.date | dt.time | None = None
    end: str | dt.date | dt.time | None = None
    hours: Names | None = None
    where: str | None = None

    tz: str | dt.tzinfo | None = None
    input_tz: PerInput = None
    day_start: str | dt.time | None = None
    date: str | dt.date | None = None

    @property
    def selects_by_time(self) -> bool:
        return any(value is not None for value in (self.start, self.end, self.hours))

    @property
    def selects(self) -> bool:
        return self.selects_by_time or self.sym is not None or self.where is not None


@keyword_record
class Keeping:
    keep: Names | None = None

    @property
    def kept(self) -> tuple[str, ...]:
        return tuple(units.items(self.keep))


@keyword_record
class Grouping(Keeping):
    by: Names | None = None
    window: Duration | None = None

    @property
    def groups(self) -> tuple[str, ...] | None:
        """The names given to --by; None where the default holds."""
        if self.by is None:
            return None
        return tuple(name for name in units.items(self.by) if name.lower() != "none")

    @property
    def bucket_length(self) -> int | None:
        """Nanoseconds in a bucket; None without --window, or for `all`."""
        if self.window is None or self.window == "all":
            return None
        return units.duration(self.window, "--window")

    def refuse_keep(self) -> None:
        if self.keep:
            raise UsageError("--keep goes with results that have a row for each input row.")


def for_input(value: PerInput, name: str) -> tuple[str | None, str | None]:
    """What an option says to the input called `name`, and what it says to all inputs."""
    if isinstance(value, Mapping):
        value = [f"{key}={setting}" for key, setting in value.items()]
    elif value is None:
        value = []
    elif isinstance(value, str) or not isinstance(value, Sequence):
        value = [str(value)]
    own, general = None, []
    for entry in value:
        target, equals, setting = entry.partition("=")
        if not equals or target not in INPUT_NAMES:
            general.append(entry)
        elif target == name:
            own = setting
    return own, ",".join(general) or None
