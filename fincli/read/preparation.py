"""Looking a file over to make its conversion."""

import polars as pl

from fincli.errors import DataError
from fincli.read import roles
from fincli.read.checks import instruments, kinds_of_row, sizes
from fincli.read.columns.binding import Binder
from fincli.read.columns.books import Side, bind_book
from fincli.read.columns.fixed_point import is_fixed_point
from fincli.read.columns.time_columns import find_time
from fincli.read.conversion import PRICES, SIZES, Conversion
from fincli.read.formats.table import Table, Wanted
from fincli.read.layout import PLAIN
from fincli.read.selection.where import bind_where, columns_in
from fincli.read.values.codes import OVERRULING
from fincli.read.values.numbers import is_plain, uses_decimal_comma
from fincli.read.values.times.rule import TimeRule
from fincli.stream import EXTRA, Needs


def prepare(binder: Binder, needs: Needs, condition: str | None) -> Conversion:
    table, settings = binder.table, binder.settings
    for role in settings.col:
        binder.candidates(role)  # a mistyped column is an error even where it isn't needed
    _check_kind(binder, needs, condition)
    sides = bind_book(binder, needs.book) if needs.book else ()
    found = _roles(binder, needs)
    named = [*(needs.by or ()), *(columns_in(condition) if condition is not None else ())]
    time = find_time(binder, needs.time, named)
    groups = _groups(binder, needs, found)
    kept = _kept(binder, needs, found, time, groups)
    where = None if condition is None else bind_where(condition, binder, time)
    marked_rows = _marked_rows(binder, needs)
    trade_price = _trade_price(binder) if sides else None

    prices = [found[role] for role in PRICES if role in found]
    views = where.views if where else ()
    numbers = [
        *prices,
        *(found[role] for role in SIZES if role in found),
        *(column for side in sides if side.depth is not None for column in side.columns),
        *(column for _, column, view in views if view in ("number", "decimal")),
    ]
    texts = [
        *(column for role, column in found.items() if role not in PRICES + SIZES),
        *(column for side in sides if side.depth is None for column in side.columns),
        *(column for _, column, view in views if view != "number"),
        *groups.values(),
        *kept.values(),
        *filter(None, [marked_rows[0] if marked_rows else None, trade_price]),
    ]
    comma = settings.decimal_comma
    if comma is None:
        comma = uses_decimal_comma(table, numbers, binder.report)
    wanted = _wanted(table, numbers, texts, time, comma)
    return Conversion(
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
        price_scale=settings.price_scale or _layout_scale(binder, prices, sides),
        marked_rows=marked_rows,
        trade_price=trade_price,
        where=where,
    )


def _marked_rows(binder: Binder, needs: Needs) -> tuple[str, tuple[str, ...]] | None:
    if needs.kind not in binder.layout.rows:
        return None
    name, marks = binder.layout.rows[needs.kind]
    return next(((column, marks) for column in roles.named(name, binder.table.schema)), None)


def _trade_price(binder: Binder) -> str | None:
    """A snapshot's last price is on every row, and marks no trade."""
    names = binder.candidates("price") if binder.layout is PLAIN else []
    return next((name for name in names if not roles.plain(name).startswith("last")), None)


def _check_kind(binder: Binder, needs: Needs, condition: str | None) -> None:
    layout, settings = binder.layout, binder.settings
    if refusal := layout.refusals.get(needs.kind):
        raise DataError(
            f"{binder.table.file.name} {refusal}. (--layout none reads it by its column names.)"
        )
    if needs.kind == "trades" and layout.caution and condition is None:
        binder.report.note(layout.caution)
    told = condition is not None or settings.layout == "none" or "price" in settings.col
    if needs.kind == "trades" and not layout.rows and not told:
        kinds_of_row.refuse_events(binder)
    if needs.kind == "quotes" and not told:
        kinds_of_row.refuse_rows_of_levels(binder.table)


def _roles(binder: Binder, needs: Needs) -> dict[str, str]:
    found = {role: binder.require(role) for role in needs.required}
    optional = ["sym", "sym_suffix", *needs.optional]
    if needs.kind == "quotes" and len(binder.candidates("venue")) == 1:
        optional.append("venue")  # to warn if several are mixed
    if needs.fills:
        found |= binder.fills(in_log=needs.kind == "orders" and bool(binder.find("state")))
    for role in optional:
        # Only a plain `quantity` can be told from a fill's size.
        if role == "quantity" and set(binder.candidates(role)) & set(found.values()):
            continue
        found |= binder.found([role])
    if "order_id" in found:
        found |= _fix_fields(binder.table, found["order_id"])
    if needs.kind == "fills" and "exectype" in found:
        found["state"] = found["exectype"]
    if needs.kind == "trades" and "size" in found and "size" not in binder.settings.col:
        sizes.warn_if_cumulative(binder.table, found["size"], found.get("sym"), binder.report)
    if needs.kind == "trades" and "side" in found:
        kinds_of_row.refuse_sides_of_0_and_1(binder, found["side"])
    if "sym" not in found and "sym" not in binder.settings.col and needs.by is None:
        instruments.warn_if_pooled(binder.table, binder.report)
    if needs.kind == "orders" and roles.plain(found.get("fill_price", "")) in ("price", "px"):
        binder.report.note(
            "each row was read as a fill; if the rows are orders, give their --fills"
        )
    return found


def _fix_fields(table: Table, order_id: str) -> dict[str, str]:
    """Columns that tell what a row does, and to which earlier order or fill."""
    names = {
        "replaces": f"orig{order_id}",
        **{plain: plain for plain in OVERRULING},
        "exec_id": "ExecID",
        "undoes": "ExecRefID",
    }
    columns = {role: roles.named(name, table.schema) for role, name in names.items()}
    return {role: found[0] for role, found in columns.items() if found}


def _label(name: str, column: str) -> str:
    """What a column is called in the result: the role if that was typed, else as in the file."""
    return EXTRA + (name if name in roles.ROLES else column)


def _groups(binder: Binder, needs: Needs, found: dict[str, str]) -> dict[str, str]:
    """Also adds the venue to `found` when rows are grouped by it."""
    if needs.by is None:
        return {"sym": found["sym"]} if "sym" in found else {}
    groups = {}
    for name in needs.by:
        column = binder.require(name) if name == "sym" else binder.by_role_or_name(name, "--by")
        if (dtype := binder.table.schema[column]).is_nested() or dtype == pl.Binary:
            raise binder.error(f"holds {dtype} in {column}.", "Give --by a column of plain values.")
        groups["sym" if column == found.get("sym") else _label(name, column)] = column
        if [column] == binder.candidates("venue"):
            found["venue"] = column
    return groups


def _kept(
    binder: Binder,
    needs: Needs,
    found: dict[str, str],
    time: TimeRule | None,
    groups: dict[str, str],
) -> dict[str, str]:
    shown = {found.get(role) for role in ("sym", *needs.required)} | {time and time.time.name}
    shown -= {found.get("side")} if needs.kind == "trades" else set()
    names = list(binder.table.schema) if needs.keep == ("*",) else needs.keep
    columns = {name: binder.by_role_or_name(name, "--keep") for name in names}
    return {
        _label(name, column): column
        for name, column in columns.items()
        if column not in shown and _label(name, column) not in groups
    }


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
