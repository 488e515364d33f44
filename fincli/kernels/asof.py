"""Merging two runs of rows that are in one order, to find what prevailed at each row of one."""

import cython

from fincli.kernels.types import Int, Ints, OutRows, Rows, Word


def merge_as_of(
    groups: Rows,
    sections: Rows,
    times: Ints,
    asked_groups: Rows,
    asked_sections: Rows,
    asked_times: Ints,
    first_row: Int,
    last: OutRows,
    matches: OutRows,
) -> None:
    """For each asked row, the last of its group's rows at or before it.

    Both runs are in order of section, if any are given, and then of time. Rows are numbered from
    `first_row`. `last` has each group's last row, before and afterwards, or -1 for none.
    """
    coming: Int = 0
    row: Int = 0
    with cython.nogil:
        # Which of the two is due can't be foreseen, so it is arithmetic and not a branch.
        while row < len(asked_groups) and coming < len(times):
            if not len(sections) and times[min(coming + 32, len(times) - 1)] <= asked_times[row]:
                for rest in range(coming, min(coming + 32, len(times))):  # few rows are asked for
                    last[groups[rest]] = first_row + rest
                coming = min(coming + 32, len(times))
                continue
            passes: Int = times[coming] <= asked_times[row]
            if len(sections) and sections[coming] != asked_sections[row]:
                passes = sections[coming] < asked_sections[row]
            group: Word = groups[coming]
            held: Int = last[group]
            matches[row] = last[asked_groups[row]]
            last[group] = held ^ ((held ^ (first_row + coming)) & -passes)
            coming, row = coming + passes, row + 1 - passes
        for rest in range(row, len(asked_groups)):
            matches[rest] = last[asked_groups[rest]]
        for rest in range(coming, len(times)):
            last[groups[rest]] = first_row + rest


def renumber_held(last: OutRows, held: OutRows) -> Int:
    """List the groups' `last` rows as those to be `held`, and number them by that list."""
    count: Int = 0
    with cython.nogil:
        for group in range(len(last)):
            if last[group] >= 0:
                held[count], last[group] = last[group], count
                count += 1
    return count
