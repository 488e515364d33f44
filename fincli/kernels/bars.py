"""Cutting each group's rows into bars that close when an amount is reached."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, OutInts, OutRows, Rows, Word


def close_bars(
    groups: Rows,
    amounts: Floats,
    limit: float,
    filled: OutFloats,
    filled_low: OutFloats,
    closed: OutInts,
    current: OutRows,
    pieces: OutRows,
    first_rows: OutRows,
    last_rows: OutRows,
    bars: OutInts,
) -> Int:
    """Number the `pieces` of bars that the rows make, and give their count.

    A group has `closed` some bars and `filled` part of the next; `current` comes as -1 for each.
    A piece gets its first and last row, and in `bars` how many its group closed before it.
    With no `amounts`, each row counts 1.
    """
    # The sum keeps its rounding errors, so it is off only by what floats make of decimals: under
    # half a step of the 15th digit.
    slack: float = limit * 5e-16
    count: Int = 0
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            piece: Int = current[group]
            if piece < 0:
                current[group] = piece = count
                first_rows[piece], bars[piece] = row, closed[group]
                count += 1
            pieces[row], last_rows[piece] = piece, row
            amount: float = amounts[row] if len(amounts) else 1.0
            before: float = filled[group]
            total: float = before + amount
            added: float = total - before
            low: float = filled_low[group] + ((before - (total - added)) + (amount - added))
            if total - limit + low < -slack:
                filled[group], filled_low[group] = total, low
            else:
                filled[group], filled_low[group], current[group] = 0.0, 0.0, -1
                closed[group] += 1
    return count
