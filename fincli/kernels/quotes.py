"""The formulas on a best bid and ask that would take Polars many passes. See rounding.py."""

import cython

from fincli.kernels.rounding import exponent_of, rounded_minus, to_scale
from fincli.kernels.types import (
    ALL_BITS,
    NAN,
    Columns,
    Floats,
    Int,
    OutFloats,
    Word,
    bits_of,
    float_of,
)


@cython.cdivision(True)
def measure_quotes(
    bids: Floats, asks: Floats, scales: Floats, mids: OutFloats, spreads: OutFloats, bps: OutFloats
) -> Int:
    """Fill the last three arrays. Gives the number of rows that hold any NaN."""
    missing: Int = 0
    rows: Int = len(bids)
    if not rows == len(asks) == len(mids) == len(spreads) == len(bps) or len(scales) < 2048:
        raise IndexError("an array is too short")  # known here, so the loops' checks fall away
    with cython.nogil:
        for start in range(0, rows, 1_024):  # short loops, as in spreads.py
            end: Int = min(start + 1_024, rows)
            for row in range(start, end):
                scale: float = scales[max(exponent_of(bids[row]), exponent_of(asks[row]))]
                mids[row] = to_scale(bids[row] + asks[row], scale) * 0.5
                spreads[row] = to_scale(asks[row] - bids[row], scale)
            for row in range(start, end):
                bps[row] = spreads[row] * 10_000 / mids[row] if mids[row] != 0 else NAN
            for row in range(start, end):
                bps[row] = to_scale(bps[row], scales[exponent_of(bps[row])])
                missing += bps[row] != bps[row]
    return missing


@cython.cdivision(True)
def weigh_mids(
    bids: Floats,
    bid_sizes: Floats,
    asks: Floats,
    ask_sizes: Floats,
    scales: Floats,
    mids: OutFloats,
) -> Int:
    """Each price weighted by the other side's size. Gives the number of NaNs."""
    missing: Int = 0
    with cython.nogil:
        for row in range(len(mids)):
            size: float = bid_sizes[row] + ask_sizes[row]
            weighted: float = asks[row] * bid_sizes[row] + bids[row] * ask_sizes[row]
            mids[row] = weighted / size if size != 0 else NAN
        for row in range(len(mids)):
            mids[row] = to_scale(mids[row], scales[exponent_of(mids[row])])
            missing += mids[row] != mids[row]
    return missing


@cython.cfunc
@cython.inline
@cython.nogil
def _flow_at_best(
    price: float, size: float, old_price: float, old_size: float, scales: Floats
) -> float:
    """The new size if the price rose, less the old if it fell, else the change.

    An absent side is worse than any price, and has no size.
    """
    gain: float = rounded_minus(price, old_price, scales)
    # Masks, since a branch on the price's move would be mispredicted.
    comes: Word = cython.cast(Word, (price != price) | (gain < 0)) - 1 & ALL_BITS
    goes: Word = cython.cast(Word, (old_price != old_price) | (gain > 0)) - 1 & ALL_BITS
    return rounded_minus(
        float_of(bits_of(size) & comes), float_of(bits_of(old_size) & goes), scales
    )


def measure_order_flow(quotes: Columns, scales: Floats, flows: OutFloats) -> Int:
    """The flow at the bid less that at the ask. Gives the number of NaNs.

    `quotes` are the bid, its size, the ask and its size, and then the same of the row before.
    """
    missing: Int = 0
    with cython.nogil:
        for row in range(len(flows)):
            flows[row] = _flow_at_best(
                float_of(quotes[0][row]),
                float_of(quotes[1][row]),
                float_of(quotes[4][row]),
                float_of(quotes[5][row]),
                scales,
            )
        for row in range(len(flows)):
            at_ask: float = _flow_at_best(
                -float_of(quotes[2][row]),
                float_of(quotes[3][row]),
                -float_of(quotes[6][row]),
                float_of(quotes[7][row]),
                scales,
            )
            flows[row] = rounded_minus(flows[row], at_ask, scales)
            missing += flows[row] != flows[row]
    return missing
