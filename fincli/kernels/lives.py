"""Sums over the rows within each of many spans of time, which may overlap.

Each is a difference of running sums, so a row costs the same however many spans are open. A sum is
a pair of floats, the second with what the first rounded off, so that a short span loses no digits.

Rows are in order of time within a group. Spans are in order of group and start, and a group's lie
from its `bounds` to the next group's. Rows of a group beyond those are passed over.
"""

import cython

from fincli.kernels.types import Floats, Int, Ints, OutFloats, OutInts, Rows

# Of a group: how many of its spans have begun, and are done with; and the time of its last row.
SPANS_BEGUN, SPANS_DONE, SPANS_TIME, SPANS_FIELDS = range(4)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _add_to_pair(pairs: OutFloats, nth: Int, term: float) -> Int:
    before: float = pairs[2 * nth]
    total: float = before + term
    added: float = total - before
    pairs[2 * nth] = total
    pairs[2 * nth + 1] += (before - (total - added)) + (term - added)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _add_pair(pairs: OutFloats, nth: Int, others: OutFloats, other: Int, sign: float) -> Int:
    _add_to_pair(pairs, nth, sign * others[2 * other])
    pairs[2 * nth + 1] += sign * others[2 * other + 1]
    return 0


def areas_in_spans(
    groups: Rows,
    times: Ints,
    prices: Floats,
    bounds: Ints,
    starts: Ints,
    ends: Ints,
    by_end: Ints,
    progress: OutInts,
    last_prices: OutFloats,
    running: OutFloats,
    firsts: OutInts,
    latests: OutInts,
    held: OutFloats,
    areas: OutFloats,
) -> None:
    """The times of each span's first and last rows, the area between, and the last one's price.

    `held` starts as NaN, and stays so in a span with no row. It takes a later row to end a span.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Int = groups[row]
            if group + 1 >= len(bounds):
                continue
            at: Int = SPANS_FIELDS * group
            time: Int = times[row]
            while bounds[group] + progress[at + SPANS_DONE] < bounds[group + 1]:
                span: Int = by_end[bounds[group] + progress[at + SPANS_DONE]]
                if time <= ends[span]:
                    break
                if held[span] == held[span]:
                    _add_pair(areas, span, running, group, 1.0)
                    held[span], latests[span] = last_prices[group], progress[at + SPANS_TIME]
                progress[at + SPANS_DONE] += 1
            if progress[at + SPANS_BEGUN] and time > progress[at + SPANS_TIME]:
                lasted: float = time - progress[at + SPANS_TIME]
                _add_to_pair(running, group, last_prices[group] * lasted)
            last_prices[group], progress[at + SPANS_TIME] = prices[row], time
            span = bounds[group] + progress[at + SPANS_BEGUN]
            while span < bounds[group + 1] and starts[span] <= time:
                if time <= ends[span]:
                    _add_pair(areas, span, running, group, -1.0)
                    held[span], firsts[span] = prices[row], time
                span += 1
            progress[at + SPANS_BEGUN] = span - bounds[group]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _rung_of(ladder: Floats, first: Int, stop: Int, price: float) -> Int:
    """From 1, in order of price: odd between the ladder's prices, and even at one."""
    low: Int = first
    high: Int = stop
    while low < high:
        middle: Int = (low + high) >> 1
        if ladder[middle] < price:
            low = middle + 1
        else:
            high = middle
    return 2 * (low - first) + 1 + (low < stop and ladder[low] == price)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _add_rungs(sums: OutFloats, nth: Int, tree: OutFloats, base: Int, top: Int, sign: float) -> Int:
    """The sizes on the rungs up to `top`, from the Fenwick tree that lies after `base`."""
    while top > 0:
        _add_pair(sums, nth, tree, base + top, sign)
        top &= top - 1
    return 0


