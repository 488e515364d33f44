"""An instrument that several tags name: SecurityID, or a root with its month, right and strike."""

from collections.abc import Iterable

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.vendors.fix_meanings.fields import (
    Fields,
    code,
    column_of,
    is_given,
    number,
    written_rows,
)

_PARTS = ("month", "maturity", "right", "strike")
_FIELDS = ("sym", "security_id", *_PARTS)
_IS_NAMELESS = pl.col("sym").is_in(["[N/A]", "N/A", ""]).fill_null(True)
_HAS_PARTS = pl.any_horizontal(map(is_given, _PARTS))
_NAMES_A_CONTRACT = r"[FGHJKMNQUVXZ]\d{1,2}\b|\d{4}"  # as ESH4 does
_TERMS = {
    "root": pl.when(_IS_NAMELESS).then("security_id").otherwise("sym"),
    "month": pl.coalesce("month", pl.col("maturity").str.replace_all("-", "").str.head(6)),
    "right": code("right")
    .replace({"0": "P", "put": "P", "1": "C", "call": "C"})
    .str.to_uppercase(),
    "strike": number("strike").replace(0, None).cast(pl.String).str.strip_suffix(".0"),
}


def restate_symbols(fields: Fields) -> None:
    table = fields.table
    symbol = column_of(table, "sym")
    # A user who has joined the parts with --col has named the instruments already.
    if not symbol or table.is_source(symbol) or not fields.has_any(*_FIELDS[1:]):
        return

    def names(rows: pl.DataFrame) -> pl.Series:
        root, is_shared, by_day = pl.col("root"), pl.lit(False), pl.lit(False)
        if rows.select(_HAS_PARTS.any()).item():
            shared, weekly = table.peers.learn(_shared_roots)
            is_shared, by_day = root.is_in(shared), root.is_in(weekly)
        if table.file.span:  # a later run of this state may bring the root's next contract
            is_shared |= ~_IS_NAMELESS & ~root.str.contains(_NAMES_A_CONTRACT)
        expiry = pl.coalesce(pl.when(by_day).then("maturity"), "month")
        contract = pl.concat_str(root, expiry, "right", "strike", separator=" ", ignore_nulls=True)
        name = pl.coalesce(pl.when(is_shared).then(contract), root, "sym")
        return rows.with_columns(**_TERMS).select(name).to_series()

    fields.restate("sym", _FIELDS, _IS_NAMELESS | _HAS_PARTS, names)


def _shared_roots(tables: Iterable[Table]) -> tuple[list[str], list[str]]:
    """The symbols that stand for several contracts, and those with several expiries in a month."""
    contracts = written_rows(tables, _FIELDS, _HAS_PARTS).with_columns(**_TERMS).drop_nulls("root")
    differ = {part: pl.col(part).drop_nulls().n_unique() > 1 for part in _PARTS}
    shared = contracts.filter(pl.any_horizontal(differ.values()).over("root"))
    weekly = contracts.filter(differ["maturity"].over("root", "month"))
    return shared["root"].unique().to_list(), weekly["root"].unique().to_list()
