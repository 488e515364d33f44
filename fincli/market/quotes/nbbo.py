"""--nbbo: one best quote from the venues' quotes, after each of their rows."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.state_keys import Carried
from fincli.contract.stream import IS_FIRM, IS_UNKNOWN, size_at
from fincli.engine import buffers
from fincli.engine.carry import Carry, last_rows
from fincli.engine.decimals import tidied
from fincli.engine.groups import groups_of
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.kernels.best_quote import best_of_venues

_MOST_VENUES = 1_000
_DAY = "~day"


def best_quotes(
    quotes: pl.DataFrame,
    keys: Sequence[str],
    sides: Sequence[str],
    clock: Clock | None,
    carry: Carry,
) -> pl.DataFrame:
    """A venue's quote stands until its next one, or the end of the `clock`'s trading day."""
    is_firm = pl.col(IS_FIRM) if IS_FIRM in quotes.columns else pl.lit(True)
    day = clock.day(pl.col("time")) if clock else pl.lit(0, pl.Int64)
    standing = quotes.select(
        *keys,
        "venue",
        day.alias(_DAY),
        *(size_at(side, 1) for side in sides),
        *(
            pl.when(is_firm, pl.col(side) != 0, pl.col(size_at(side, 1)).ne_missing(0)).then(side)
            for side in sides
        ),
    )
    rows = stack([carry.get(Carried.VENUE_QUOTES, standing.clear()), standing])
    carry[Carried.VENUE_QUOTES] = last_rows(rows, [*keys, "venue"])
    if carry[Carried.VENUE_QUOTES]["venue"].n_unique() > _MOST_VENUES:
        raise DataError(
            f"the quotes name more venues than the limit of {_MOST_VENUES:,}. "
            "Name the venue's column with --col venue=NAME."
        )
    symbols, venues = groups_of(rows.select(keys)), groups_of(rows.select(*keys, "venue"))
    best = []
    for side in sides:
        names = side, size_at(side, 1)
        prices, sizes = buffers.zeros(rows.height, "d"), buffers.zeros(rows.height, "d")
        best_of_venues(
            symbols.of_rows,
            venues.of_rows,
            buffers.whole(rows[_DAY], "q") if clock else buffers.zeros(rows.height, "q"),
            buffers.whole(rows[names[0]], "d"),
            buffers.whole(rows[names[1]], "d"),
            1.0 if side == "bid" else -1.0,
            buffers.no_rows(symbols.count),
            buffers.no_rows(venues.count),
            buffers.no_rows(venues.count),
            prices,
            sizes,
        )
        best += [
            buffers.column(prices, side).fill_nan(None),
            tidied(buffers.column(sizes, names[1])),
        ]
    best_sides = pl.DataFrame(best).slice(rows.height - quotes.height)
    merged = quotes.drop("venue", IS_FIRM, strict=False).with_columns(best_sides)
    if IS_UNKNOWN not in merged.columns:
        return merged
    # A gap in the only venue that quotes leaves the market unknown, not empty.
    return merged.with_columns(pl.all_horizontal(IS_UNKNOWN, pl.col(sides).is_null()))
