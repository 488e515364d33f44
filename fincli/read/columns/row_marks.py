"""Which of a file's rows are of the kind that a run wants, and which are void."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl
from msgspec import Struct

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import IS_FIRM, IS_TRADE, Needs
from fincli.read.columns.binding import Binder
from fincli.read.columns.busts import mark_busted
from fincli.read.columns.by_values import is_blank_or_zero, sides_in, text_columns
from fincli.read.columns.databento_repeats import mark_each_trade_once
from fincli.read.values.cells import as_text, matches, trimmed
from fincli.read.values.keys import Names
from fincli.read.values.row_kinds import (
    is_movement,
    lists_movements,
    may_be_a_movement,
    may_mark_kinds,
)
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Void

KIND_IN = "~kind in "  # before the name of a column that may mark kinds of row, in a batch
Marked = tuple[str, tuple[str, ...]]  # a column, and the values that mark a row (none: any value)

_NO_EXECUTIONS = finding(
    "derived-rows",
    "deposits, dividends, subtotals and other rows that are no executions, left out",
    answer("keeps them", all_rows=True),
)


class LeftOut(Struct, frozen=True):
    """The rows that a mend leaves out."""

    column: str
    value: str
    mend: Finding
    spared: tuple[str, ...]  # symbols


class RowMarks(Struct, frozen=True):
    of_kind: Marked | None = None  # the rows of the run's kind
    void: tuple[tuple[str, Void], ...] = ()  # as the vendor marks them, each with its column
    left_out: tuple[LeftOut, ...] = ()
    trades: Marked | None = None  # among quotes
    firm: Marked | None = None
    gap: tuple[str, int] | None = None  # a column, and its bit for a gap in the feed
    movements: tuple[str, ...] = ()  # columns that tell deposits and the like from trades
    terms: tuple[str, ...] = ()  # the columns of price and size, which every execution has
    kinds: tuple[str, ...] = ()  # columns in which a new kind of row would show

    @property
    def text_columns(self) -> list[str]:
        marked = filter(None, (self.of_kind, self.trades, self.firm, *self.void))
        return [
            *(m[0] for m in marked),
            *(rows.column for rows in self.left_out),
            *self.movements,
            *self.kinds,
        ]

    def standing(
        self, raw: pl.DataFrame, sym: str | None, names: Names, remarks: Remarks
    ) -> pl.DataFrame:
        if self.of_kind:
            raw = raw.filter(_is_marked(raw, *self.of_kind))
        for column, void in self.void:
            if count := (is_void := matches(raw[column], void.pattern)).sum():
                remarks.count_in_note(f"{void.what}, left out (--all-rows keeps them)", count)
                raw = raw.filter(~is_void)
        for column in self.movements:
            is_other = self._are_movements(raw, names.keys_in(raw, column))
            if count := is_other.sum():
                remarks.add(_NO_EXECUTIONS, count)
                raw = raw.filter(~is_other)
        for rows in self.left_out:
            is_void = names.keys_in(raw, rows.column).is_in([rows.value])
            if sym and rows.spared:
                is_void &= ~trimmed(raw[sym]).is_in(rows.spared)
            if count := is_void.sum():
                remarks.add(rows.mend, count)
                raw = raw.filter(~is_void)
        return raw

    def _are_movements(self, raw: pl.DataFrame, kinds: pl.Series) -> pl.Series:
        """By their word, or by a word that is no trade's where a price or a size is lacking."""
        words = kinds.unique().to_list()
        is_other = kinds.is_in([*filter(is_movement, words)])
        if doubtful := [*filter(may_be_a_movement, words)]:
            for term in self.terms:
                is_other |= is_blank_or_zero(raw[term]) & kinds.is_in(doubtful)
        return is_other

    def columns(self, raw: pl.DataFrame, names: Names, remarks: Remarks) -> Iterator[pl.Series]:
        if self.gap:
            gaps = ((raw[self.gap[0]].cast(pl.Int64, strict=False) & self.gap[1]) != 0).sum()
            remarks.count("feed-gap", "rows that their vendor flags as following a gap", gaps)
        if self.trades:
            yield _is_marked(raw, *self.trades).alias(IS_TRADE)
        if self.firm:
            yield trimmed(raw[self.firm[0]]).is_in(self.firm[1]).alias(IS_FIRM)
        for column in self.kinds:
            yield names.keys_in(raw, column).alias(KIND_IN + column)


def _is_marked(raw: pl.DataFrame, column: str, marks: tuple[str, ...]) -> pl.Series:
    text = as_text(raw[column])
    return (text.is_in(marks) if marks else text != "").fill_null(False)


