"""Rows that take back a trade by naming it, in whichever file of an input that trade lies."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import Finding
from fincli.read.columns.binding import Binder
from fincli.read.values.cells import trimmed
from fincli.read.values.ids import read_ids

_IS_BUSTED = "~is busted"


def mark_busted(binder: Binder, mend: Finding, columns_by_role: dict[str, str]) -> str:
    """Derive a column that is true for each bust and for the trade that it names."""
    marking, naming, named = mend.fix
    # Ids may start afresh each day, so the symbol and the price must agree too.
    terms = [columns_by_role[r] for r in ("sym", "price", "fill_price") if r in columns_by_role]
    sources = [marking.key, naming.key, named.key, *terms]

    def keyed(rows: pl.DataFrame) -> pl.DataFrame:
        shared = [trimmed(rows[name]) for name in terms]
        return pl.select(
            is_bust=trimmed(rows[marking.key]) == marking.value,
            names=pl.concat_str(read_ids(rows[naming.key]), *shared, separator="\0"),
            id=pl.concat_str(read_ids(rows[named.key]), *shared, separator="\0"),
        )

    def among_all_rows(column: str, condition: pl.Expr) -> pl.Series:
        tables = (t for t in (binder.table, *binder.siblings()) if t.schema.keys() >= {*sources})
        parts = (rows for t in tables for rows in t.read_through(dict.fromkeys(sources, pl.String)))
        matching = (keyed(rows).filter(condition)[column] for rows in parts)
        return pl.concat([pl.Series(dtype=pl.String), *matching]).unique()

    if mend.fix not in binder.shared:
        busted = among_all_rows("names", pl.col("is_bust"))
        present = among_all_rows("id", pl.col("id").is_in(busted.implode()))
        binder.shared[mend.fix] = busted
        if strays := busted.len() - present.len():
            _tell_of_strays(binder, strays)
    is_busted = pl.col("is_bust") | pl.col("id").is_in(binder.shared[mend.fix].implode())
    binder.table.derive(_IS_BUSTED, sources, lambda rows: keyed(rows).select(is_busted).to_series())
    return _IS_BUSTED


def _tell_of_strays(binder: Binder, strays: int) -> None:
    if binder.table.file.span is None:
        text = f"busts whose trade is in no file of the run, left out: {strays:,}"
        binder.remarks.report("revised-fills/stray", text)
    else:
        text = f"busts whose trade an earlier run may have counted: {strays:,}"
        rebuild = answer("delete the state and run over all the files, to take them back")
        binder.remarks.report("derived-rows/unsure", text, rebuild)
