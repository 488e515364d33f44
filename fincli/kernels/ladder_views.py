"""Writing out as much of one side of a book as an answer needs."""

import cython

from fincli.kernels.ladder import KEY, LEVEL_SIZE, NOTIONAL, VOLUME, add_exactly, next_level
from fincli.kernels.types import Floats, Int, OutFloats, OutInts, OutRows

# In `view`. The amounts of orders come last, rising.
PLAIN_LEVELS, REACH, REACH_SHARE, FOLDS_THE_REST, IN_MONEY, AMOUNTS = range(6)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def show_side(
    links: OutRows,
    values: OutFloats,
    pool: OutInts,
    head: Int,
    sign: float,
    view: Floats,
    out: OutFloats,
    at: Int,
    step: Int,
) -> Int:
    """Write a price and a size for each level from `at`, `step` apart; with amounts, its rank too.

    Levels that matter only by their sums are folded into one at their mean price: all that lie
    behind the plain ones, or those that an order takes whole.
    """
    node: Int = next_level(links, values, pool, head, head)
    best: float = values[8 * node + KEY]
    edge: float = best + view[REACH] + abs(best) * view[REACH_SHARE]
    edge += 2e-15 * max(abs(best), abs(edge))  # takes in a price that is the edge but for noise
    rank: Int = 0
    values[VOLUME] = values[VOLUME + 1] = values[NOTIONAL] = values[NOTIONAL + 1] = 0.0  # of node 0
    while node and rank < view[PLAIN_LEVELS] and values[8 * node + KEY] <= edge:
        out[at], out[at + step] = sign * values[8 * node + KEY], values[8 * node + LEVEL_SIZE]
        at, rank = at + 2 * step, rank + 1
        if view[FOLDS_THE_REST] != 0 and edge > 1e300:
            add_exactly(values, VOLUME, -values[8 * node + LEVEL_SIZE])
            add_exactly(values, NOTIONAL, -values[8 * node + LEVEL_SIZE] * values[8 * node + KEY])
        node = next_level(links, values, pool, head, node)
    if view[FOLDS_THE_REST] != 0 and node:
        if edge > 1e300:  # the side's totals spare the walk
            for part in range(2):
                add_exactly(values, VOLUME, values[8 * head + VOLUME + part])
                add_exactly(values, NOTIONAL, values[8 * head + NOTIONAL + part])
        while node and values[8 * node + KEY] <= edge <= 1e300:
            add_exactly(values, VOLUME, values[8 * node + LEVEL_SIZE])
            add_exactly(values, NOTIONAL, values[8 * node + LEVEL_SIZE] * values[8 * node + KEY])
            node = next_level(links, values, pool, head, node)
        if values[VOLUME] > 0:
            out[at], out[at + step] = sign * values[NOTIONAL] / values[VOLUME], values[VOLUME]
    passed: float = 0.0
    for nth in range(AMOUNTS, len(view)):
        nearly: float = view[nth] * (1 - 1e-12)
        if view[IN_MONEY] == 0 and values[8 * head + VOLUME] < nearly:
            break
        values[VOLUME] = values[VOLUME + 1] = values[NOTIONAL] = values[NOTIONAL + 1] = 0.0
        alone: Int = 0  # the level that fills the order, and the next, should it fall just short
        while node and alone < 2:
            price: float = sign * values[8 * node + KEY]
            size: float = values[8 * node + LEVEL_SIZE]
            passed += size * price if view[IN_MONEY] != 0 else size
            rank += 1
            if not alone and passed < nearly and (price > 0 or view[IN_MONEY] == 0):
                add_exactly(values, VOLUME, size)
                add_exactly(values, NOTIONAL, size * price)
            else:
                if not alone and values[VOLUME] > 0:
                    out[at], out[at + step] = values[NOTIONAL] / values[VOLUME], values[VOLUME]
                    at += 3 * step
                out[at], out[at + step], out[at + 2 * step] = price, size, rank
                at, alone = at + 3 * step, alone + 1
            node = next_level(links, values, pool, head, node)
    return 0
