"""Making a file's reading, in steps that each decide one thing."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import BookNeeds, Needs
from fincli.errors import DataError
from fincli.read.columns import order_money
from fincli.read.columns.binding import Binder
from fincli.read.columns.books import Side, bind_book, repeats_prices
from fincli.read.columns.fixed_point import is_fixed_point
from fincli.read.columns.identity import find_identity
from fincli.read.columns.order_actions import bind_actions, is_order_feed
from fincli.read.columns.own_columns import bind_groups, bind_kept
from fincli.read.columns.row_marks import bind_marks
from fincli.read.columns.row_roles import bind_roles, has_signed_sizes, trade_price_among_quotes
from fincli.read.columns.thirty_seconds import columns_in_32nds
from fincli.read.columns.time_columns import find_time, spare_time
from fincli.read.formats.table import Table
from fincli.read.reading import Reading
from fincli.read.selection.where import bind_where, columns_in
from fincli.read.values.numbers import is_plain, uses_decimal_comma
from fincli.read.values.times.rule import TimeRule
from fincli.read.vendors import inverse
from fincli.read.vocabulary.layout import Layout

_ALL_VENUES = "~all venues"


def prepare(binder: Binder, needs: Needs) -> Reading:
    order_money.derive_quotient(binder.table, binder.settings)
    _refuse_wrong_kind(binder, needs)
    binder = replace(binder, layout=_layout_for(binder, needs))
    reading = _columns_of(binder, _needs_of_rows(binder, needs))
    return _with_types(binder, _with_numbers(binder, reading))


def _refuse_wrong_kind(binder: Binder, needs: Needs) -> None:
    layout, settings = binder.layout, binder.settings
    for role in (*settings.col, *settings.saved_col):
        binder.candidates(role)  # a mistyped column is an error even where it isn't needed
    if refusal := layout.refusals.get(needs.kind) or binder.table.refusal(needs.kind):
        flag = settings.aimed("--layout", "none")
        raise DataError(
            f"{binder.table.file.name} {refusal}. ({flag} reads it by its column names.)"
        )
    if needs.kind == "trades" and layout.caution and settings.where is None:
        binder.remarks.note(layout.caution)


def _layout_for(binder: Binder, needs: Needs) -> Layout:
    """The vendor's, as it bears on this kind of input and as the run's mends have changed it."""
    layout, settings = binder.layout, binder.settings
    if needs.kind == "trades" and layout.aggressor:
        layout = layout.with_columns(side=(layout.aggressor,))
    if needs.kind == "quotes" and layout.is_consolidated:
        binder.table.label({_ALL_VENUES: "all"} if settings.nbbo else {})
        layout = layout.with_columns(venue=(_ALL_VENUES,) if settings.nbbo else ())
    if settings.is_mended("swaps_sides"):
        layout = replace(layout, side_is_passive=True)
    if needs.kind == "trades" and layout.contracts and settings.is_mended("counts_coins"):
        spared = settings.allowed.symbols("inverse-contract")
        layout = layout.contracts.in_coins(layout, binder.table, spared)
    if settings.is_mended("faces"):
        layout = inverse.with_faces(
            layout, binder.table, settings, of_trades=needs.kind == "trades"
        )
    return layout


def _needs_of_rows(binder: Binder, needs: Needs) -> Needs:
    """Where books are rebuilt, the rows are events. An order feed's rows are actions."""
    if needs.kind == "orders" and needs.fills and is_order_feed(binder):
        others = tuple(role for role in needs.optional if role not in ("state", "quantity"))
        return replace(
            needs, fills=False, actions=True, required=(*needs.required, "price"), optional=others
        )
    if needs.kind != "quotes" or (events := binder.layout.events) is None:
        return needs
    terms = ["side", "price", "size", *events.integers, *events.texts]
    terms += ["state"] if events.actions else []
    time = needs.time if events.are_whole_books else "required"
    of_events = replace(needs, kind="events", time=time, marks_trades=False)
    if events.are_whole_books and needs.book and not binder.candidates("side"):
        return replace(of_events, book=BookNeeds(sizes=needs.book.sizes))
    return replace(of_events, book=None, required=(*needs.required, *terms))


def _sides_of(binder: Binder, book: BookNeeds) -> tuple[Side, ...]:
    """To sort or merge levels takes them all, however few the run needs."""
    if binder.settings.sort_levels:
        book = replace(book, levels=None, prices="required")
    sides = bind_book(binder, book)
    if not repeats_prices(binder, sides):
        return sides
    return tuple(replace(s, merges=True) for s in bind_book(binder, replace(book, levels=None)))


