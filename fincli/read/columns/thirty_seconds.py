"""Bond prices in 32nds of a point: 110-16 and 110'16 are 110.5, and a + is half a 32nd more."""

import re

import polars as pl

from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.values.cells import Faults, as_text, filled

# Below 50 points it may be an option, in 64ths, or a Swiss price in thousands.
_START = "^([5-9][0-9]|[12][0-9][0-9])[-'\u2019]([0-2][0-9]|3[01])"
_CERTAIN, _ANY = _START + r"(\+)?$", _START + r"(\+|[0-9]{1,2}|[.'][0-9]+| ?[¼½¾]| [1-7]/[248])?$"


def columns_in_32nds(binder: Binder, prices: list[str]) -> frozenset[str]:
    """Refuses a third digit, which is quarters to one vendor and eighths to another."""
    table = binder.table
    names = [name for name in prices if table.schema.get(name) == pl.String]
    if not any(re.match(_START, text) for name in names[:4] for text in table.sample(name)[:5]):
        return frozenset()
    texts = [text for name in names for text in filled(table.sample(name))]
    marked = [text for text in texts if not re.fullmatch("[0-9]{1,3}", text)]
    if not all(re.match(_ANY, text) for text in marked):
        return frozenset()
    if (doubtful := next((text for text in marked if not re.match(_CERTAIN, text)), None)) is None:
        return frozenset(names)
    may_be_thousands = all(re.fullmatch(r"\d+[^-]\d{3}", text) for text in marked)
    if may_be_thousands and binder.settings.decimal_comma is not None:
        return frozenset()
    swiss = " If the mark is for thousands, give --no-decimal-comma." if may_be_thousands else ""
    raise DataError(
        f"{table.file.name}: the price {doubtful} seems to be in 32nds, and vendors differ on what "
        f"follows their two digits. Export the prices as decimals.{swiss}"
    )


def read_32nds(values: pl.Series, faults: Faults) -> pl.Series:
    text = as_text(values).str.strip_chars().str.replace("^([0-9]+)$", "${1}-00")
    points, ticks, plus = text.str.extract_groups(_CERTAIN).struct.unnest()
    numbers = points.cast(pl.Float64) + (ticks.cast(pl.Float64) + plus.is_not_null() / 2) / 32
    faults.unread(values, numbers, "is not a price in 32nds, such as 110-16+, as those before are")
    return numbers
