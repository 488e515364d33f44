"""A batch's levels: which are absent, and whether they are in order of price."""

from itertools import pairwise
from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import SIDES, BookNeeds, levels_in, price_at, size_at
from fincli.read.columns.books import Side


def _all_above_zero(values: pl.Series) -> bool:
    return not values.has_nulls() and cast(float, values.min() or 0) > 0


def mark_absent(
    book: pl.DataFrame,
    sides: tuple[Side, ...],
    needs: BookNeeds,
    zero_is_no_quote: bool,
    remarks: Remarks,
) -> pl.DataFrame:
    """Null both values of an absent level, and a size below 0."""
    changes, unpriced, unsized = [], [], []
    for side in sides:
        has_prices, has_sizes = bool(side.array or side.prices), bool(side.array or side.sizes)
        for level in levels_in(book, side.name):
            names = price_at(side.name, level), size_at(side.name, level)
            if all(
                _all_above_zero(book[n])
                for n, has in zip(names, (has_prices, has_sizes), strict=True)
                if has
            ):
                continue
            price, size = map(pl.col, names)
            present = price.is_not_null() if has_prices else size.is_not_null()
            if needs.unpriced_sizes:
                present |= (size > 0).fill_null(False)
            present &= (
                (price != 0).fill_null(True)
                if zero_is_no_quote
                else ~((price <= 0) & (size == 0)).fill_null(False)
            )
            changes += [pl.when(present).then(price), pl.when(present & (size >= 0)).then(size)]
            if has_prices and has_sizes:
                unpriced.append((~present & price.is_null() & (size > 0)).sum())
                unsized.append((present & (size < 0).fill_null(True)).sum())
    for what, counts in (
        ("levels left out for having a size but no price", unpriced),
        ("levels with a missing or negative size, which give null", unsized),
    ):
        if counts:
            remarks.count("missing-values", what, book.select(pl.sum_horizontal(counts)).item())
    return book.with_columns(changes) if changes else book


def is_out_of_order(book: pl.DataFrame) -> bool:
    wrong = []
    for side in SIDES:
        prices = [pl.col(price_at(side, level)) for level in levels_in(book, side)]
        for better, worse in pairwise(prices):
            wrong.append(worse > better if side == "bid" else worse < better)
    return bool(wrong) and book.select(pl.any_horizontal(wrong).any()).item()


def in_price_order(book: pl.DataFrame, sides: tuple[Side, ...], most: int | None) -> pl.DataFrame:
    """Best level first and absent ones last, with no more than `most` of them."""
    for side in sides:
        levels = levels_in(book, side.name)
        names = [[at(side.name, level) for level in levels] for at in (price_at, size_at)]
        prices, sizes = (
            pl.concat([book[n].alias("") for n in columns]).rechunk() for columns in names
        )
        ranks = pl.DataFrame({"price": -prices if side.name == "bid" else prices})
        row = pl.int_range(pl.len()) % max(1, book.height)
        order = ranks.select(pl.arg_sort_by(row, "price", nulls_last=True, maintain_order=True))
        book = book.drop(*names[0], *names[1]).hstack(
            [
                values[order.to_series().gather_every(len(levels), at)].alias(name)
                for columns, values in zip(names, (prices, sizes), strict=True)
                for at, name in enumerate(columns[:most])
            ]
        )
    return book
