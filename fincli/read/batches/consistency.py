"""The first file sets an input's shape, and later files must fit it."""

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.stream import Shape, size_at
from fincli.errors import DataError
from fincli.read.columns import order_money
from fincli.read.columns.binding import Binder
from fincli.read.columns.ohlcv import price_of_bars
from fincli.read.reading import Reading
from fincli.read.values.cells import as_text
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary.roles import ROLES, is_trait, plain


def shape_of(reading: Reading, clock: Clock) -> Shape:
    sources = {"time": " + ".join(reading.time.columns)} if reading.time else {}
    sources |= {role: name for role, name in reading.roles.items() if role in (*ROLES, "limit")}
    if "close" in (by_role := reading.roles):
        sources["price"] = price_of_bars(by_role)
        sources |= {
            role: by_role[role] for role in ("open", "high", "low", "close") if role in by_role
        }
    if reading.order_time:
        sources["order_time"] = reading.order_time.time.name
    if reading.signed_sizes:
        sources.setdefault("side", "the sign of the size")
    kept_apart = (
        "venue" in reading.needs.optional or sources.get("venue") in reading.groups.values()
    )
    roles = tuple(role for role in sources if role != "venue" or kept_apart)
    for side in reading.sides:
        prices = [side.array] if side.array else side.prices
        for role, columns in ((side.name, prices), (size_at(side.name, 1), side.sizes)):
            if columns:
                sources[role] = " to ".join(dict.fromkeys([columns[0], columns[-1]]))
    most = reading.needs.book.levels if reading.needs.book else None
    time = reading.time
    states_zone = time is not None and time.kind == Kind.ZONED
    role_columns = {column for role, column in sources.items() if role != "sym"}
    return Shape(
        roles=roles,
        clock=clock,
        groups=tuple(reading.groups),
        kept=tuple(reading.kept),
        traits=tuple(
            name
            for name, column in reading.groups.items()
            if name != "sym" and (column in role_columns or is_trait(column))
        ),
        depth={
            side.name: side.depth and min(side.depth, most or side.depth) for side in reading.sides
        },
        layout=None if reading.layout.is_plain else reading.layout.name,
        sources=sources,
        time_columns={r: c.name for r, c in (("time", time.time), ("date", time.date)) if c}
        if time
        else {},
        book_before_trade=reading.layout.book_before_trade,
        is_log=reading.is_log,
        lists_orders=bool(reading.actions and reading.actions.lists_orders),
        removes_fills=bool(reading.layout.order_flow and reading.layout.order_flow.removes_fills),
        is_sequential=reading.is_sequential,
        input_zone=None if states_zone else (time and time.input_zone) or "",
        is_stamped_at_end=reading.is_stamped_at_end,
        repeats_by_design=reading.layout.repeats_trades,
        inverse_symbols=contracts.symbols if (contracts := reading.layout.contracts) else None,
        may_repeat=reading.identity is not None,
    )


def require_consistent(binder: Binder, reading: Reading, first: Shape) -> None:
    later = shape_of(reading, first.clock)
    if later.are_bars != first.are_bars:
        kind = "bars" if later.are_bars else "trades"
        raise DataError(
            f"{binder.table.file.name} holds {kind}, unlike the files before it. Run them apart."
        )
    has = {*later.roles, *later.depth}
    may_differ = {*order_money.ROLES, *reading.needs.idle_roles}
    for role in sorted((has ^ {*first.roles, *first.depth}) - may_differ):
        raise DataError(
            f"{binder.table.file.name} has {'a' if role in has else 'no'} column for the role "
            f"{role}, unlike the files before it. Run them apart, or name the column with "
            f"{binder.settings.col_flag(role)}=NAME."
        )
    if (
        len({*later.depth.values(), *first.depth.values()} - {None}) > 1
        and later.depth != first.depth
    ):
        binder.remarks.report(
            "odd-file", "the files differ in their number of levels, and each gives what it has"
        )


def as_in_first(frame: pl.DataFrame, reading: Reading, first: Reading) -> pl.DataFrame:
    """The file's own columns under the names, and in the types, that the first file has."""
    if reading is first or not (first.kept or set(first.groups) - {"sym"}):
        return frame
    ours, theirs = ({plain(n): n for n in (*r.groups, *r.kept)} for r in (reading, first))
    if ours.keys() != theirs.keys():
        raise DataError("the files differ in the columns to keep or group by. Name shared ones.")
    frame = frame.rename({name: theirs[key] for key, name in ours.items()})
    return frame.with_columns(
        _as_type(frame[name], first.stored[column]) for name, column in first.kept.items()
    )


def _as_type(values: pl.Series, dtype: pl.DataType) -> pl.Series:
    cast = as_text(values) if dtype == pl.String else values.cast(dtype, strict=False)
    rounded = dtype.is_integer() and values.dtype.is_float() and (cast != values).any()
    if rounded or cast.null_count() > values.null_count():
        raise DataError(
            f"the column {values.name[1:]} is {dtype} in the first file but {values.dtype} in a "
            "later one, so --keep can't carry it. Run the files apart."
        )
    return cast
