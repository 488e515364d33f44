"""Databento tells of one trade in each schema that was asked for."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.stream import ROW
from fincli.read.columns.binding import Binder
from fincli.read.values.cells import as_text

_TERMS = ("instrument_id", "publisher_id", "ts_recv", "side", "price", "size")
_IS_COUNTED = "is the first record of a trade"
_FIRST_TRADES = "first trades of Databento files"
_COPIES, _NTH, _USUAL = map(pl.col, ("copies", "nth", "usual"))
_LEAST_TRADES, _NEARLY_ALL = 3, 0.9


def _trades(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(as_text(rows["action"]) == "T").drop("action")


def mark_each_trade_once(binder: Binder) -> tuple[str, tuple[str, ...]] | None:
    """The column and value that mark the rows to count, if the file tells of its trades twice.

    tbbo's records are just like those of mbp-1, so only the repeats themselves show that.
    """
    table = binder.table
    if binder.layout.name != "databento" or not table.schema.keys() >= {*_TERMS, "action"}:
        return None
    if binder.settings.dedupe is False:
        return None
    terms = [*_TERMS, *{"sequence"}.intersection(table.schema)]
    first = _trades(table.first_rows([*terms, "action"])).drop(ROW).rows()
    _warn_if_in_another_file(binder, first)
    if len(set(first)) > len(first) * 2 / 3 or not first:
        return None
    pieces = table.read_through(dict.fromkeys([*terms, "action"], pl.String))
    repeats = _repeats(pl.concat(map(_trades, pieces)), terms)
    if repeats.is_empty():
        return None
    binder.remarks.count(
        "repeated-rows",
        f"{table.file.name}: records that repeat a trade from another schema, left out",
        repeats.len(),
        answer("keeps them", dedupe=False),
    )

    def is_counted(rows: pl.DataFrame) -> pl.Series:
        return (as_text(rows["action"]) == "T") & ~rows[ROW].is_in(repeats.implode())

    table.derive(_IS_COUNTED, [ROW, "action"], is_counted)
    return _IS_COUNTED, ("true",)


def _repeats(trades: pl.DataFrame, terms: list[str]) -> pl.Series:
    """Two trades may be alike, so only an instrument that has nearly all of them twice repeats."""
    counted = trades.with_columns(
        copies=pl.len().over(terms), nth=pl.int_range(pl.len()).over(terms)
    ).with_columns(usual=_COPIES.mode().min().over("instrument_id"))
    repeats = ((_COPIES % _USUAL == 0).mean() >= _NEARLY_ALL) & ((_NTH == 0).sum() >= _LEAST_TRADES)
    return counted.filter(repeats.over("instrument_id"), _NTH % _USUAL > 0)[ROW]


def _warn_if_in_another_file(binder: Binder, first: list[tuple[object, ...]]) -> None:
    files, name = binder.shared.setdefault(_FIRST_TRADES, {}), binder.table.file.name
    for trade in first:
        if (other := files.setdefault(tuple(map(str, trade)), name)) != name:
            binder.remarks.report(
                "repeated-rows/unsure",
                f"{' and '.join(sorted([other, name]))} hold the same trades, which count twice",
                answer("give the files of one schema"),
                answer("counts both", dedupe=False),
            )
            return
