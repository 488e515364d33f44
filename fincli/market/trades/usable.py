"""Which trades count."""

from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import TAKES_BACK
from fincli.engine.buffers import marked
from fincli.engine.terms import Product, Terms

IS_USABLE = "~usable"
PRICE, SIZE = pl.col("price"), pl.col("size")
USABLE = pl.col(IS_USABLE)
MULTIPLIED = PRICE * SIZE * pl.col("multiplier")  # the money, where trades have a multiplier
VOLUME, TRADES = Product(("size",), (IS_USABLE,)), Product(where=(IS_USABLE,))
NOTIONAL_AND_VOLUME: Terms = {
    "notional": Product(("price", "size"), (IS_USABLE,)),
    "volume": VOLUME,
}


def mark_usable(frame: pl.DataFrame, remarks: Remarks, what: str = "trades") -> pl.DataFrame:
    """Add `USABLE`, and count the rows that aren't under the first cause that applies."""
    price, size = frame["price"], frame["size"]
    if not price.has_nulls() and not size.has_nulls() and cast(float, size.min() or 0) > 0:
        return marked(frame, IS_USABLE)
    priced = price.is_not_null()
    if TAKES_BACK in frame.columns:
        size = size.abs()
    is_idle = size.eq_missing(0) & (what == "bars")  # no fault in a bar, even if it has no price
    remarks.count_in_note("bars with no volume", is_idle.sum())
    remarks.count(
        "missing-values",
        f"{what} left out for a missing or non-finite price",
        (~priced & ~is_idle).sum(),
    )
    remarks.count(
        "missing-values",
        f"{what} left out for a missing or non-finite size",
        (priced & size.is_null()).sum(),
    )
    remarks.count(
        "missing-values",
        f"{what} left out for a size of 0 or less",
        (priced & (size <= 0) & ~is_idle).sum(),
    )
    return frame.with_columns((priced & (size > 0)).fill_null(False).alias(IS_USABLE))
