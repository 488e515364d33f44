"""The columns of an order log that tell what a row does, and such a log read as trades."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import cast

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import COMPLETES, CONTINUES, FILLS, NEVER_FILLS, ROW
from fincli.declarations.units import DAY
from fincli.errors import DataError, listing
from fincli.market.orders.revisions import EVENT, REVISION, UNDOING, is_resent, revisions
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import find_time
from fincli.read.formats.table import ROWS_OF_A_FILE, BadRows, Table
from fincli.read.values.cells import Faults, as_text
from fincli.read.values.fix_tags import IS_FILL, field_in
from fincli.read.values.ids import read_ids
from fincli.read.values.order_states import TABLE, is_in_table, read_states
from fincli.read.vocabulary import roles

_STATE, _SIZE = pl.col("state"), pl.col("size")
_SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES]).fill_null(False)
_HAS_SIZE = (_SIZE != 0).fill_null(False)
_MAY_BE_FILL = (_SAYS_FILLED & _SIZE.ne_missing(0)) | (
    (_STATE == CONTINUES).fill_null(True) & _HAS_SIZE
)
_IDS = ("sym", "order_id", "exec_id", "undoes")
_RESENT, _NO_ROWS = "fills sent again in another file", pl.Series(dtype=pl.Int64)

# Of some rows of a file, those that --where keeps. The others raise no doubt.
Kept = Callable[[Binder, pl.Series], pl.Series]


def fix_fields(binder: Binder, order_id: str | None) -> dict[str, str]:
    """Columns that tell what a row does, and to which earlier order or fill."""
    table, is_fix = binder.table, binder.layout.name == "fix"
    names = ["msgtype", "exectranstype", "exectype", "exec_id", "undoes"]
    found = {name: field_in(table, name, by_tag=is_fix) for name in names}
    if (name := found["exectype"]) and not is_in_table("exectype", table.sample(name)):
        del found["exectype"]
    if (name := found["msgtype"]) and not is_fix and not _has_new_orders(table.sample(name)):
        del found["msgtype"]
    client, earlier = (field_in(table, n, by_tag=is_fix) for n in ("client_id", "client_replaces"))
    found["replaces"] = next(iter(roles.named(f"orig{order_id}", table.schema)), None)
    if client == order_id:
        found["replaces"] = earlier
    elif client and order_id == field_in(table, "orderid", by_tag=is_fix):
        found |= {"client_id": client, "client_replaces": earlier}
    if binder.settings.col.get("replaces") is not None:
        found["replaces"] = binder.find("replaces")
    return {role: column for role, column in found.items() if column}


def _has_new_orders(sample: list[str]) -> bool:
    return not {"d", "newordersingle"}.isdisjoint(map(roles.plain, sample))


def _columns(binder: Binder) -> dict[str, str]:
    columns = fix_fields(binder, None)
    for role in ("sym", "state", "order_id", "price", "size"):
        if names := binder.candidates(role):
            columns.setdefault(role, names[0])
    return columns


def _all_rows(table: Table, names: Iterable[str]) -> pl.DataFrame:
    wanted = dict.fromkeys(names, pl.String)
    pieces = list(table.read_through(wanted))
    return pl.concat(pieces or [table.first_rows(wanted)], how="vertical_relaxed").sort(ROW)


def _timed_fills(binder: Binder) -> pl.DataFrame:
    columns, rule = _columns(binder), None
    with suppress(DataError):  # the run tells of it, if it needs these times
        rule = find_time(binder, "optional", [])
    raw = _all_rows(binder.table, [*columns.values(), *(rule.columns if rule else ())])
    time: pl.Series | pl.Expr = pl.lit(0, pl.Int64)
    if rule:
        time = rule.read(raw, rule.clock(binder.settings, 0), Faults(raw), Remarks())
    return _events(raw, columns, Faults(raw)).with_columns(time=time).filter(_MAY_BE_FILL)


def _in_earlier_files(binder: Binder, kept: Kept) -> pl.Series:
    """The rows of all the input's files that repeat a fill of an earlier file, on the same day."""
    if _RESENT not in binder.shared:
        tables = list(binder.siblings())
        tables += [binder.table] if tables else []
        tables.sort(key=lambda table: table.file.index)
        binders = (replace(binder, table=table, remarks=Remarks()) for table in tables)
        parts = [(own, _timed_fills(own)) for own in binders if "exec_id" in _columns(own)]
        binder.shared[_RESENT] = _NO_ROWS
        if parts:
            again = _repeats(pl.concat(fills for _, fills in parts))
            binder.shared[_RESENT] = again.filter(~pl.col("is_apart"))[EVENT]
            if again["is_apart"].any():
                _warn_of_other_days(binder, parts, kept)
    return cast(pl.Series, binder.shared[_RESENT])


