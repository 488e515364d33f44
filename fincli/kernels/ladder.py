"""One side of a book: its levels in a treap, for finding them, and in a list from the best.

A node is 64 bytes, seen as 8 `values` and as 16 `links`. Node 0 is none. A side
has a head node: its LEFT is the root, its NEXT the best level, its ORDERS the number of levels,
and its values the side's volume and notional. A key is the price, with a minus on the bid side.

A level that empties stays as a node of size 0, since it is likely to fill again. It goes when a
walk from the best meets it, or when such nodes, counted in the head's PRIORITY, outnumber levels.
"""

import cython

from fincli.kernels.events import JOIN_LEVEL, LEAVE_LEVEL
from fincli.kernels.rounding import exponent_of, to_scale
from fincli.kernels.types import (
    ALL_BITS,
    GOLDEN,
    SILVER,
    Floats,
    Int,
    OutFloats,
    OutInts,
    OutRows,
    Word,
    bits_of,
)

KEY, LEVEL_SIZE, SUM_OF_ORDERS = range(3)  # a sum takes two values
LEFT, RIGHT, NEXT, PREVIOUS, PRIORITY, ORDERS, HEAD, SLOT = range(8, 16)  # SLOT links to the node
VOLUME, VOLUME_REST, NOTIONAL, NOTIONAL_REST = range(4)
FIRST_FREE, FIRST_UNUSED, RANDOM = range(3)  # in `pool`
WITH_TOTALS, WITH_CHECKSUM = range(1, 3)  # bits: what is `tracked` of a side


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def add_exactly(values: OutFloats, at: Word, term: float) -> Int:
    """Add to a sum that keeps what it loses in the next value, and so has 106 bits."""
    total: float = values[at] + term
    taken: float = total - values[at]
    rest: float = values[at + 1] + ((values[at] - (total - taken)) + (term - taken))
    values[at] = total + rest
    values[at + 1] = rest - (values[at] - total)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def scramble(word: Word) -> Word:
    word = (word ^ word >> 32) * GOLDEN & ALL_BITS
    word = (word ^ word >> 29) * SILVER & ALL_BITS
    return word ^ word >> 32


