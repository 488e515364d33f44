"""What tells one trade or bar from another, so that a repeat of it can be known."""

from collections.abc import Iterator

import polars as pl
from msgspec import Struct

from fincli.contract.stream import unique
from fincli.engine import buffers
from fincli.engine.ids import numbers_of
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import spare_time
from fincli.read.values.cells import filled
from fincli.read.values.ids import read_ids
from fincli.read.values.keys import Names
from fincli.read.values.times.rule import TimeRule
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings

# A batch's columns. An id of 0 is none.
OWN_ID, OWN_TIME, OWN_SERIES = "~own id", "~own stamp", "~own series "
OWN_ORDER = "~own order"
_MOST_SERIES = 12
_FLAGS = {"true", "false", "0", "1", "y", "n", "t", "f", "yes", "no"}


class Identity(Struct, frozen=True):
    """A trade has an `id`, and a bar a time. Either is so only within its `series`."""

    id: str | None
    time: TimeRule | None  # where the run itself reads no times
    series: tuple[str, ...]
    settings: Settings
    order: str | None = None  # two of a desk's orders that meet share a trade's id

    @property
    def text_columns(self) -> list[str]:
        return [*filter(None, [self.id, self.order]), *self.series]

    def columns(self, raw: pl.DataFrame, names: Names) -> Iterator[pl.Series]:
        if self.id:
            yield _as_numbers(raw[self.id]).alias(OWN_ID)
        if self.order:
            yield _as_numbers(raw[self.order]).alias(OWN_ORDER)
        if self.time:
            yield self.time.read_leniently(raw, self.settings).alias(OWN_TIME)
        for nth, column in enumerate(self.series):
            yield names.keys_in(raw, column).alias(f"{OWN_SERIES}{nth}")


def _as_numbers(ids: pl.Series) -> pl.Series:
    """Whole numbers as they are, so that they still rise, and any other text as a fingerprint."""
    if ids.dtype.is_integer():
        return ids.cast(pl.Int64, wrap_numerical=True)
    texts = read_ids(ids)
    numbers = texts.cast(pl.Int64, strict=False)
    if (places := (numbers.is_null() & (texts != "")).arg_true()).len():
        numbers = numbers.scatter(
            places, buffers.column(buffers.cast(numbers_of(texts[places]), "q"))
        )
    return numbers


def find_identity(binder: Binder, columns: dict[str, str], *, has_time: bool) -> Identity | None:
    """A FIX log's fills are told apart as they are settled, and an order's events are no trades."""
    schema, layout, of_bars = binder.table.schema, binder.layout, "close" in columns
    are_events = layout.events and not (layout.repeats_trades or layout.events.lists_trades)
    has_none = of_bars or layout.name == "fix" or are_events
    column = None if has_none else _id_column(binder)
    if not (of_bars or column):
        return None
    time, venue = None if has_time else spare_time(binder), binder.candidates("venue")[:1]
    if not of_bars:
        orders = [] if layout.repeats_trades else binder.candidates("order_id")
        order = next((n for n in orders if n != column and not schema[n].is_nested()), None)
        return Identity(column, time, tuple(venue), binder.settings, order)
    series = [*venue, *roles.named("series", schema)[:1]]
    series += _parting_column(binder, columns, series)
    return Identity(None, time, tuple(series), binder.settings) if has_time or time else None


def _parting_column(binder: Binder, columns: dict[str, str], series: list[str]) -> list[str]:
    """A column, such as a feed or a pool, under which bars of one time are of different series."""
    table = binder.table
    labels = [
        name
        for name, dtype in table.schema.items()
        if not (dtype.is_nested() or dtype.is_float() or name in (*columns.values(), *series))
        and 1 < len(values := {text.lower() for text in table.sample(name)}) <= _MOST_SERIES
        and not (values <= _FLAGS or any(":" in text or "." in text for text in values))
    ]
    if not labels or (time := spare_time(binder)) is None:
        return []
    keys = unique(time.columns, series, [columns["sym"]] if "sym" in columns else [])
    opens = columns.get("open", columns["close"])
    rows = table.first_rows(unique(keys, labels, [opens]))
    # A bar that is sent again as it grows keeps its open.
    if rows.n_unique(keys) == rows.n_unique([*keys, opens]):
        return []
    parting = (name for name in labels if rows.n_unique(unique(keys, [name])) == rows.height)
    return [name for name in parting if 2 * rows[name].n_unique() <= rows.height][:1]


def _id_column(binder: Binder) -> str | None:
    """A column that is only called `id` must also have a new value on most rows."""
    for name in binder.candidates("trade_id"):
        ids = [] if binder.table.schema[name].is_nested() else filled(binder.table.sample(name))
        least = 0.5 if roles.plain(name) == "id" else 0
        # A capture's first rows may all be of its book, and so have no ids.
        is_stated = binder.layout.repeats_trades and "trade_id" in binder.layout.columns
        if is_stated or "trade_id" in binder.settings.col or len(set(ids)) > least * len(ids):
            return name
    return None
