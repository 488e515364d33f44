"""PriceType: a price in percent of par, or a discount, spread or yield beside such a price."""

from collections.abc import Iterable

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.vendors.fix_meanings.fields import Fields, code, column_of, number, written_rows

PERCENT = 0.01
FIELDS = ("price_type", "multiplier", "par_price", "fill_price")
_IS_RATE = code("price_type").is_in(["4", "6", "9", "discount", "spread", "yield"])
IS_OF_PAR = _IS_RATE | code("price_type").str.contains("^1$|^percent")
_STATED = number("multiplier")
# A multiplier is the face value of one unit of quantity, unless it is the hundredth itself.
_OF_PAR = pl.when(_STATED != PERCENT).then(_STATED * PERCENT).otherwise(PERCENT)
MULTIPLIER = pl.when(IS_OF_PAR).then(_OF_PAR).otherwise(_STATED)
PRICE = pl.when(_IS_RATE).then(number("par_price")).otherwise(number("fill_price"))
_FACTOR = "factor by PriceType"


def restate_bond_prices(fields: Fields) -> None:
    if not fields.has("price_type"):
        return
    fields.restate("multiplier", FIELDS, IS_OF_PAR, fields.as_text(_OF_PAR), "price_type")
    # This is no number, so that a fill with no price is refused with its line.
    unpriced = pl.col("fill_price") + " is a rate by PriceType, with no LastParPx"
    prices = {
        "fill_price": pl.coalesce("par_price", pl.when(number("fill_size") > 0).then(unpriced)),
        "avg_price": pl.col("avg_par_price"),
        "limit": pl.lit(None),
    }
    for field in filter(fields.has, prices):
        sources = ("price_type", "par_price", "avg_par_price", "fill_size")
        fields.restate(field, sources, _IS_RATE, prices[field], "price_type")


def par_factor(table: Table) -> str | None:
    """A column of what size x price is multiplied by, if the input has prices of par."""
    if not (column_of(table, "price_type") and table.peers.learn(_has_par_prices)):
        return None
    sources = [str(column_of(table, field)) for field in ("price_type", "multiplier")]

    def factors(raw: pl.DataFrame) -> pl.Series:
        rows = raw.select(price_type=pl.nth(0).cast(pl.String), multiplier=pl.nth(1))
        return rows.select(pl.when(IS_OF_PAR).then("multiplier").otherwise(pl.lit("1"))).to_series()

    table.derive(_FACTOR, sources, factors)
    return _FACTOR


def _has_par_prices(tables: Iterable[Table]) -> bool:
    typed = (t for t in tables if (name := column_of(t, "price_type")) and t.may_hold(name))
    return not written_rows(typed, ["price_type"], IS_OF_PAR).is_empty()