def _time_of(binder: Binder, needs: Needs, *, is_cumulative: bool) -> TimeRule | None:
    condition = binder.settings.where
    named = [*(needs.by or ()), *(columns_in(condition) if condition is not None else ())]
    need = "optional" if is_cumulative and needs.time == "unused" else needs.time
    return find_time(binder, need, named, accepts_receipt=needs.before_start)


def _columns_of(binder: Binder, needs: Needs) -> Reading:
    """Which column is what."""
    settings, of_trades = binder.settings, needs.kind == "trades"
    sides = _sides_of(binder, needs.book) if needs.book else ()
    roles = bind_roles(binder, needs)
    actions = bind_actions(binder, roles) if needs.actions else None
    is_cumulative = bool(settings.cumulative_size and of_trades and "size" in roles)
    is_log = of_trades and not {"state", "exec_id"}.isdisjoint(roles)
    time = _time_of(binder, needs, is_cumulative=is_cumulative)
    time = time or (spare_time(binder) if is_log else None)
    groups = bind_groups(binder, needs, roles)
    kept_columns = bind_kept(binder, needs, roles, time, groups)
    where = None if settings.where is None else bind_where(settings.where, binder, time)
    return Reading(
        needs=needs,
        layout=binder.layout,
        roles=roles,
        time=time,
        sides=sides,
        groups=groups,
        kept=kept_columns,
        where=where,
        marks=bind_marks(binder, needs, roles, list(groups.values())),
        identity=find_identity(binder, roles, has_time=time is not None)
        if of_trades and not is_log
        else None,
        is_log=is_log,
        actions=actions,
        order_time=order_money.order_time(binder, time) if "order_time" in needs.optional else None,
        trade_price=trade_price_among_quotes(binder) if needs.kind == "quotes" else None,
        signed_sizes=needs.kind != "events" and has_signed_sizes(binder, needs, roles),
        cumulative_size=is_cumulative,
        sort_levels=bool(needs.book and settings.sort_levels),
        is_stamped_at_end=settings.bar_time == "end" and "close" in roles,
    )


def _with_numbers(binder: Binder, reading: Reading) -> Reading:
    """How its numbers are written, and in what units."""
    settings, layout, prices = binder.settings, binder.layout, reading.prices
    comma = settings.decimal_comma
    if comma is None:
        comma = uses_decimal_comma(binder.table, reading.numbers, binder.remarks)
    scale = settings.price_scale or layout.price_scale
    if scale and layout.scale_from and not settings.price_scale:
        best = prices + [side.prices[0] for side in reading.sides if side.prices]
        is_scaled = is_fixed_point(binder, best, layout.scale_from, decimal_comma=comma)
        scale = scale if is_scaled else None
    of_book = (name for side in reading.sides for name in side.prices)
    return replace(
        reading,
        decimal_comma=comma,
        in_32nds=columns_in_32nds(binder, [*prices, *of_book]),
        price_scale=scale,
        lot_size=settings.lot_size,
        unsigned_prices=settings.is_mended("unsigned_prices"),
    )


def _with_types(binder: Binder, reading: Reading) -> Reading:
    """The columns to read. Those whose sample is plain numbers are parsed straight from text."""
    table, identity = binder.table, reading.identity
    dtypes: dict[str, type[pl.DataType]] = {}
    if identity:
        dtypes |= dict.fromkeys(identity.text_columns, pl.String) | _of_time(table, identity.time)
        if identity.id and table.separator and all(map(_is_int64, table.sample(identity.id))):
            dtypes[identity.id] = pl.Int64
    dtypes |= {reading.marks.gap[0]: pl.Int64} if reading.marks.gap else {}
    dtypes |= _of_time(table, reading.order_time) | _of_time(table, reading.time)
    for name in reading.numbers:
        is_timed = reading.time and name in reading.time.columns
        parses = table.separator and not (reading.decimal_comma or is_timed)
        dtypes[name] = pl.Float64 if parses and is_plain(table.sample(name)[:20]) else pl.String
    dtypes |= dict.fromkeys(reading.texts, pl.String)
    return replace(reading, dtypes=dtypes, stored={name: table.schema[name] for name in dtypes})


def _of_time(table: Table, time: TimeRule | None) -> dict[str, type[pl.DataType]]:
    if time is None:
        return {}
    dtypes: dict[str, type[pl.DataType]] = dict.fromkeys(time.columns, pl.String)
    is_epoch = time.time.style == "epoch" and table.separator
    if is_epoch and all(map(str.isdigit, table.sample(time.time.name))):
        dtypes[time.time.name] = pl.Int64
    return dtypes


def _is_int64(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