def sizes_around_marks(
    groups: Rows,
    times: Ints,
    prices: Floats,
    sizes: Floats,
    bounds: Ints,
    starts: Ints,
    ends: Ints,
    by_end: Ints,
    marks: Floats,
    ladder: Floats,
    progress: OutInts,
    tree: OutFloats,
    above: OutFloats,
    below: OutFloats,
) -> None:
    """The size in each span at prices above its mark, and below. `ladder` is the marks, sorted.

    `tree` has two pairs for each span and group. An empty span ends just before it starts, and it
    takes a later row to end any.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Int = groups[row]
            if group + 1 >= len(bounds):
                continue
            at: Int = SPANS_FIELDS * group
            first: Int = bounds[group]
            stop: Int = bounds[group + 1]
            base: Int = 2 * (first + group)
            top: Int = 2 * (stop - first) + 1
            while first + progress[at + SPANS_DONE] < stop:
                span: Int = first + progress[at + SPANS_BEGUN]
                sign: float = -1.0
                if span < stop and starts[span] <= times[row]:
                    progress[at + SPANS_BEGUN] += 1
                else:
                    span, sign = by_end[first + progress[at + SPANS_DONE]], 1.0
                    if times[row] <= ends[span]:
                        break
                    progress[at + SPANS_DONE] += 1
                rung: Int = _rung_of(ladder, first, stop, marks[span])
                _add_rungs(below, span, tree, base, rung - 1, sign)
                _add_rungs(above, span, tree, base, top, sign)
                _add_rungs(above, span, tree, base, rung, -sign)
            if progress[at + SPANS_BEGUN] > progress[at + SPANS_DONE]:
                rung = _rung_of(ladder, first, stop, prices[row])
                while rung <= top:
                    _add_to_pair(tree, base + rung, sizes[row])
                    rung += rung & -rung


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def _heap_span(heap: OutInts, first: Int, count: Int, hole: Int, span: Int, keys: OutFloats) -> Int:
    """Move a hole in a binary heap of `count` places to where `span` belongs, and put it there."""
    while hole and keys[span] < keys[heap[first + ((hole - 1) >> 1)]]:
        heap[first + hole] = heap[first + ((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    while 2 * hole + 1 < count:
        child: Int = 2 * hole + 1
        if child + 1 < count and keys[heap[first + child + 1]] < keys[heap[first + child]]:
            child += 1
        if keys[span] <= keys[heap[first + child]]:
            break
        heap[first + hole] = heap[first + child]
        hole = child
    heap[first + hole] = span
    return 0


def fill_quotas(
    groups: Rows,
    times: Ints,
    prices: Floats,
    sizes: Floats,
    bounds: Ints,
    starts: Ints,
    cutoffs: Ints,
    quotas: Floats,
    progress: OutInts,
    volumes: OutFloats,
    notionals: OutFloats,
    heap: OutInts,
    keys: OutFloats,
    goals: OutFloats,
    spent: OutFloats,
    costs: OutFloats,
) -> None:
    """The price x size of each span's quota of size, if that is there before its cutoff.

    A span waits in a heap until its group's running volume reaches its goal.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Int = groups[row]
            if group + 1 >= len(bounds):
                continue
            at: Int = SPANS_FIELDS * group
            first: Int = bounds[group]
            waiting: Int = progress[at + SPANS_BEGUN] - progress[at + SPANS_DONE]
            span: Int = first + progress[at + SPANS_BEGUN]
            while span < bounds[group + 1] and starts[span] <= times[row]:
                _add_pair(spent, span, notionals, group, -1.0)
                _add_pair(goals, span, volumes, group, 1.0)
                _add_to_pair(goals, span, quotas[span])
                keys[span] = goals[2 * span] + goals[2 * span + 1]
                _heap_span(heap, first, waiting + 1, waiting, span, keys)
                waiting += 1
                span += 1
            progress[at + SPANS_BEGUN] = span - first
            while waiting:
                span = heap[first]
                lacking: float = goals[2 * span] - volumes[2 * group]
                lacking += goals[2 * span + 1] - volumes[2 * group + 1]
                if lacking - sizes[row] > quotas[span] * 1e-12:  # more than binary noise
                    _add_to_pair(volumes, group, sizes[row])
                    _add_to_pair(notionals, group, prices[row] * sizes[row])
                    break
                if times[row] < cutoffs[span]:
                    _add_pair(spent, span, notionals, group, 1.0)
                    _add_to_pair(spent, span, prices[row] * lacking)
                    costs[span] = spent[2 * span] + spent[2 * span + 1]
                waiting -= 1
                progress[at + SPANS_DONE] += 1
                _heap_span(heap, first, waiting, 0, heap[first + waiting], keys)
