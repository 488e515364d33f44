"""The columns of an order log that tell what a row does, and such a log read as trades."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import cast

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.answers import CONDITION, answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import COMPLETES, CONTINUES, FILLS, NEVER_FILLS, NOTICE, ROW
from fincli.declarations.units import DAY
from fincli.errors import DataError, listing
from fincli.market.orders.revisions import (
    AS_REPORTED,
    EVENT,
    REVISION,
    UNDOING,
    is_resent,
    revisions,
)
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import find_time
from fincli.read.formats.table import ROWS_OF_A_FILE, BadRows, Table
from fincli.read.values.cells import Faults, as_text
from fincli.read.values.fix_tags import IS_FILL, field_in
from fincli.read.values.ids import read_ids
from fincli.read.values.order_states import TABLE, is_in_table, read_states
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import FLAGS_THAT_BORE

_STATE, _SIZE = pl.col("state"), pl.col("size")
_SAYS_FILLED = _STATE.is_in([FILLS, COMPLETES]).fill_null(False)
_HAS_SIZE = (_SIZE != 0).fill_null(False)
_MAY_BE_FILL = (_SAYS_FILLED & _SIZE.ne_missing(0)) | (
    (_STATE == CONTINUES).fill_null(True) & _HAS_SIZE
)
_IDS = ("sym", "order_id", "exec_id", "undoes")
_NAMES_A_FILL = (UNDOING | (_STATE == NOTICE)) & (pl.col("undoes") != "")
_ACROSS, _NO_ROWS = "fills repeated or revised in another file", pl.Series(dtype=pl.Int64)

# Of some rows of a file, those that --where keeps. The others raise no doubt.
Kept = Callable[[Binder, pl.Series], pl.Series]


class _AcrossFiles(Struct, frozen=True):
    """What the files of one input do to each other's fills."""

    resent: pl.Series  # rows that repeat a fill of an earlier file
    traced: pl.Series  # busts and corrections whose fill is in another file, or in their own
    revised: pl.DataFrame | None = None  # as by `revisions`, where the last word is in another
    written: pl.DataFrame | None = None  # the terms of those last words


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


def _written_terms(raw: pl.DataFrame, columns: dict[str, str]) -> pl.DataFrame:
    terms = {
        f"written {role}": as_text(raw[columns[role]]) if role in columns else pl.lit("")
        for role in ("price", "size")
    }
    return raw.select(pl.col(ROW).alias(REVISION), **terms)


def _timed_reports(binder: Binder) -> pl.DataFrame:
    """A file's fills, and the rows that name one."""
    columns, rule = _columns(binder), None
    with suppress(DataError):  # the run tells of it, if it needs these times
        rule = find_time(binder, "optional", [])
    raw = _all_rows(binder.table, [*columns.values(), *(rule.columns if rule else ())])
    time: pl.Series | pl.Expr = pl.lit(0, pl.Int64)
    if rule:
        time = rule.read(raw, rule.clock(binder.settings, 0), Faults(raw), Remarks())
    events = _events(raw, columns, Faults(raw)).with_columns(time=time)
    written = _written_terms(raw, columns).drop(REVISION)
    return events.hstack(written).filter(_MAY_BE_FILL | _NAMES_A_FILL)


def _across_files(binder: Binder, kept: Kept) -> _AcrossFiles:
    if _ACROSS not in binder.shared:
        tables = list(binder.siblings())
        tables += [binder.table] if tables else []
        tables.sort(key=lambda table: table.file.index)
        binders = (replace(binder, table=table, remarks=Remarks()) for table in tables)
        parts = [(own, _timed_reports(own)) for own in binders if "exec_id" in _columns(own)]
        binder.shared[_ACROSS] = _AcrossFiles(_NO_ROWS, _NO_ROWS)
        if parts:
            reports = pl.concat(rows for _, rows in parts)
            again = _repeats(reports.filter(_MAY_BE_FILL))
            if again["is_apart"].any() and binder.settings.dedupe is None:
                _doubt_other_days(binder, parts, kept)
            resent = again.filter(~pl.col("is_apart") | bool(binder.settings.dedupe))[EVENT]
            binder.shared[_ACROSS] = _with_revisions(reports, resent)
    return cast(_AcrossFiles, binder.shared[_ACROSS])


