"""Looking a file over to make its reading."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.stream import BookNeeds, Needs, unique
from fincli.errors import DataError
from fincli.read.checks.inverse_contract import tell_of_inverse_notionals, warn_of_inverse_sizes
from fincli.read.checks.money_mismatch import reconciled_size
from fincli.read.checks.running_total import judge_total_size
from fincli.read.columns import order_money
from fincli.read.columns.binding import Binder
from fincli.read.columns.books import Side, bind_book, repeats_prices
from fincli.read.columns.databento_repeats import mark_each_trade_once
from fincli.read.columns.fix_reports import fix_fields, mark_fills
from fincli.read.columns.fixed_point import is_fixed_point
from fincli.read.columns.identity import find_identity
from fincli.read.columns.ohlcv import are_bars, bind_bars
from fincli.read.columns.order_money import NUMBERS
from fincli.read.columns.own_columns import bind_groups, bind_kept
from fincli.read.columns.thirty_seconds import columns_in_32nds
from fincli.read.columns.time_columns import find_time
from fincli.read.columns.vendor_rules import void_marks, warn_of_what_is_unsure
from fincli.read.formats.table import Table, Wanted
from fincli.read.reading import PRICES, SIZES, Reading
from fincli.read.selection.where import bind_where, columns_in, kept_among
from fincli.read.values.cells import filled
from fincli.read.values.codes import WITHOUT_SIDES, decode_sides, is_flag
from fincli.read.values.numbers import is_plain, parse_numbers, uses_decimal_comma
from fincli.read.values.times.rule import TimeRule
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Events

_ALL_VENUES = "~all venues"


def prepare(binder: Binder, needs: Needs) -> Reading:
    table, settings, condition = binder.table, binder.settings, binder.settings.where
    for role in (*settings.col, *settings.saved_col):
        binder.candidates(role)  # a mistyped column is an error even where it isn't needed
    _check_kind(binder, needs)
    asked = needs
    if needs.kind == "trades" and (aggressor := binder.layout.aggressor):
        binder = replace(binder, layout=binder.layout.with_columns(side=(aggressor,)))
    if needs.kind == "quotes" and binder.layout.is_consolidated:
        table.label({_ALL_VENUES: "all"} if settings.nbbo else {})
        venue = (_ALL_VENUES,) if settings.nbbo else ()
        binder = replace(binder, layout=binder.layout.with_columns(venue=venue))
    if needs.kind == "quotes" and binder.layout.events:
        needs = _needs_of_events(binder, binder.layout.events, needs)
    sort_levels = bool(needs.book and settings.sort_levels)
    book = (
        replace(needs.book, levels=None, prices="required")
        if needs.book and sort_levels
        else needs.book
    )
    sides = bind_book(binder, book) if book else ()
    if book and repeats_prices(binder, sides):
        sides = tuple(
            replace(s, merges=True) for s in bind_book(binder, replace(book, levels=None))
        )
    found = _roles(binder, needs)
    cumulative = bool(settings.cumulative_size and needs.kind == "trades" and "size" in found)
    named = [*(needs.by or ()), *(columns_in(condition) if condition is not None else ())]
    need = "optional" if cumulative and needs.time == "unused" else needs.time
    time = find_time(binder, need, named, is_wanted=needs.before_start)
    warn_of_what_is_unsure(binder, asked, has_time=time is not None)
    void = void_marks(binder, asked.kind)
    gap_flag = binder.layout.gap_flag if needs.kind == "quotes" else None
    gap_flag = gap_flag if gap_flag and gap_flag[0] in table.schema else None
    identity = None
    if needs.kind == "trades":
        identity = find_identity(binder, time is not None, of_bars="close" in found)
    groups = bind_groups(binder, needs, found)
    kept = bind_kept(binder, needs, found, time, groups)
    where = None if condition is None else bind_where(condition, binder, time)
    if needs.kind == "trades" and binder.layout.name == "fix":
        mark_fills(binder, found, kept_among)
    marked_rows = _marked_rows(binder, "quotes" if needs.kind == "events" else needs.kind)
    marked_rows = (mark_each_trade_once(binder) if needs.kind == "trades" else None) or marked_rows
    trade_marks = _marked_rows(binder, "trades") if needs.marks_trades else None
    trade_price = _trade_price(binder) if needs.kind == "quotes" else None
    signed = needs.kind != "events" and _has_signed_sizes(binder, needs, found)
    firm_marks = _firm_marks(binder) if settings.nbbo and needs.kind == "quotes" else None

    prices = unique(found[role] for role in PRICES if role in found)
    views = where.views if where else ()
    numbers = [
        *prices,
        *(found[role] for role in SIZES + NUMBERS if role in found),
        *(column for side in sides if side.depth is not None for column in side.columns),
        *(column for _, column, view in views if view in ("number", "decimal")),
    ]
    texts = [
        *(column for role, column in found.items() if role not in PRICES + SIZES + NUMBERS),
        *(column for side in sides if side.depth is None for column in side.columns),
        *(column for _, column, view in views if view != "number"),
        *groups.values(),
        *kept.values(),
        *(marks[0] for marks in (marked_rows, trade_marks, firm_marks) if marks),
        *filter(None, [trade_price]),
        *(column for column, _ in void),
    ]
    comma = settings.decimal_comma
    if comma is None:
        comma = uses_decimal_comma(table, numbers, binder.remarks)
    wanted = _wanted(table, numbers, texts, time, comma)
    order_time = order_money.order_time(binder, time) if "order_time" in needs.optional else None
    if order_time:
        wanted = {**_wanted(table, [], [], order_time, comma), **wanted}
    if gap_flag:
        wanted = {gap_flag[0]: pl.Int64, **wanted}
    if identity:
        own = _wanted(table, [], list(identity.series), identity.time, comma)
        if identity.id:
            is_whole = table.separator and all(map(_is_int64, table.sample(identity.id)))
            own = {identity.id: pl.Int64 if is_whole else pl.String, **own}
        wanted = {**own, **wanted}
    return Reading(
        needs=needs,
        layout=binder.layout,
        roles=found,
        time=time,
        sides=sides,
        groups=groups,
        kept=kept,
        wanted=wanted,
        numbers=numbers,
        stored={name: table.schema[name] for name in wanted},
        decimal_comma=comma,
        in_32nds=columns_in_32nds(binder, [*prices, *(n for side in sides for n in side.prices)]),
        price_scale=settings.price_scale or _layout_scale(binder, prices, sides),
        marked_rows=marked_rows,
        trade_price=trade_price,
        trade_marks=trade_marks,
        firm_marks=firm_marks,
        where=where,
        signed_sizes=signed,
        cumulative_size=cumulative,
        sort_levels=sort_levels,
        identity=identity,
        order_time=order_time,
        void=void,
        gap_flag=gap_flag,
        lot_size=settings.lot_size,
        is_stamped_at_end=settings.bar_time == "end" and "close" in found,
    )


def _is_int64(text: str) -> bool:
    return text.isdecimal() and len(text) < 19


def _needs_of_events(binder: Binder, events: Events, needs: Needs) -> Needs:
    terms = ["side", "price", "size", *events.integers, *events.texts]
    terms += ["state"] if events.actions else []
    time = needs.time if events.are_whole_books else "required"
    own = replace(needs, kind="events", time=time, marks_trades=False)
    if events.are_whole_books and needs.book and not binder.candidates("side"):
        return replace(own, book=BookNeeds(sizes=needs.book.sizes))
    return replace(own, book=None, required=(*needs.required, *terms))


def _firm_marks(binder: Binder) -> tuple[str, tuple[str, ...]] | None:
    names, firm = binder.layout.firm_quotes or ((), ())
    found = (column for name in names for column in roles.named(name, binder.table.schema))
    return next(((column, firm) for column in found), None)


def _has_signed_sizes(binder: Binder, needs: Needs, found: dict[str, str]) -> bool:
    """Whether a minus marks a sale: by the flag, or as the sides show. Adds the side to `found`."""
    size = next((found[role] for role in SIZES if role in found), None)
    if size is None or binder.settings.signed_sizes is not None:
        return bool(size and binder.settings.signed_sizes)
    sides = binder.candidates("side")
    if binder.layout.has_signed_sizes and not sides:
        return True
    if len(sides) != 1 or not any(
        text.startswith("-") for text in filled(binder.table.sample(size))
    ):
        return False
    rows = binder.table.first_rows([size, *sides])
    told = decode_sides(rows[sides[0]], binder.layout, of_orders=needs.kind != "trades")[0]
    signs = parse_numbers(rows[size], False).sign().replace(0, None)
    if agree := (told == signs).any() and (told == signs).all():
        found["side"] = sides[0]
    return agree


def _marked_rows(binder: Binder, kind: str) -> tuple[str, tuple[str, ...]] | None:
    if kind not in binder.layout.rows:
        return None
    name, marks = binder.layout.rows[kind]
    return next(((column, marks) for column in roles.named(name, binder.table.schema)), None)


def _trade_price(binder: Binder) -> str | None:
    """The column of trade prices among quotes. A `last` price is on every row, so it is none."""
    names = binder.candidates("price") if binder.layout.is_plain else []
    return next((name for name in names if not roles.plain(name).startswith("last")), None)


def _check_kind(binder: Binder, needs: Needs) -> None:
    layout = binder.layout
    if refusal := layout.refusals.get(needs.kind) or binder.table.refusal(needs.kind):
        flag = binder.settings.aimed("--layout", "none")
        raise DataError(
            f"{binder.table.file.name} {refusal}. ({flag} reads it by its column names.)"
        )
    if needs.kind == "trades":
        judge_total_size(binder)
        warn_of_inverse_sizes(binder)
    if needs.book and needs.book.in_money:
        tell_of_inverse_notionals(binder, needs.book)
    if needs.kind == "trades" and layout.caution and binder.settings.where is None:
        binder.remarks.note(layout.caution)


def _roles(binder: Binder, needs: Needs) -> dict[str, str]:
    by_sign = {"side"} if binder.settings.signed_sizes else set()
    of_bars = needs.kind == "trades" and are_bars(binder)
    bars = bind_bars(binder, are_taken=needs.takes_bars) if of_bars else {}
    found = {r: bars.get(r) or binder.require(r) for r in needs.required if r not in by_sign}
    found |= bars
    optional = ["sym", "sym_suffix", *needs.optional]
    if needs.kind in ("quotes", "events") and len(binder.candidates("venue")) == 1:
        optional.append("venue")  # to warn if several are mixed
    stated = order_money.fills_stated_otherwise(binder, found["order_id"]) if needs.fills else {}
    found |= {role: column for role, column in stated.items() if column}
    if needs.fills and not stated:
        found |= binder.fills(in_log=needs.kind == "orders" and bool(binder.find("state")))
    found |= order_money.money_columns(binder, optional)
    for role in (r for r in optional if r not in (*by_sign, *stated, *order_money.ROLES)):
        # Only a plain `quantity` can be told from a fill's size.
        if role == "quantity" and set(binder.candidates(role)) & set(found.values()):
            continue
        found |= binder.found([role])
    if "order_id" in found and needs.kind != "events":
        found |= fix_fields(binder, found["order_id"])
    if needs.kind == "fills" and "exectype" in found:
        found["state"] = next(iter(binder.candidates("state")), found["exectype"])
    if needs.kind == "trades" and "side" in found:
        _refuse_sides_of_0_and_1(binder, found["side"])
    if needs.kind == "trades" and "size" in found and not of_bars:
        found["size"] = reconciled_size(binder, found)
    if "fill_size" in found and not stated:
        found["fill_size"] = reconciled_size(binder, found, "fill_")
    if needs.kind == "orders" and "state" not in found:  # so that checks see what it marks
        found.pop("exectype", None)
    if needs.kind == "orders" and roles.plain(found.get("fill_price", "")) in ("price", "px"):
        binder.remarks.note(
            "each row was read as a fill; if the rows are orders, give their --fills"
        )
    return found


def _refuse_sides_of_0_and_1(binder: Binder, name: str) -> None:
    """Feeds disagree on which of the two is the buyer."""
    if not is_flag(name) and set(binder.table.sample(name)) == {"0", "1"}:
        raise DataError(
            f"{binder.table.file.name}: {name} holds 0 and 1, which doesn't say which is a buy. "
            f"Rename it buy_flag if 1 is; {WITHOUT_SIDES}."
        )


def _wanted(
    table: Table, numbers: list[str], texts: list[str], time: TimeRule | None, comma: bool
) -> Wanted:
    """Columns whose sample is plain numbers are parsed as such straight from the text."""
    wanted: dict[str, type[pl.DataType]] = dict.fromkeys(numbers, pl.String)
    if table.separator:
        wanted |= {n: pl.Float64 for n in numbers if not comma and is_plain(table.sample(n)[:20])}
    if time:
        name = time.time.name
        is_whole = time.time.style == "epoch" and table.separator and name not in wanted
        wanted |= dict.fromkeys(time.columns, pl.String)
        if is_whole and all(map(str.isdigit, table.sample(name))):
            wanted[name] = pl.Int64
    return wanted | dict.fromkeys(texts, pl.String)


def _layout_scale(binder: Binder, prices: list[str], sides: tuple[Side, ...]) -> float | None:
    layout, table = binder.layout, binder.table
    if layout.price_scale is None or not layout.scale_from:
        return layout.price_scale
    names = prices + [side.prices[0] for side in sides if side.prices]
    return layout.price_scale if is_fixed_point(table, names, layout.scale_from) else None
