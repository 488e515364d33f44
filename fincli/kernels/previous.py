"""Each row's predecessor in its group."""

import cython

from fincli.kernels.types import Bytes, OutRows, Rows, Word


def link_previous(groups: Rows, counts: Bytes, last: OutRows, previous: OutRows) -> None:
    """For each row, its group's last earlier row that `counts`. With no `counts`, all do.

    `last` comes as -1 for each group, and is left as the group's last row that counts.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Word = groups[row]
            previous[row] = last[group]
            if not len(counts) or counts[row]:
                last[group] = row