def _repeats(fills: pl.DataFrame) -> pl.DataFrame:
    alike = ["sym", "order_id", "exec_id", "price", "size"]
    return fills.with_columns(
        is_again=is_resent(alike[:2]),
        is_elsewhere=(pl.col(EVENT) // ROWS_OF_A_FILE).diff().over(alike) > 0,
        is_apart=(pl.col("time").diff().abs().over(alike) > DAY // 2).fill_null(False),
    ).filter("is_again", "is_elsewhere")


def _warn_of_other_days(
    binder: Binder, parts: list[tuple[Binder, pl.DataFrame]], kept: Kept
) -> None:
    """An ExecID need be unique only within a day, so one of another day is a doubt."""
    chosen = (
        fills.filter(pl.col(EVENT).is_in(kept(own, fills[EVENT]).implode())) for own, fills in parts
    )
    if (apart := _repeats(pl.concat(chosen)).filter("is_apart")).height:
        binder.remarks.report(
            "repeated-rows",
            f"fills with the ExecID and terms of one in another file, but of another day, which "
            f"were counted: {apart.height:,} ({listing(apart['exec_id'], 5)}). If they were sent "
            f"again, leave them out with {binder.settings.where_flag}",
        )


def _rows_in_doubt(
    binder: Binder, columns: dict[str, str], elsewhere: pl.Series
) -> tuple[pl.DataFrame, pl.Series]:
    """The rows that may repeat, revise or be revised, and the numbers of those of unknown state.

    Of every other fill only a print of 8 bytes is held, so that a long log fits in memory.
    """
    table, unheard = binder.table, BadRows(True, Remarks())
    wanted = dict.fromkeys(columns.values(), pl.String)
    own_print = pl.struct("sym", "order_id", "exec_id", "price", "size").hash()
    terms = pl.struct("sym", "price", _SIZE.abs()).hash()
    is_odd = UNDOING | (pl.col("undoes") != "") | (_HAS_SIZE & ~_SAYS_FILLED)
    prints, odd, unknown = pl.Series(dtype=pl.UInt64), [], _NO_ROWS.clone()
    for raw in table.read_through(wanted):
        events = _events(raw, columns, faults := Faults(raw))
        if (known := faults.settle(unheard, str)) is not None:
            unknown.append(raw[ROW].filter(~known))
        prints.append(events.filter(_HAS_SIZE).select(own_print).to_series())
        odd.append(events.filter(is_odd).select("undoes", terms=terms))
    prints = prints.sort()
    twice = prints.filter(prints == prints.shift())
    parts = [table.first_rows(wanted).clear()]
    if twice.len() or elsewhere.len() or any(own.height for own in odd):
        named = pl.concat(odd)
        is_in_doubt = is_odd | own_print.is_in(twice.implode())
        is_in_doubt |= pl.col("exec_id").is_in(named["undoes"].implode())
        is_in_doubt |= terms.is_in(named["terms"].implode()) | pl.col(EVENT).is_in(
            elsewhere.implode()
        )
        for raw in table.read_through(wanted):
            parts.append(
                raw.filter(_events(raw, columns, Faults(raw)).select(is_in_doubt).to_series())
            )
    return pl.concat(parts[1:] or parts, how="vertical_relaxed").sort(ROW), unknown


def mark_fills(binder: Binder, found: dict[str, str], kept: Kept) -> None:
    """Derive IS_FILL, and point `found` at prices and sizes as they were corrected.

    A bust may come hours after its fill, so this reads the file through once.
    """
    table, columns = binder.table, _columns(binder)
    wanted = dict.fromkeys(columns.values(), pl.String)
    elsewhere = _in_earlier_files(binder, kept)
    raw, unknown = _rows_in_doubt(binder, columns, elsewhere)
    events = _events(raw, columns, Faults(raw))
    if count := kept(binder, unknown).len():
        binder.remarks.report(
            "odd-orders",
            f"{table.file.name}: rows whose ExecType or state is not known, taken by the other or "
            f"as fills if they have a size: {count:,}. Choose with "
            f"{binder.settings.where_flag}",
        )
    left_out, corrected = _settled(binder, events, columns, elsewhere)

    def is_fill(rows: pl.DataFrame) -> pl.Series:
        stands = _MAY_BE_FILL & ~pl.col(EVENT).is_in(left_out.implode())
        return _events(rows, columns, Faults(rows)).select(stands).to_series()

    table.derive(IS_FILL, [ROW, *wanted], is_fill)
    for role in ("price", "size"):
        if corrected.height and role in found:
            values = as_text(raw[found[role]])[raw[ROW].search_sorted(corrected[REVISION])]
            found[role] = _amended(table, found[role], corrected[EVENT], values)


def _amended(table: Table, column: str, rows: pl.Series, values: pl.Series) -> str:
    def make(frame: pl.DataFrame) -> pl.Series:
        return frame[ROW].replace_strict(rows, values, default=as_text(frame[column]))

    table.derive(name := f"{column} as corrected", [ROW, column], make)
    return name


def _events(raw: pl.DataFrame, columns: dict[str, str], faults: Faults) -> pl.DataFrame:
    def number(role: str) -> pl.Series | pl.Expr:
        if role not in columns:
            return pl.lit(None, pl.Float64)
        text = as_text(raw[columns[role]]).str.strip_chars().str.replace_all(",", ".")
        return text.cast(pl.Float64, strict=False).fill_nan(None)

    return raw.select(
        pl.col(ROW).alias(EVENT),
        state=read_states({f: raw[columns[f]] for f in TABLE if f in columns}, faults),
        price=number("price"),
        size=number("size"),
        **{role: read_ids(raw[columns[role]]) if role in columns else pl.lit("") for role in _IDS},
    )


def _settled(
    binder: Binder, events: pl.DataFrame, columns: dict[str, str], elsewhere: pl.Series
) -> tuple[pl.Series, pl.DataFrame]:
    """The rows of fills that don't stand, and the corrections of others."""
    name, remarks, flag = binder.table.file.name, binder.remarks, binder.settings.where_flag
    resent = events.filter(
        is_resent(["sym", "order_id"]) | pl.col(EVENT).is_in(elsewhere.implode())
    )
    events = events.join(resent, EVENT, how="anti", maintain_order="left")
    revised, strays = revisions(events, ["sym"])
    if strays.height:  # no time has been read yet, and the file may run newest first
        revised, strays = min((revised, strays), _backwards(events), key=lambda r: r[1].height)
    void = revised.filter(pl.col("busted") | (_SIZE == 0))
    carrying = events.filter(_HAS_SIZE, ~UNDOING, ~_STATE.is_in(NEVER_FILLS).fill_null(False))
    repeats = ~pl.struct("sym", "price", "size").is_first_distinct()
    echoes = carrying.filter(repeats, _STATE == CONTINUES)
    doubtful = echoes.height + carrying.filter(~repeats, ~_MAY_BE_FILL).height
    if again := resent.filter(_MAY_BE_FILL).height:
        remarks.note(f"{name}: fills sent again under the same ExecID, left out: {again:,}")
    if revised.height:
        remarks.note(f"{name}: fills busted or corrected: {revised.height:,}")
    if doubtful:
        remarks.report(
            "odd-orders",
            f"{name}: rows that are not fills by their state, yet carry one, left out: "
            f"{doubtful:,} (--layout none takes every row, by the columns that --col names)",
        )
    where = roles.plain(binder.settings.where or "")
    is_settled = where and roles.plain(columns.get("exec_id", "")) in where
    if strays.height and not is_settled:
        ids = listing(strays["undoes"].filter(strays["undoes"] != "").unique().sort(), 5)
        remarks.report(
            "revised-fills",
            f"{name}: busts and corrections that trace to no fill in this file, and were not "
            f"applied: {strays.height:,} (ExecRefID: {ids or 'none'}). Put each in one file with "
            f"its fill, with ExecID and ExecRefID, or leave the fills out with {flag}",
        )
    left_out = pl.concat([rows[EVENT] for rows in (resent, void, echoes)])
    return left_out, revised.join(void, EVENT, how="anti")


def _backwards(events: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    revised, strays = revisions(events.reverse().with_columns(-pl.col(EVENT)), ["sym"])
    return revised.with_columns(-pl.col(EVENT, REVISION)), strays
