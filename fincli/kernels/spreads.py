"""What each trade paid against its quote, in one loop where Polars would take some twenty."""

import cython

from fincli.kernels.rounding import exponent_of, rounded_minus, to_scale
from fincli.kernels.types import NAN, Floats, Int, OutFloats, Rows, copysign


@cython.cdivision(True)
def measure_spreads(
    prices: Floats,
    bids: Floats,
    asks: Floats,
    sides: Rows,
    ticks: Rows,
    infers: Int,
    scales: Floats,
    mids: OutFloats,
    quoted: OutFloats,
    directions: OutFloats,
    effective: OutFloats,
    bps: OutFloats,
) -> tuple[Int, Int, Int]:
    """Fill the last five arrays, rounded as in rounding.py.

    A trade's direction is its side. Where that is 0 or not given and it `infers`, it is that of
    the price from the mid, and at the mid that of its tick. Gives the numbers of crossed quotes,
    of trades that lack a spread for want of a direction, and of rows that hold any NaN.
    """
    crossed: Int = 0
    undirected: Int = 0
    missing: Int = 0
    rows: Int = len(prices)
    if not rows == len(bids) == len(asks) == len(mids) == len(quoted) == len(effective) == len(bps):
        raise IndexError("the arrays differ in length")  # known here, so one check serves them all
    if len(scales) < 2048:
        raise IndexError("a scale is missing")
    # Short loops over rows that stay in the cache: one row's divisions wait for each other, and
    # those of many need not.
    with cython.nogil:
        for start in range(0, rows, 1_024):
            end: Int = min(start + 1_024, rows)
            for row in range(start, end):
                bid: float = bids[row]
                ask: float = asks[row]
                scale: float = scales[max(exponent_of(bid), exponent_of(ask))]
                mids[row] = to_scale(bid + ask, scale) * 0.5
                quoted[row] = to_scale(ask - bid, scale)
            for row in range(start, end):
                scale = scales[max(exponent_of(prices[row]), exponent_of(mids[row]))]
                effective[row] = to_scale(prices[row] - mids[row], scale)
            for row in range(start, end):
                mid: float = mids[row]
                crossed += quoted[row] < 0
                above: float = effective[row] if quoted[row] >= 0 else NAN
                direction: float = NAN
                if len(sides) and sides[row]:
                    direction = sides[row]
                elif infers and len(ticks) and above == 0:
                    direction = ticks[row] if ticks[row] else NAN
                elif infers and above == above:
                    direction = copysign(1.0, above)
                paid: float = 2 * direction * above
                if direction != direction and above == 0:
                    paid = 0.0  # a trade at the mid paid nothing, whichever way it went
                directions[row], effective[row] = direction, paid
                bps[row] = paid * 10_000 / mid if mid != 0 else NAN
                if direction != direction or paid != paid or mid == 0:
                    undirected += above == above and paid != paid
                    missing += 1
            for row in range(start, end):
                bps[row] = to_scale(bps[row], scales[exponent_of(bps[row])])
    return crossed, undirected, missing


def split_spreads(
    prices: Floats,
    mids: Floats,
    later_mids: Floats,
    directions: Floats,
    effective: Floats,
    scales: Floats,
    realized: OutFloats,
    impacts: OutFloats,
) -> Int:
    """The two parts of each `effective` spread, at a later mid. Gives the number of NaN rows."""
    missing: Int = 0
    with cython.nogil:
        for row in range(len(prices)):
            later: float = later_mids[row] if effective[row] == effective[row] else NAN
            # Adding 0 takes the sign off a zero.
            realized[row] = 2 * directions[row] * rounded_minus(prices[row], later, scales) + 0.0
            impacts[row] = 2 * directions[row] * rounded_minus(later, mids[row], scales) + 0.0
            missing += realized[row] != realized[row]
    return missing
