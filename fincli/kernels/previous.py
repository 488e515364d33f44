"""Each row's predecessor in its group."""

import cython

from fincli.kernels.types import Bytes, Int, OutRows, OutWords, Rows, Word, Words


def link_previous(
    groups: Rows, counts: Bytes, first_row: Int, last: OutRows, previous: OutRows
) -> None:
    """For each row, its group's last earlier row that `counts`. With no `counts`, all do.

    Rows are numbered from `first_row`. `last` has each group's, before and afterwards.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            previous[row] = last[group]
            if not len(counts) or counts[row]:
                last[group] = first_row + row


def hand_on_values(groups: Rows, values: Words, held: OutWords, previous: OutWords) -> None:
    """For each row, the value in its group's row before. `held` has each group's last."""
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            previous[row] = held[group]
            held[group] = values[row]
