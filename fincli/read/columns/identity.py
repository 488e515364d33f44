"""What tells one trade or bar from another, so that a repeat of it can be known."""

from collections.abc import Iterator

import polars as pl
from msgspec import Struct

from fincli.engine import buffers
from fincli.market.books.resting_orders import numbers_of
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


class Identity(Struct, frozen=True):
    """A trade has an `id`. A bar has none, but a time and perhaps some `series`."""

    id: str | None
    time: TimeRule | None  # where the run itself reads no times
    series: tuple[str, ...]
    settings: Settings

    def columns(self, raw: pl.DataFrame, names: Names) -> Iterator[pl.Series]:
        if self.id:
            yield _as_numbers(raw[self.id]).alias(OWN_ID)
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


def find_identity(binder: Binder, has_time: bool, *, of_bars: bool) -> Identity | None:
    """A FIX log's fills are told apart by `mark_fills`, and an order's events are no trades."""
    schema, layout = binder.table.schema, binder.layout
    has_none = of_bars or layout.name == "fix" or (layout.events and not layout.repeats_trades)
    column = None if has_none else _id_column(binder)
    if not (of_bars or column):
        return None
    time = None if has_time else spare_time(binder)
    if not of_bars:
        return Identity(column, time, (), binder.settings)
    series = [*binder.candidates("venue")[:1], *roles.named("series", schema)[:1]]
    return Identity(None, time, tuple(series), binder.settings) if has_time or time else None


def _id_column(binder: Binder) -> str | None:
    """A column that is only called `id` must also have a new value on most rows."""
    for name in binder.candidates("trade_id"):
        ids = [] if binder.table.schema[name].is_nested() else filled(binder.table.sample(name))
        least = 0.5 if roles.plain(name) == "id" else 0
        if "trade_id" in binder.settings.col or len(set(ids)) > least * len(ids):
            return name
    return None
