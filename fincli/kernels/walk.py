"""A market order's walk down many books at once, a level at a time."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, OutRows, Word


def take_level(
    prices: Floats,
    sizes: Floats,
    in_money: Int,
    level: Int,
    dust: float,
    open_rows: OutRows,
    left: OutFloats,
    got: OutFloats,
    reached: OutRows,
    worst: OutFloats,
) -> Int:
    """Let the orders of `open_rows` take from a level. Those still open move up, and are counted.

    An order has `left` to take, in units or `in_money`, and has `got` so much of the other. Once
    at most `dust` is left it has `reached` its last level, at the `worst` price. One that meets
    a missing value can never be priced, and reaches none.
    """
    still_open: Int = 0
    with cython.nogil:
        for nth in range(len(open_rows)):
            row: Word = open_rows[nth]
            price: float = prices[row]
            offered: float = sizes[row]
            if price != price and offered != offered:  # an absent level is stepped over
                price, offered = 1.0, 0.0
            elif price != price or offered != offered or (in_money and price <= 0):
                continue
            elif in_money:
                offered *= price
            # Whether an order ends here can't be foreseen, so it is arithmetic and not a branch.
            goes_on: Int = left[row] - offered > dust
            taken: float = offered * goes_on + left[row] * (1 - goes_on)
            got[row] += taken / price if in_money else taken * price
            left[row] -= offered
            reached[row], worst[row] = level * (1 - goes_on), price
            open_rows[still_open] = row
            still_open += goes_on
    return still_open
