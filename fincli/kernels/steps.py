"""How far each price is from its group's last."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, OutInts, OutRows, Rows, Word


def find_large_steps(
    groups: Rows,
    prices: Floats,
    others: Floats,
    share: float,
    lasts: OutFloats,
    small: OutInts,
    rows: OutRows,
    befores: OutFloats,
    afters: OutFloats,
) -> Int:
    """Count each group's `small` steps, of under that `share`, and list the rows of the others.

    With `others`, a row's price is the mid of the two. `lasts` starts as NaN, so a group's first
    row is listed. NaN and 0 are passed over.
    """
    count: Int = 0
    with cython.nogil:
        for row in range(len(prices)):
            group: Word = groups[row]
            price: float = (prices[row] + others[row]) * 0.5 if len(others) else prices[row]
            before: float = lasts[group]
            if abs(price - before) < share * abs(before):
                small[group] += 1
            elif abs(price) > 0:
                rows[count], befores[count], afters[count] = row, before, price
                count += 1
            else:
                continue
            lasts[group] = price
    return count
