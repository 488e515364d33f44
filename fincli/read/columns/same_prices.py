"""A snapshot's entries at one price, such as one for each resting order, are one level."""

from itertools import pairwise

import polars as pl

from fincli.engine.decimals import tidied


def has_repeats(prices: list[pl.Series]) -> bool:
    equal = (better.filter(better == worse) for better, worse in pairwise(prices))
    return any((repeated > 0).any() for repeated in equal)


def merged(prices: list[pl.Series], sizes: list[pl.Series]) -> list[tuple[pl.Series, pl.Series]]:
    """Each level's prices and sizes, from those of each entry."""
    height, price, size = prices[0].len(), pl.col("price"), pl.col("size")
    columns = {"price": prices, "size": sizes}
    entries = pl.DataFrame(
        {k: pl.concat(s.alias(k) for s in series) for k, series in columns.items()}
    )
    place = pl.int_range(pl.len())
    stays_apart = pl.when((price > 0) & (size > 0)).then(-1).otherwise(place)
    levels = (
        entries.with_columns(row=place % max(1, height), apart=stays_apart)
        .group_by("row", "price", "apart", maintain_order=True)
        .agg(pl.when(size.count() > 0).then(size.sum()))
        .with_columns(level=place.over("row"))
    )
    levels = levels.with_columns(tidied(levels["size"]))
    places = levels["level"] * height + levels["row"]
    absent = pl.repeat(None, entries.height, dtype=pl.Float64, eager=True)
    all_prices, all_sizes = (absent.clone().scatter(places, levels[name]) for name in columns)
    starts = (nth * height for nth in range(len(prices)))
    return [(all_prices.slice(at, height), all_sizes.slice(at, height)) for at in starts]
