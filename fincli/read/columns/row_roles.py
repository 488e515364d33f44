"""The column for each role that a run needs of a row, other than its time and its book."""

from fincli.contract.stream import PLACE_OF_THE_ROW, ROW, Needs
from fincli.errors import DataError
from fincli.read.columns import order_money
from fincli.read.columns.binding import Binder
from fincli.read.columns.ohlcv import are_bars, bind_bars
from fincli.read.columns.order_logs import fix_fields, log_among_trades
from fincli.read.values.cells import filled
from fincli.read.values.codes import WITHOUT_SIDES, decode_sides, is_flag
from fincli.read.values.fix_tags import field_in
from fincli.read.values.numbers import numbers_either_way
from fincli.read.vocabulary import roles

SIZES = ("size", "quantity", "fill_size", "cum_size")


def bind_roles(binder: Binder, needs: Needs) -> dict[str, str]:
    by_sign = {"side"} if binder.settings.signed_sizes and needs.kind != "events" else set()
    of_bars = needs.kind == "trades" and are_bars(binder)
    bars = bind_bars(binder, are_taken=needs.takes_bars) if of_bars else {}
    log = log_among_trades(binder) if needs.kind == "trades" and not of_bars else {}
    stand_ins = bars or log or (_as_filled(binder) if needs.kind == "trades" else {})
    if needs.kind == "orders" and binder.settings.col.get("order_id") == "":
        stand_ins = {"order_id": _numbered_rows(binder)}
    columns = {r: stand_ins.get(r) or binder.require(r) for r in needs.required if r not in by_sign}
    columns |= bars
    optional = ["sym", "sym_suffix", *needs.optional]
    if needs.kind in ("quotes", "events") and len(binder.candidates("venue")) == 1:
        optional.append("venue")  # to see if several are mixed
    stated = order_money.fills_stated_otherwise(binder, columns["order_id"]) if needs.fills else {}
    columns |= {role: column for role, column in stated.items() if column}
    if needs.fills and not stated:
        columns |= binder.fills(in_log=needs.kind == "orders" and bool(binder.find("state")))
    columns |= order_money.money_columns(binder, optional)
    for role in (r for r in optional if r not in (*by_sign, *stated, *order_money.ROLES)):
        # Only a plain `quantity` can be told from a fill's size.
        if role != "quantity" or set(binder.candidates(role)).isdisjoint(columns.values()):
            columns |= binder.find_each([role])
    columns |= order_money.money_factor(binder, columns) if needs.shows_money else {}
    columns |= binder.find_each(["face"])
    if needs.actions and "trade_id" in optional and "trade_id" not in binder.settings.col:
        columns |= _id_of_both_sides(binder)
    if "order_id" in columns and needs.kind != "events" and not needs.actions:
        _add_states(binder, needs, columns)
    columns = log | columns
    if needs.kind == "trades" and "side" in columns:
        _refuse_sides_of_0_and_1(binder, columns["side"])
    return columns


def _numbered_rows(binder: Binder) -> str:
    """A statement may have no ids, and then each of its rows is an order."""
    binder.table.derive(PLACE_OF_THE_ROW, [ROW], lambda rows: rows[ROW])
    return PLACE_OF_THE_ROW


def _id_of_both_sides(binder: Binder) -> dict[str, str]:
    """In FIX each side of a trade has an ExecID of its own."""
    fields = (field_in(binder.table, field, by_tag=True) for field in ("match_id", "trade_id"))
    return {"trade_id": name} if (name := next(filter(None, fields), None)) else {}


def _as_filled(binder: Binder) -> dict[str, str]:
    """A list of orders may have no price or size but those of what was filled."""
    if not binder.layout.is_plain or (binder.candidates("price") and binder.candidates("size")):
        return {}
    price, size = binder.candidates("avg_price"), binder.candidates("fill_size")
    size = size or (binder.candidates("cum_size") if _lists_each_order_once(binder) else [])
    if (value := binder.candidates("filled_value")) and size and _lists_each_order_once(binder):
        price = price or [order_money.mean_price(binder.table, binder.settings, value[0], size[0])]
    stand_ins = {"price": price, "size": price and size}
    return {r: names[0] for r, names in stand_ins.items() if names and not binder.candidates(r)}


def _lists_each_order_once(binder: Binder) -> bool:
    ids = [text for name in binder.candidates("order_id")[:1] for text in binder.table.sample(name)]
    return bool(ids) and len(set(ids)) == len(ids)


def _add_states(binder: Binder, needs: Needs, columns: dict[str, str]) -> None:
    columns |= fix_fields(binder, columns["order_id"])
    if needs.kind == "fills" and "exectype" in columns:
        columns["state"] = next(iter(binder.candidates("state")), columns["exectype"])
    if needs.kind == "orders" and "state" not in columns:  # so that checks see what it marks
        columns.pop("exectype", None)
    if needs.kind == "orders" and roles.plain(columns.get("fill_price", "")) in ("price", "px"):
        binder.remarks.note(
            "each row was read as a fill; if the rows are orders, give their --fills"
        )


def _refuse_sides_of_0_and_1(binder: Binder, name: str) -> None:
    """Feeds disagree on which of the two is the buyer."""
    if not is_flag(name) and set(binder.table.sample(name)) == {"0", "1"}:
        raise DataError(
            f"{binder.table.file.name}: {name} holds 0 and 1, which doesn't say which is a buy. "
            f"Rename it buy_flag if 1 is; {WITHOUT_SIDES}."
        )


def has_signed_sizes(binder: Binder, needs: Needs, columns: dict[str, str]) -> bool:
    """Whether a minus marks a sale: by the flag, or as the sides show, which join `columns`."""
    size = next((columns[role] for role in SIZES if role in columns), None)
    if size is None or binder.settings.signed_sizes is not None:
        return bool(size and binder.settings.signed_sizes)
    sides = binder.candidates("side")
    if binder.layout.has_signed_sizes and not sides:
        return True
    if len(sides) != 1 or not any(t.startswith("-") for t in filled(binder.table.sample(size))):
        return False
    rows = binder.table.first_rows([size, *sides])
    stated_sides = decode_sides(rows[sides[0]], binder.layout, of_orders=needs.kind != "trades")[0]
    signs = numbers_either_way(rows[size]).sign().replace(0, None)
    if agree := (stated_sides == signs).any() and (stated_sides == signs).all():
        columns["side"] = sides[0]
    return agree


def trade_price_among_quotes(binder: Binder) -> str | None:
    """A `last` price is on every row, so it is none."""
    names = binder.candidates("price") if binder.layout.is_plain else []
    return next((name for name in names if not roles.plain(name).startswith("last")), None)
