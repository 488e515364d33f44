"""What a measure's class is made of.

Each base has a docstring and no `__init__`, since `dataclass` is slow to generate either.
"""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from fincli.declarations import units
from fincli.declarations.charts import Chart
from fincli.declarations.flags import Switch, Value, Values
from fincli.declarations.options import Options, Source
from fincli.declarations.units import Duration, Names
from fincli.errors import UsageError

if TYPE_CHECKING:  # these load Polars, which `fincli --version` does without
    from fincli.engine.attempt import Attempt
    from fincli.engine.plan import Plan

# The tallies that --fail-on-match looks at.
MATCHES, EVENTS = "rows that match", "events found"

AcrossDays = Annotated[bool, Switch("Pool all days' buckets by time of day.", "Groups")]


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class Measure(Options, ABC):
    """A command. Its fields are its flags and keywords, and its docstring begins with its help."""

    examples: ClassVar[tuple[str, ...]]  # what follows the command's name
    reads: ClassVar[str]  # what the main input holds
    other_inputs: ClassVar[tuple[str, ...]] = ()  # the options that name further inputs
    takes_state: ClassVar[bool] = False
    finds_events: ClassVar[bool] = False  # and tallies them, since a row of its rates may have none
    shows_hours: ClassVar[bool] = False  # of the day, whatever its flags

    having: Annotated[
        str | None, Values("SQL", "Only the results that meet a condition.", "Output")
    ] = None

    @property
    def alerts_on(self) -> str:
        return EVENTS if self.finds_events and self.having is None else MATCHES

    @property
    def command(self) -> str:
        return type(self).__module__.rpartition(".")[2].replace("_", "-")

    @property
    def needs_later_rows(self) -> bool:
        return False

    @abstractmethod
    def plan(self, run: "Attempt") -> "Plan": ...

    @abstractmethod
    def chart(self) -> Chart: ...


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class Keeping:
    """Of a measure whose rows may carry columns of its input."""

    keep: Annotated[
        Names | None, Values("COLS", "Carry these input columns into each row.", "Groups")
    ] = None

    @property
    def kept_columns(self) -> tuple[str, ...]:
        return tuple(units.items(self.keep))


def groups_named(by: Names | None) -> tuple[str, ...] | None:
    """The names given to --by; None where the default holds."""
    return None if by is None else tuple(n for n in units.items(by) if n.lower() != "none")


class Windowed:
    """Of a measure that may have a row for each bucket of time."""

    window: Duration | None
    across_days: bool = False

    @property
    def bucket_length(self) -> int | None:
        """Nanoseconds in a bucket; None without --window, or for `all`."""
        if self.window is None or self.window == "all":
            return None
        return units.bucket_length(self.window)


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class Grouping(Keeping, Windowed):
    """Of a measure that has totals by group and by bucket of time."""

    by: Annotated[
        Names | None,
        Values("COLS", "Group by roles or columns; none pools. Default: sym.", "Groups"),
    ] = None
    window: Annotated[
        Duration | None,
        Value("SPAN", "Clock-aligned buckets: 500ms, 1m, 1d, 1mo, 1q, 1y, or all.", "Groups"),
    ] = None
    fill_gaps: Annotated[bool, Switch("Also give the empty buckets within each day.", "Groups")] = (
        False
    )

    across_days: AcrossDays = False

    @property
    def groups(self) -> tuple[str, ...] | None:
        return groups_named(self.by)

    def refuse_keep(self) -> None:
        if self.keep:
            raise UsageError("--keep goes with results that have a row for each input row.")


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class ReadsQuotes(Measure):
    """A measure with quotes or a book among its inputs."""

    nbbo: Annotated[bool, Switch("Make one best quote of the venues' quotes.", "Quotes")] = False
    clean: Annotated[
        bool, Switch("Leave out crossed and very wide quotes, and stray trades.", "Quotes")
    ] = False


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class OfBooks(ReadsQuotes):
    """A measure whose main input is quotes or a book."""

    reads = "quotes"
    takes_state = True

    every: Annotated[
        Duration | None, Value("SPAN", "Take the book as it stood at each multiple: 1s.", "Quotes")
    ] = None


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class OfSnapshots(Grouping, OfBooks):
    """A measure of each snapshot, or its mean over time."""


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class AgainstQuotes(ReadsQuotes):
    """A measure of rows against the quotes that prevailed at their times."""

    quotes: Annotated[
        "Source | None", Values("FILES", "Quotes or a book; may be repeated.", "Quotes")
    ] = None
    max_quote_age: Annotated[
        Duration | None, Value("SPAN", "Treat an older quote as none.", "Quotes")
    ] = None
    quote_lag: Annotated[
        Duration | None,
        Value("SPAN", "Take the quote this long before; 1ns is strictly earlier.", "Quotes"),
    ] = None
    quotes_where: Annotated[
        str | None, Values("SQL", "Only quotes that meet a condition on their columns.", "Quotes")
    ] = None

    @property
    def how_to_give_quotes(self) -> str:
        return f"Give them with --quotes, as in: fincli {self.command} {self.examples[0]}"


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class OfOrders(Keeping, AgainstQuotes):
    """A measure of orders and their fills."""

    reads = "orders"

    fills: Annotated["Source | None", Values("FILES", "The fills, if the orders lack them.")] = None

    fills_where: Annotated[
        str | None, Values("SQL", "Only those --fills that meet a condition.", "Selection")
    ] = None

    orders: Annotated[
        str | None, Value("KIND", "Of a log that has both, judge each parent or each child.")
    ] = None

    def __post_init__(self) -> None:
        if self.quotes is None:
            raise UsageError(f"orders are measured against quotes. {self.how_to_give_quotes}")


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class InMoney(Grouping, OfOrders):
    """A measure of orders whose results are money."""

    horizon: Annotated[
        units.Durations | None, Values("SPANS", "Markouts after each fill: 1s,1m or -1m.")
    ] = None
    multiplier: Annotated[
        units.Pairs | float | None,
        Values("N", "Money is size x price x this: 100, ESH4=50,NQH4=20, or a file.", "Money"),
    ] = None
    currency: Annotated[str | None, Value("CODE", "Convert all money to this: USD.", "Money")] = (
        None
    )
    fx: Annotated[
        units.Pairs | None,
        Values("RATES", "What one unit is worth in --currency: JPY=0.0064, or a file.", "Money"),
    ] = None

    def _check_money(self) -> None:
        if self.fx is not None and self.currency is None:
            raise UsageError(
                "--fx gives rates, so name the currency that they are in: --currency USD."
            )
        for name, path in self.side_files.items():
            setattr(self, name, os.path.abspath(path))  # workers start in other folders

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_money()


@dataclass(kw_only=True, init=False, eq=False, repr=False)
class OfOrderEvents(Measure):
    """A measure of what accounts do with their orders."""

    reads = "orders"
    takes_state = True

    by: Annotated[
        Names | None,
        Values("COLS", "Group by roles or columns; none pools. Default: account,sym.", "Groups"),
    ] = None

    @property
    def groups(self) -> tuple[str, ...] | None:
        return groups_named(self.by)
