"""Moving windows: for each group a queue of the rows that are inside, linked through one pool.

A node is a position and the next node. Node 0 is none, and holds the pool's own two numbers.
"""

import cython

from fincli.kernels.types import (
    Bytes,
    Int,
    Ints,
    OutInts,
    OutRows,
    Rows,
    Word,
)

FREE_NODE, NODES_USED = range(2)


def slide_windows(
    groups: Rows,
    positions: Ints,
    counts: Bytes,
    length: Int,
    ends: OutRows,
    nodes: OutInts,
    entered: OutRows,
    openers: OutRows,
) -> None:
    """Let rows leave that lie over `length` behind each row, then let that enter if it `counts`.

    `ends` has each group's oldest and newest node. A row gets the node that it `entered`, and the
    one that opens its window.
    """
    with cython.nogil:
        free: Int = nodes[FREE_NODE]
        used: Int = nodes[NODES_USED]
        for row in range(len(groups)):
            group: Word = groups[row]
            position: Int = positions[row]
            oldest: Int = ends[2 * group]
            while oldest and nodes[2 * oldest] + length < position:
                following: Int = nodes[2 * oldest + 1]
                nodes[2 * oldest + 1] = free
                free, oldest = oldest, following
            node: Int = 0
            if counts[row]:
                if free:
                    node, free = free, nodes[2 * free + 1]
                else:
                    node = used = used + 1
                nodes[2 * node], nodes[2 * node + 1] = position, 0
                if oldest:
                    nodes[2 * cython.cast(Int, ends[2 * group + 1]) + 1] = node
                else:
                    oldest = node
                ends[2 * group + 1] = node
            ends[2 * group], entered[row], openers[row] = oldest, node, oldest
        nodes[FREE_NODE], nodes[NODES_USED] = free, used


def list_windows(ends: Rows, nodes: Ints, groups: OutRows, listed: OutRows) -> Int:
    """Every queue's nodes from the oldest, each with its group. Gives their count."""
    count: Int = 0
    with cython.nogil:
        for group in range(len(ends) // 2):
            node: Int = ends[2 * group]
            while node:
                groups[count], listed[count] = group, node
                count, node = count + 1, nodes[2 * node + 1]
    return count
