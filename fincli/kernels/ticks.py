"""The direction of each group's last change."""

import cython

from fincli.kernels.types import Floats, Int, OutFloats, OutRows, Rows, Word


def follow_changes(
    groups: Rows, values: Floats, last_values: OutFloats, last_signs: OutRows, signs: OutRows
) -> None:
    """+1 or -1 for each row; 0 before its group's first change, and for NaN, which is passed over.

    `last_values` and `last_signs` are each group's, and start as NaN and 0.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            value: float = values[row]
            if value == value:
                rose: Int = value > last_values[group]
                fell: Int = value < last_values[group]
                sign: Int = rose - fell + (1 - rose - fell) * last_signs[group]  # with no branch
                last_values[group], last_signs[group], signs[row] = value, sign, sign
