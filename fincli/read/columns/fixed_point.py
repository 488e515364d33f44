"""Telling prices in billionths from plain decimals, where a vendor writes either."""

from collections.abc import Iterator

import polars as pl

from fincli.contract.answers import answer
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.values.cells import is_blank
from fincli.read.values.numbers import parse_numbers


def is_fixed_point(binder: Binder, names: list[str], large: float, *, decimal_comma: bool) -> bool:
    """Fixed-point prices are integers, however small; pretty ones have nine decimals.

    Another program may have added or dropped a ".0", so there a `large` price decides.
    """
    table = binder.table
    if all(table.schema[name].is_integer() for name in names):
        return True
    has_point = table.drops_points
    for values in _evidence(table, names):
        texts = values.cast(pl.String)
        texts = texts.filter(~is_blank(texts))
        numbers = parse_numbers(texts, decimal_comma).abs()
        if texts.str.contains(r"[.,]\d{9}$").any() or (numbers != numbers.floor()).any():
            return False
        if (numbers >= large).any():
            return True
        has_point = has_point or texts.str.contains("[.,]" if decimal_comma else r"\.").any()
    times = (text for name in binder.candidates("time") for text in table.sample(name)[:1])
    if not has_point and any(map(table.sample, names)) and not all(map(str.isdecimal, times)):
        binder.remarks.report(
            "price-scale",
            "the prices are small whole numbers, as when a spreadsheet has dropped their decimals",
            answer("takes them as they are written", price_scale="1"),
            answer("takes them as billionths", price_scale="1e9"),
        )
    return not has_point


def _evidence(table: Table, names: list[str]) -> Iterator[pl.Series]:
    yield pl.Series([text for name in names for text in table.sample(name)], dtype=pl.String)
    yield from table.scan(names)
