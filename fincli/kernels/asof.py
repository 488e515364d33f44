"""Finding rows by group and time. Times never fall within a group; groups may mix freely."""

import cython

from fincli.kernels.types import Int, Ints, OutInts


def link_following(groups: Ints, first: OutInts, last: OutInts, following: OutInts) -> None:
    """For each row its group's next; for each group its `first` and `last`, which come as -1."""
    with cython.nogil:
        for row in range(len(groups) - 1, -1, -1):
            group: Int = groups[row]
            following[row] = first[group]
            if first[group] < 0:
                last[group] = row
            first[group] = row


def seek(
    times: Ints,
    following: Ints,
    asked_groups: Ints,
    asked_times: Ints,
    passed: OutInts,
    ahead: OutInts,
    gives: Ints,
    found: OutInts,
) -> None:
    """Move each group's cursor past the rows at or before each asked time.

    The cursor is its last row `passed` and its next row `ahead`. `gives` is one of those two
    arrays, and is what is `found` for each asked row.
    """
    with cython.nogil:
        for row in range(len(asked_groups)):
            group: Int = asked_groups[row]
            coming: Int = ahead[group]
            while coming >= 0 and times[coming] <= asked_times[row]:
                passed[group] = coming
                coming = following[coming]
            ahead[group] = coming
            found[row] = gives[group]
