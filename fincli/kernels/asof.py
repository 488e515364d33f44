"""Finding rows by group and time. Times never fall within a group; groups may mix freely."""

import cython

from fincli.kernels.types import Int, Ints, OutRows, Rows, Word


def link_following(groups: Rows, first: OutRows, last: OutRows, following: OutRows) -> None:
    """For each row its group's next; for each group its `first` and `last`, which come as -1."""
    with cython.nogil:
        for row in range(len(groups) - 1, -1, -1):
            group: Word = groups[row]
            following[row] = first[group]
            if first[group] < 0:
                last[group] = row
            first[group] = row


def seek(
    times: Ints,
    following: Rows,
    asked_groups: Rows,
    asked_times: Ints,
    passed: OutRows,
    ahead: OutRows,
    gives: Rows,
    found: OutRows,
) -> None:
    """Move each group's cursor past the rows at or before each asked time.

    The cursor is its last row `passed` and its next row `ahead`. `gives` is one of those two
    arrays, and is what is `found` for each asked row.
    """
    with cython.nogil:
        for row in range(len(asked_groups)):
            group: Word = asked_groups[row]
            coming: Int = ahead[group]
            while coming >= 0 and times[coming] <= asked_times[row]:
                passed[group] = coming
                coming = following[coming]
            ahead[group] = coming
            found[row] = gives[group]


def sweep(
    times: Ints,
    groups: Rows,
    following: Rows,
    asked_groups: Rows,
    asked_times: Ints,
    cursors: OutRows,
    found: OutRows,
) -> None:
    """`seek` where times never fall at all, so that one pass can move the `cursors` of all groups.

    Each is its group's last row passed or, where the `following` rows are given, its next one.
    """
    coming: Int = 0
    row: Int = 0
    with cython.nogil:
        # Which of the two is due can't be foreseen, so it is arithmetic and not a branch.
        while row < len(asked_groups) and coming < len(times):
            passes: Int = times[coming] <= asked_times[row]
            found[row] = cursors[asked_groups[row]]
            group: Word = groups[coming]
            moved: Int = following[coming] if len(following) else coming
            cursors[group] ^= (cursors[group] ^ moved) & -passes
            coming, row = coming + passes, row + 1 - passes
        for rest in range(row, len(asked_groups)):
            found[rest] = cursors[asked_groups[rest]]
