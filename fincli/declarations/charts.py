"""What to draw for a result. Column names may be patterns such as `vwap*`."""

from msgspec import Struct


class Lines(Struct, frozen=True):
    """Values through time, or bars where the result has a row for each group."""

    title: str
    values: tuple[str, ...]
    unit: str
    faint: str | None = None  # drawn behind the values
    beneath: tuple[str, ...] = ()  # the first of these that the result has, as bars below
    apart: tuple[str, ...] = ()  # columns whose values each get a line
    bands: tuple[str, str] | None = None  # how the names of a shaded band's two edges begin
    interval: tuple[str, str] | None = None  # the columns that bound the last value's bar
    around_zero: bool = False
    dots: bool = False
    cumulative: bool = False  # the running sum is drawn


class Events(Struct, frozen=True):
    """Rows as marks on the best level's resting size."""

    title: str


class Curve(Struct, frozen=True):
    """Means against the column `along`, or else against the horizons in the values' names."""

    title: str
    values: tuple[str, ...]
    unit: str
    along: str | None = None
    weight: str | None = None


class Ladder(Struct, frozen=True):
    title: str


class Histogram(Struct, frozen=True):
    title: str
    value: str
    unit: str
    counted: str = "orders"


class Profile(Struct, frozen=True):
    """The volume at each price, sideways."""

    title: str
    step: float


class HeatMap(Struct, frozen=True):
    """The size at each price through time, from the columns of `book`."""

    title: str


class Alerts(Struct, frozen=True):
    """A panel for each row, with the orders and fills around it."""

    title: str


Chart = Alerts | HeatMap | Lines | Events | Curve | Ladder | Histogram | Profile