def bind_marks(
    binder: Binder, needs: Needs, columns_by_role: dict[str, str], grouped: list[str]
) -> RowMarks:
    layout, settings = binder.layout, binder.settings
    kind, marked = "quotes" if needs.kind == "events" else needs.kind, partial(_marked, binder)
    each_trade_once = mark_each_trade_once(binder) if kind == "trades" else None
    has_gaps = needs.kind == "quotes" and layout.gap_flag
    movements = _movement_columns(binder, kind, columns_by_role)
    if needs.actions:  # which say what each row is
        return RowMarks()
    return RowMarks(
        of_kind=each_trade_once or marked(kind),
        void=() if settings.all_rows else tuple(_void_by_layout(binder, kind)),
        left_out=tuple(_left_out_by_mends(binder, columns_by_role)),
        trades=marked("trades") if needs.marks_trades else None,
        firm=_firm(binder) if settings.nbbo and needs.kind == "quotes" else None,
        gap=has_gaps if has_gaps and has_gaps[0] in binder.table.schema else None,
        movements=movements,
        terms=_terms_of_a_statement(binder, movements, columns_by_role),
        kinds=_kind_columns(binder, kind, columns_by_role, grouped),
    )


def _first_named(binder: Binder, names: tuple[str, ...]) -> str | None:
    return next((c for name in names for c in roles.named(name, binder.table.schema)), None)


def _marked(binder: Binder, kind: str) -> Marked | None:
    name, marks = binder.layout.rows.get(kind, ("", ()))
    column = _first_named(binder, (name,)) if name else None
    return (column, marks) if column else None


def _firm(binder: Binder) -> Marked | None:
    names, firm = binder.layout.firm_quotes or ((), ())
    return (column, firm) if (column := _first_named(binder, names)) else None


def _void_by_layout(binder: Binder, kind: str) -> Iterator[tuple[str, Void]]:
    for void in binder.layout.void:
        if void.kind == kind and (column := _first_named(binder, void.columns)):
            yield column, void


def _left_out_by_mends(binder: Binder, columns_by_role: dict[str, str]) -> Iterator[LeftOut]:
    for mend in binder.settings.mends:
        spared = tuple(binder.settings.allowed.symbols(mend.name))
        for change in mend.fix:
            if change.option == "void":
                yield LeftOut(change.key, str(change.value), mend, spared)
            elif change.option == "bust":
                yield LeftOut(mark_busted(binder, mend, columns_by_role), "true", mend, spared)


def _movement_columns(
    binder: Binder, kind: str, columns_by_role: dict[str, str]
) -> tuple[str, ...]:
    settings = binder.settings
    is_kept = settings.all_rows or settings.allowed.covers("derived-rows")
    if is_kept or kind == "quotes" or not binder.layout.is_plain or "close" in columns_by_role:
        return ()
    texts = (name for name in text_columns(binder.table) if name != columns_by_role.get("sym"))
    return tuple(name for name in texts if lists_movements(name, binder.table))


def _terms_of_a_statement(
    binder: Binder, movements: tuple[str, ...], columns_by_role: dict[str, str]
) -> tuple[str, ...]:
    """A statement has buy and sell among its kinds of row. A log's events may lack any term."""
    if "state" in columns_by_role or not any(sides_in(binder.table, c) - {None} for c in movements):
        return ()
    terms = ("price", "size", "fill_price", "fill_size")
    return tuple(columns_by_role[role] for role in terms if role in columns_by_role)


def _kind_columns(
    binder: Binder, kind: str, columns_by_role: dict[str, str], grouped: list[str]
) -> tuple[str, ...]:
    """Where a layout, a state or the user says which rows count, no other column is asked."""
    settings, table = binder.settings, binder.table
    is_settled = settings.layout == "none" or (kind == "trades" and binder.layout.rows)
    if is_settled or kind == "quotes" or {"close", "state"} & {*columns_by_role}:
        return ()
    taken = {column for role, column in columns_by_role.items() if role != "side"}
    taken |= {name for name in grouped if re.search("type|kind|action|event", roles.plain(name))}
    proven = {c.key for mend in settings.mends for c in mend.fix if c.option == "kind"}
    return tuple(
        name
        for name, dtype in table.schema.items()
        if name not in taken
        and not (dtype.is_nested() or dtype.is_temporal() or dtype in (pl.Binary, pl.Float64))
        and (name in proven or may_mark_kinds(name, table, is_plain=binder.layout.is_plain))
    )