def _with_revisions(reports: pl.DataFrame, resent: pl.Series) -> _AcrossFiles:
    if not reports.select(UNDOING.any()).item():
        return _AcrossFiles(resent, _NO_ROWS)
    # A fill that was sent again within its file is left out too, so nothing may trace to it.
    once = ~pl.col(EVENT).is_in(resent.implode()) & ~is_resent(["sym", "order_id", "file"])
    reports = reports.with_columns(file=pl.col(EVENT) // ROWS_OF_A_FILE).filter(once)
    # The files may be named in any order, and a bust may bear the time of its order.
    orders = (reports.sort("time", UNDOING, EVENT), reports)
    revised, strays = min(map(_in_this_order, orders), key=lambda found: found[1].len())
    is_across = pl.col(EVENT) // ROWS_OF_A_FILE != pl.col(REVISION) // ROWS_OF_A_FILE
    undoing = reports.filter(UNDOING, ~pl.col(EVENT).is_in(strays.implode()))
    written = undoing.select(pl.col(EVENT).alias(REVISION), "written price", "written size")
    return _AcrossFiles(resent, undoing[EVENT], revised.filter(is_across), written)


def _in_this_order(reports: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    rows = reports[EVENT]
    revised, strays = revisions(reports.drop(EVENT).with_row_index(EVENT), ["sym"])
    renumbered = (rows[revised[name]].alias(name) for name in (EVENT, REVISION))
    return revised.with_columns(renumbered), rows[strays[EVENT]]


def _repeats(fills: pl.DataFrame) -> pl.DataFrame:
    alike = ["sym", "order_id", "exec_id", "price", "size"]
    return fills.with_columns(
        is_again=is_resent(alike[:2]),
        is_elsewhere=(pl.col(EVENT) // ROWS_OF_A_FILE).diff().over(alike) > 0,
        is_apart=(pl.col("time").diff().abs().over(alike) > DAY // 2).fill_null(False),
    ).filter("is_again", "is_elsewhere")


def _doubt_other_days(binder: Binder, parts: list[tuple[Binder, pl.DataFrame]], kept: Kept) -> None:
    """An ExecID need be unique only within a day, so one of another day is a doubt."""
    fills = pl.concat(
        rows.filter(_MAY_BE_FILL, pl.col(EVENT).is_in(kept(own, rows[EVENT]).implode()))
        for own, rows in parts
    )
    apart = _repeats(fills).filter("is_apart")
    # Where an ExecID also comes back with other terms, the ids restart each day.
    named = fills.filter(~pl.col("exec_id").is_in(["", "0"]))
    restart = named.n_unique(["sym", "exec_id"]) < named.n_unique(
        ["sym", "exec_id", "price", "size"]
    )
    binder.remarks.count(
        "repeated-rows/shared-id" if restart else "repeated-rows/unsure",
        f"fills with the ExecID ({listing(apart['exec_id'], 5)}) and terms of one in another "
        "file, but of another day",
        apart.height,
        answer("leaves them out as sent again", dedupe=True),
        answer("counts them", dedupe=False),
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
            may_count = events.select(_HAS_SIZE | (pl.col("undoes") != "")).to_series()
            unknown.append(raw[ROW].filter(~known & may_count))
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
    across = _across_files(binder, kept)
    if "exec_id" in columns:
        binder.remarks.see(FLAGS_THAT_BORE, [(binder.settings.name, "dedupe")])
    raw, unknown = _rows_in_doubt(binder, columns, across.resent)
    binder.remarks.count(
        "odd-orders",
        f"{table.file.name}: rows whose ExecType or state is not known, and that may be fills",
        kept(binder, unknown).len(),
        answer("chooses the fills", where=CONDITION),
    )
    left_out, corrected = _NO_ROWS, pl.DataFrame()
    if not binder.settings.all_rows:
        left_out, corrected = _settled(binder, _events(raw, columns, Faults(raw)), across, kept)

    def is_fill(rows: pl.DataFrame) -> pl.Series:
        stands = _MAY_BE_FILL & ~pl.col(EVENT).is_in(left_out.implode())
        return _events(rows, columns, Faults(rows)).select(stands).to_series()

    table.derive(IS_FILL, [ROW, *wanted], is_fill)
    if corrected.height:
        written = _written_terms(raw, columns)
        if across.written is not None:
            written = pl.concat([written, across.written]).unique(REVISION)
        corrected = corrected.join(written, REVISION)
        for role in (role for role in ("price", "size") if role in found):
            values = corrected[f"written {role}"]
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
    binder: Binder, events: pl.DataFrame, across: _AcrossFiles, kept: Kept
) -> tuple[pl.Series, pl.DataFrame]:
    """The rows of fills that don't stand, and the corrections of others."""
    file, remarks = binder.table.file, binder.remarks
    resent = events.filter(
        is_resent(["sym", "order_id"]) | pl.col(EVENT).is_in(across.resent.implode())
    )
    events = events.join(resent, EVENT, how="anti", maintain_order="left")
    revised, strays = _revisions_in_file(events, across, file.index)
    void = revised.filter(pl.col("busted") | (_SIZE == 0))
    carrying = events.filter(_HAS_SIZE, ~UNDOING, ~_STATE.is_in(NEVER_FILLS).fill_null(False))
    repeats = ~pl.struct("sym", "price", "size").is_first_distinct()
    echoes = carrying.filter(repeats, _STATE == CONTINUES)
    doubtful = pl.concat([echoes, carrying.filter(~repeats, ~_MAY_BE_FILL)])
    for what, rows in (
        ("fills sent again under the same ExecID, left out", resent.filter(_MAY_BE_FILL)),
        ("fills busted or corrected", revised),
    ):
        count = kept(binder, rows[EVENT]).len()
        remarks.count("revised-fills", f"{file.name}: {what}", count, AS_REPORTED)
    remarks.count(
        "odd-orders",
        f"{file.name}: rows that are not fills by their state, yet carry one",
        kept(binder, doubtful[EVENT]).len(),
        answer("takes every row, by the columns that --col names", layout="none"),
    )
    strays = strays.filter(pl.col(EVENT).is_in(kept(binder, strays[EVENT]).implode()))
    ids = listing(strays["undoes"].filter(strays["undoes"] != "").unique().sort(), 5)
    remarks.count(
        "revised-fills/stray",
        f"{file.name}: busts and corrections that trace to no fill in these files, and were not "
        f"applied (ExecRefID: {ids or 'none'})",
        strays.height,
    )
    left_out = pl.concat([rows[EVENT] for rows in (resent, void, echoes)])
    return left_out, revised.join(void, EVENT, how="anti")


def _revisions_in_file(
    events: pl.DataFrame, across: _AcrossFiles, index: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those of one file's fills, by whichever file, and its own rows that trace to no fill."""
    if across.revised is not None:
        events = events.filter(~pl.col(EVENT).is_in(across.revised[REVISION].implode()))
    revised, strays = revisions(events, ["sym"])
    if strays.height:  # no time has been read yet, and the file may run newest first
        revised, strays = min((revised, strays), _backwards(events), key=lambda r: r[1].height)
    if across.revised is not None:
        later = across.revised.filter(pl.col(EVENT) // ROWS_OF_A_FILE == index)
        revised = pl.concat([revised, later]).unique(EVENT, keep="last")
    return revised, strays.filter(~pl.col(EVENT).is_in(across.traced.implode()))


def _backwards(events: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    revised, strays = revisions(events.reverse().with_columns(-pl.col(EVENT)), ["sym"])
    return revised.with_columns(-pl.col(EVENT, REVISION)), strays
