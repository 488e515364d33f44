"""What each trade paid against its quote, in one loop where Polars would take some twenty."""

import cython

from fincli.kernels.rounding import exponent_of, to_scale
from fincli.kernels.types import NAN, Floats, Int, OutFloats, Rows, Word, Words, copysign

AT_MID, AT_QUOTED, AT_DIRECTION, AT_EFFECTIVE, AT_BPS = range(5)


@cython.cdivision(True)
def measure_spreads(
    prices: Floats,
    price_bits: Words,
    bids: Floats,
    bid_bits: Words,
    asks: Floats,
    ask_bits: Words,
    sides: Rows,
    ticks: Rows,
    infers: Int,
    scales: Floats,
    height: Int,
    table: OutFloats,
    table_bits: Words,
) -> tuple[Int, Int, Int]:
    """Fill the columns of `table`, which start `height` apart, rounded as in rounding.py.

    A trade's direction is its side. Where that is 0 or not given and it `infers`, it is that of
    the price from the mid, and at the mid that of its tick. Gives the numbers of crossed quotes,
    of trades that lack a spread for want of a direction, and of rows that hold any NaN.
    """
    crossed: Int = 0
    undirected: Int = 0
    missing: Int = 0
    # Short loops over rows that stay in the cache: one row's divisions wait for each other, and
    # those of many need not.
    with cython.nogil:
        for start in range(0, len(prices), 1_024):
            end: Int = min(start + 1_024, len(prices))
            for row in range(start, end):
                scale: float = scales[max(exponent_of(bid_bits[row]), exponent_of(ask_bits[row]))]
                table[AT_MID * height + row] = to_scale(bids[row] + asks[row], scale) * 0.5
                table[AT_QUOTED * height + row] = to_scale(asks[row] - bids[row], scale)
            for row in range(start, end):
                at: Word = AT_MID * height + row
                scale = scales[max(exponent_of(price_bits[row]), exponent_of(table_bits[at]))]
                table[AT_EFFECTIVE * height + row] = to_scale(prices[row] - table[at], scale)
            for row in range(start, end):
                quoted: float = table[AT_QUOTED * height + row]
                above: float = table[AT_EFFECTIVE * height + row] if quoted >= 0 else NAN
                direction: float = NAN
                if len(sides) and sides[row]:
                    direction = sides[row]
                elif infers and len(ticks) and above == 0:
                    direction = ticks[row] if ticks[row] else NAN
                elif infers and above == above:
                    direction = copysign(1.0, above)
                effective: float = 2 * direction * above
                if direction != direction and above == 0:
                    effective = 0.0  # a trade at the mid paid nothing, whichever way it went
                mid: float = table[AT_MID * height + row]
                table[AT_DIRECTION * height + row] = direction
                table[AT_EFFECTIVE * height + row] = effective
                table[AT_BPS * height + row] = effective * 10_000 / mid if mid != 0 else NAN
                crossed += quoted < 0
                if direction != direction or effective != effective or mid == 0:
                    undirected += above == above and effective != effective
                    missing += 1
            for row in range(start, end):
                at = AT_BPS * height + row
                table[at] = to_scale(table[at], scales[exponent_of(table_bits[at])])
    return crossed, undirected, missing
