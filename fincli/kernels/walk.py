"""A market order's walk down many books at once, a level at a time."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, OutInts


def take_level(
    prices: Floats,
    sizes: Floats,
    in_money: bool,
    level: Int,
    dust: float,
    left: OutFloats,
    got: OutFloats,
    reached: OutInts,
    worst: OutFloats,
) -> Int:
    """Let each open order take from its book's level. Gives the number that are still open.

    An order has `left` to take, in units or `in_money`, and has `got` so much of the other. Once
    at most `dust` is left it has `reached` its last level, at the `worst` price. One that meets
    a missing value can never be priced, and has reached -1.
    """
    still_open: Int = 0
    by_money: Int = in_money
    with cython.nogil:
        for row in range(len(left)):
            if reached[row]:
                continue
            price: float = prices[row]
            offered: float = sizes[row]
            if price != price and offered != offered:  # an absent level is stepped over
                price, offered = 1.0, 0.0
            elif price != price or offered != offered or (by_money and price <= 0):
                reached[row] = -1
                continue
            elif by_money:
                offered *= price
            rest: float = left[row] - offered
            if rest > dust:
                left[row] = rest
                still_open += 1
            else:
                offered = left[row]
                reached[row], worst[row] = level, price
            got[row] += offered / price if by_money else offered * price
    return still_open
