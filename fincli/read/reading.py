"""Which column of a file is what, and how it is written. Files that are alike share a reading."""

import polars as pl
from msgspec import Struct, field

from fincli.contract.stream import (
    Needs,
    unique,
)
from fincli.read.columns.books import Side
from fincli.read.columns.identity import Identity
from fincli.read.columns.order_actions import Actions
from fincli.read.columns.order_money import NUMBERS
from fincli.read.columns.row_marks import RowMarks
from fincli.read.columns.row_roles import SIZES
from fincli.read.formats.table import Dtypes
from fincli.read.selection.where import Where
from fincli.read.values.times.rule import TimeRule
from fincli.read.vocabulary.layout import Events, Layout
from fincli.read.vocabulary.roles import BAR_ROLES

PRICES = ("price", "limit", "fill_price", "avg_price", "decision_price", *BAR_ROLES)


class Reading(Struct, frozen=True):
    needs: Needs
    layout: Layout
    roles: dict[str, str]  # to the column behind each
    time: TimeRule | None
    sides: tuple[Side, ...]
    groups: dict[str, str]  # a batch's name for each --by column, to the file's
    kept: dict[str, str]  # likewise for --keep
    where: Where | None
    marks: RowMarks
    identity: Identity | None
    order_time: TimeRule | None
    trade_price: str | None  # of a file that has trades among its quotes
    signed_sizes: bool  # a negative size is a sale
    cumulative_size: bool
    sort_levels: bool
    is_stamped_at_end: bool
    actions: Actions | None = None
    is_log: bool = False  # of orders, whose fills are the trades
    decimal_comma: bool = False
    in_32nds: frozenset[str] = frozenset()  # columns of prices
    price_scale: float | None = None
    lot_size: float | None = None
    unsigned_prices: bool = False  # their sign is that of the cash
    dtypes: Dtypes = field(default_factory=dict)  # the columns to load, and as what
    stored: dict[str, pl.DataType] = field(default_factory=dict)  # their types in the file
    is_newest_first: bool = False

    @property
    def prices(self) -> list[str]:
        return unique(self.roles[role] for role in PRICES if role in self.roles)

    @property
    def numbers(self) -> list[str]:
        """The columns that are read as numbers."""
        views = self.where.views if self.where else ()
        return [
            *self.prices,
            *(self.roles[role] for role in SIZES + NUMBERS if role in self.roles),
            *(column for side in self.sides if side.depth is not None for column in side.columns),
            *(column for _, column, view in views if view in ("number", "decimal")),
        ]

    @property
    def texts(self) -> list[str]:
        """The columns that are read as they are written."""
        views = self.where.views if self.where else ()
        return [
            *(name for role, name in self.roles.items() if role not in PRICES + SIZES + NUMBERS),
            *(column for side in self.sides if side.depth is None for column in side.columns),
            *(column for _, column, view in views if view != "number"),
            *self.groups.values(),
            *self.kept.values(),
            *self.marks.text_columns,
            *(self.actions.columns if self.actions else ()),
            *filter(None, [self.trade_price]),
        ]

    @property
    def events(self) -> Events | None:
        return self.layout.events if self.needs.kind == "events" else None

    @property
    def is_order_feed(self) -> bool:
        return bool(self.actions and self.actions.flow)

    @property
    def is_sequential(self) -> bool:
        return self.cumulative_size or (self.layout.blank_is_unchanged and bool(self.sides))
