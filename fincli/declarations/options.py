"""The options of every command that reads files."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from os.path import isfile
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeAlias

from fincli.declarations.flags import Switch, Value, Values
from fincli.declarations.units import Names, items

if TYPE_CHECKING:
    import polars as pl


class ArrowStream(Protocol):
    """A table of pandas, pyarrow, DuckDB or the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Location: TypeAlias = str | PathLike[str]
Source: TypeAlias = "Location | Sequence[Location] | pl.DataFrame | pl.LazyFrame | ArrowStream"
Moment: TypeAlias = str | dt.date | dt.time

INPUT_NAMES = ("trades", "quotes", "orders", "fills")
SIDE_TABLES = ("fx", "multiplier")  # options that may name a file of numbers to look up
LAYOUTS_OF_BOOKS = ("updates", "levels", "order-events")  # so they go to --quotes, if it is given
FORMATS = ("csv", "tsv", "parquet", "arrow", "jsonl", "json", "xlsx", "table", "markdown")

# A value for every input, or values for single inputs: "quotes=10000", {"quotes": 10000}.
PerInput = str | float | Sequence[str] | Mapping[str, str | float] | None


@dataclass(kw_only=True, eq=False, repr=False)
class Options:
    """How to read the inputs, which rows to take, and what their times mean."""

    sym: Annotated[Names | None, Values("SYMS", "Only these symbols.", "Selection")] = None
    start: Annotated[
        Moment | None, Value("TIME", "Only rows at or after this time.", "Selection", ("--from",))
    ] = None
    end: Annotated[
        Moment | None, Value("TIME", "Only rows before this time.", "Selection", ("--to",))
    ] = None
    hours: Annotated[
        Names | None, Values("FROM-TO", "Only this part of each day: 09:30-16:00.", "Selection")
    ] = None
    calendar: Annotated[
        str | None,
        Value("CODE", "Only an exchange's regular sessions, in its zone: XNYS.", "Selection"),
    ] = None
    where: Annotated[
        str | None,
        Values("SQL", "Only rows that meet a condition on the file's columns.", "Selection"),
    ] = None

    tz: Annotated[
        str | dt.tzinfo | None, Value("ZONE", "The zone of buckets, --hours and output.", "Time")
    ] = None
    input_tz: Annotated[
        PerInput, Values("ZONE", "The zone of times that state none. Default: --tz.", "Time")
    ] = None
    day_start: Annotated[
        str | dt.time | None, Value("HH:MM", "When the trading day starts.", "Time")
    ] = None
    date: Annotated[
        str | dt.date | None, Value("DATE", "The date of times that have none.", "Time")
    ] = None

    col: Annotated[
        Names | Mapping[str, str] | None,
        Values("ROLE=COL", "The column for a role: price=Px, quotes.time=ts.", "Reading"),
    ] = None
    names: Annotated[
        PerInput, Values("COLS", "Column names for a file with no header.", "Reading")
    ] = None
    layout: Annotated[
        PerInput, Values("NAME", "A vendor's layout, a saved one (desk.toml), or none.", "Reading")
    ] = None
    price_scale: Annotated[
        PerInput,
        Values("N", "Prices are in fixed point: 10000 and 1e-4 both divide by 10,000.", "Reading"),
    ] = None
    lot_size: Annotated[
        PerInput, Values("N", "Sizes count lots of so many: 100, or quotes=100.", "Reading")
    ] = None
    all_rows: Annotated[
        bool, Switch("Keep the rows that are void, such as cancelled ones and totals.", "Reading")
    ] = False
    time_format: Annotated[
        PerInput, Values("FORMAT", "A strftime format, or dmy or mdy.", "Reading")
    ] = None
    time_unit: Annotated[
        PerInput, Values("UNIT", "Of times that are numbers: s, ms, us, ns or excel.", "Reading")
    ] = None
    sheet: Annotated[
        PerInput, Values("NAME", "The sheet or table of a file that has several.", "Reading")
    ] = None
    separator: Annotated[PerInput, Values("CHAR", "What separates cells.", "Reading")] = None
    decimal_comma: Annotated[
        bool | None,
        Switch(
            "Whether numbers read 1.234,5.",
            "Reading: yes or no",
            ("--decimal-comma/--no-decimal-comma",),
        ),
    ] = None
    encoding: Annotated[
        PerInput, Values("NAME", "Of the text: cp1251, gbk, utf-16.", "Reading")
    ] = None
    book_arrays: Annotated[
        str | None,
        Value(
            "SHAPE",
            "What 2 x 2 arrays hold: rows (prices, then sizes) or pairs.",
            "Reading",
            only_for="quotes",
        ),
    ] = None
    sort_levels: Annotated[
        bool | None,
        Switch(
            "Put each book's levels in order of price.",
            "Reading: yes or no",
            ("--sort-levels/--no-sort-levels",),
            "quotes",
        ),
    ] = None
    signed_sizes: Annotated[
        bool | None,
        Switch(
            "A negative size is a sale.",
            "Reading: yes or no",
            ("--signed-sizes/--no-signed-sizes",),
            "trades",
        ),
    ] = None
    cumulative_size: Annotated[
        bool | None,
        Switch(
            "Trades' sizes are the day's total so far.",
            "Reading: yes or no",
            ("--cumulative-size/--no-cumulative-size",),
            "trades",
        ),
    ] = None
    dedupe: Annotated[
        bool | None,
        Switch(
            "Of repeats, keep a trade's first row and a bar's last.",
            "Reading: yes or no",
            ("--dedupe/--no-dedupe",),
            "trades",
        ),
    ] = None
    bar_time: Annotated[
        str | None,
        Value(
            "EDGE",
            "Where bars are stamped: start or end. Default: by the heading.",
            "Reading",
            only_for="trades",
        ),
    ] = None
    strict: Annotated[bool, Switch("Fail at any warning, and write nothing.", "Output")] = False
    allow: Annotated[
        Names | None,
        Values("NAMES", "Take these findings as read: no-quote,price-step:ACME.", "Output"),
    ] = None
    skip_bad_rows: Annotated[bool, Switch("Skip and count rows that can't be read.", "Reading")] = (
        False
    )

    @property
    def side_files(self) -> dict[str, str]:
        """The paths that options give in place of pairs such as EUR=1.08."""
        given = {name: items(getattr(self, name, None)) for name in SIDE_TABLES}
        return {
            name: entries[0]
            for name, entries in given.items()
            if len(entries) == 1 and isfile(entries[0])
        }

    @property
    def selects_by_time(self) -> bool:
        return any(value is not None for value in (self.start, self.end, self.hours, self.calendar))

    @property
    def selects(self) -> bool:
        return self.selects_by_time or self.sym is not None or self.where is not None


@dataclass(kw_only=True, eq=False, repr=False)
class Inspection(Options):
    """The options of `inspect`."""

    save_layout: Annotated[
        Location | None, Value("FILE", "Write how the file was read, for --layout: desk.toml.")
    ] = None


def flag_of(option: str) -> str:
    return "--" + {"start": "from", "end": "to"}.get(option, option).replace("_", "-")


def for_input(value: PerInput, name: str) -> tuple[str | None, str | None]:
    """What an option says to the input called `name`, and what it says to all inputs."""
    if isinstance(value, Mapping):
        value = [f"{key}={setting}" for key, setting in value.items()]
    elif value is None:
        value = []
    elif isinstance(value, str) or not isinstance(value, Sequence):
        value = [str(value)]
    specific, general = None, []
    for entry in value:
        target, equals, setting = entry.partition("=")
        if not equals or target not in INPUT_NAMES + SIDE_TABLES:
            general.append(entry)
        elif target == name:
            specific = setting
    return specific, ",".join(general) or None