@cython.cfunc
@cython.inline
@cython.nogil
def as_decimal(value: float, before: float, scales: Floats) -> float:
    """A size, rounded to the decimals that the larger of it and the size `before` holds."""
    return to_scale(value, scales[exponent_of(max(before, value))])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def new_node(links: OutRows, pool: OutInts) -> Int:
    node: Int = pool[FIRST_FREE]
    if node:
        pool[FIRST_FREE] = links[16 * node + NEXT]
    else:
        node = pool[FIRST_UNUSED]
        pool[FIRST_UNUSED] += 1
    for field in range(16):
        links[16 * node + field] = 0
    return node


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _insert(
    links: OutRows, values: OutFloats, pool: OutInts, head: Int, key: float, before: Int
) -> Int:
    """A new level, next in the list to `before`."""
    node: Int = new_node(links, pool)
    pool[RANDOM] += 1
    values[8 * node + KEY] = key
    links[16 * node + PRIORITY], links[16 * node + HEAD] = scramble(pool[RANDOM]) >> 33, head
    after: Int = links[16 * before + NEXT]
    links[16 * node + PREVIOUS], links[16 * node + NEXT] = before, after
    links[16 * before + NEXT] = links[16 * after + PREVIOUS] = node
    links[16 * head + PRIORITY] += 1
    slot: Int = 16 * head + LEFT
    below: Int = links[slot]
    while below and links[16 * below + PRIORITY] > links[16 * node + PRIORITY]:
        slot = 16 * below + LEFT + (key > values[8 * below + KEY])
        below = links[slot]
    links[slot], links[16 * node + SLOT] = node, slot
    lesser: Int = 16 * node + LEFT
    greater: Int = 16 * node + RIGHT
    while below:
        if values[8 * below + KEY] < key:
            links[lesser], links[16 * below + SLOT] = below, lesser
            slot = lesser = 16 * below + RIGHT
        else:
            links[greater], links[16 * below + SLOT] = below, greater
            slot = greater = 16 * below + LEFT
        below = links[slot]
    links[lesser] = links[greater] = 0
    return node


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _remove(links: OutRows, pool: OutInts, head: Int, node: Int) -> Int:
    slot: Int = links[16 * node + SLOT]
    lesser: Int = links[16 * node + LEFT]
    greater: Int = links[16 * node + RIGHT]
    while lesser and greater:
        if links[16 * lesser + PRIORITY] > links[16 * greater + PRIORITY]:
            links[slot], links[16 * lesser + SLOT] = lesser, slot
            slot = 16 * lesser + RIGHT
            lesser = links[slot]
        else:
            links[slot], links[16 * greater + SLOT] = greater, slot
            slot = 16 * greater + LEFT
            greater = links[slot]
    links[slot], links[16 * (lesser + greater) + SLOT] = lesser + greater, slot
    before: Int = links[16 * node + PREVIOUS]
    after: Int = links[16 * node + NEXT]
    links[16 * before + NEXT], links[16 * after + PREVIOUS] = after, before
    links[16 * node + NEXT], links[16 * node + HEAD] = pool[FIRST_FREE], 0
    pool[FIRST_FREE] = node
    links[16 * head + PRIORITY] -= 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def next_level(links: OutRows, values: OutFloats, pool: OutInts, head: Int, node: Int) -> Int:
    """The level behind `node`, which may be the head."""
    while links[16 * node + NEXT] and values[8 * links[16 * node + NEXT] + LEVEL_SIZE] == 0:
        _remove(links, pool, head, links[16 * node + NEXT])
    return links[16 * node + NEXT]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _count(values: OutFloats, head: Int, node: Int, sign: float, tracked: Int) -> Int:
    """Enter a level in its side's totals, or take it off. Gives its part of a checksum."""
    if tracked & WITH_TOTALS:
        size: float = sign * values[8 * node + LEVEL_SIZE]
        add_exactly(values, 8 * head + VOLUME, size)
        add_exactly(values, 8 * head + NOTIONAL, size * values[8 * node + KEY])
    if not tracked & WITH_CHECKSUM:
        return 0
    key: Word = scramble(bits_of(values[8 * node + KEY]))
    return scramble(key + bits_of(values[8 * node + LEVEL_SIZE]) & ALL_BITS) >> 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def place_in_recent(recent: OutRows, head: Int, key: float) -> Int:
    """The first of the two slots that may hold a level."""
    return scramble(bits_of(key) + head & ALL_BITS) & len(recent) - 2


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def change_level(
    links: OutRows,
    values: OutFloats,
    pool: OutInts,
    recent: OutRows,
    scales: Floats,
    head: Int,
    action: Int,
    key: float,
    size: float,
    tracked: Int,
) -> Int:
    """Set a level's size, or let an order join or leave it. Gives the change in the checksum.

    `recent` remembers where levels were, by a hash of their keys, which spares most searches.
    """
    hashed: Word = place_in_recent(recent, head, key)
    node: Int = recent[hashed]
    before: Int = head
    if links[16 * node + HEAD] != head or values[8 * node + KEY] != key:
        node, recent[hashed + 1] = recent[hashed + 1], node
        if links[16 * node + HEAD] != head or values[8 * node + KEY] != key:
            node = links[16 * head + LEFT]
            while node and values[8 * node + KEY] != key:
                is_after: Int = key > values[8 * node + KEY]
                before += (node - before) * is_after
                node = links[16 * node + LEFT + is_after]
        recent[hashed] = node
    change: Int = 0
    was_there: Int = node != 0 and values[8 * node + LEVEL_SIZE] != 0
    if was_there:
        change = _count(values, head, node, -1.0, tracked)
    elif size == 0 or action == LEAVE_LEVEL:
        return 0
    elif not node:
        recent[hashed] = node = _insert(links, values, pool, head, key, before)
    if action == JOIN_LEVEL or action == LEAVE_LEVEL:  # noqa: SIM109
        sign: Int = 1 if action == JOIN_LEVEL else -1
        add_exactly(values, 8 * node + SUM_OF_ORDERS, sign * size)
        links[16 * node + ORDERS] += sign
        size = values[8 * node + SUM_OF_ORDERS] if links[16 * node + ORDERS] > 0 else 0.0
        size = as_decimal(size, 0.0, scales)
    values[8 * node + LEVEL_SIZE] = size
    links[16 * head + ORDERS] += (size != 0) - was_there
    links[16 * head + PRIORITY] -= (size != 0) - was_there
    if size != 0:
        return change ^ _count(values, head, node, 1.0, tracked)
    values[8 * node + SUM_OF_ORDERS] = values[8 * node + SUM_OF_ORDERS + 1] = 0.0
    if links[16 * head + PRIORITY] > 1_000 + links[16 * head + ORDERS]:
        node = next_level(links, values, pool, head, head)
        while node:
            node = next_level(links, values, pool, head, node)
    return change


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def clear_side(links: OutRows, pool: OutInts, head: Int) -> Int:
    node: Int = links[16 * head + NEXT]
    while node:
        after: Int = links[16 * node + NEXT]
        links[16 * node + NEXT], links[16 * node + HEAD] = pool[FIRST_FREE], 0
        pool[FIRST_FREE] = node
        node = after
    for field in range(16):
        links[16 * head + field] = 0
    return 0
