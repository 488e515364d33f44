"""Patterns in order events, which are in order of time. An array of rows begins as all -1."""

import cython

from fincli.kernels.types import NAN, Bytes, Floats, Int, Ints, OutFloats, OutInts, OutRows, Rows

SELLING, BUYING, NO_SIDE = range(3)


def mark_bursts(
    times: Ints,
    groups: Rows,
    actions: Bytes,
    cancel: Int,
    fill: Int,
    start: Int,
    span: Int,
    least: float,
    counts: OutInts,
    oldest: OutRows,
    newest: OutRows,
    last_fills: OutRows,
    following: OutRows,
    hits: OutRows,
    hit_counts: OutRows,
) -> Int:
    """Give each hit its own row and the count of its span, and count the hits.

    A hit is a cancel, from row `start`, whose span holds `least` of its group's and no fill.
    """
    total: Int = 0
    with cython.nogil:
        for row in range(len(times)):
            group: Int = groups[row]
            if actions[row] == fill:
                last_fills[group] = row
            if actions[row] != cancel:
                continue
            if counts[group]:
                following[newest[group]] = row
            else:
                oldest[group] = row
            newest[group] = row
            counts[group] += 1
            while times[row] - times[oldest[group]] >= span:
                oldest[group] = following[oldest[group]]
                counts[group] -= 1
            if row < start or counts[group] < least:
                continue
            if last_fills[group] >= 0 and times[row] - times[last_fills[group]] < span:
                continue
            total += 1
            hits[row], hit_counts[row] = row, counts[group]
    return total


def spread_hits(
    times: Ints,
    groups: Rows,
    actions: Bytes,
    cancel: Int,
    span: Int,
    next_hits: OutRows,
    hits: OutRows,
) -> None:
    """Give each cancel that is no hit itself the first hit whose span holds it."""
    with cython.nogil:
        for row in range(len(times) - 1, -1, -1):
            if actions[row] != cancel:
                continue
            hit: Int = next_hits[groups[row]]
            if hits[row] >= 0:
                next_hits[groups[row]] = row
            elif hit >= 0 and times[hit] - times[row] < span:
                hits[row] = hit


def mark_baits(
    times: Ints,
    groups: Rows,
    sides: Bytes,
    orders: Rows,
    actions: Bytes,
    prices: Floats,
    sizes: Floats,
    lefts: Floats,
    new: Int,
    cancel: Int,
    fill: Int,
    end: Int,
    recent: Int,
    share: float,
    ratios: Floats,
    spans: Ints,
    entries: OutRows,
    next_cancels: OutRows,
    later_cancels: OutRows,
    heads: OutRows,
    links: OutRows,
    resting: OutFloats,
    limits: OutFloats,
    originals: OutFloats,
    baited: OutRows,
    fill_ratios: OutFloats,
    fill_ends: OutInts,
    fill_kinds: OutRows,
) -> Int:
    """Find the fills before row `end` that large orders on the other side drew, and count them.

    An order is known by its entry, the row from which it rests. By entry, `resting`, `limits` and
    `originals` have its size, price and first size, and `baited` the fill that it drew.
    `ratios` and `spans` are by kind: 0 for orders at one price, and 1 for several.

    Each side of a group has two lists in `heads` and `links`: all entries at even places, and those
    that may yet be bait at odd ones. An entry is taken off when a walk finds it out of date.
    """
    total: Int = 0
    with cython.nogil:
        for row in range(len(times) - 1, -1, -1):
            if actions[row] == cancel:
                later_cancels[row] = next_cancels[orders[row]]
                next_cancels[orders[row]] = row
        for row in range(end):
            order: Int = orders[row]
            entry: Int = entries[order]
            left: float = lefts[row] if lefts[row] > 0 else 0.0
            if actions[row] == cancel:
                next_cancels[order] = later_cancels[row]
            if entry < 0:
                if sides[row] == NO_SIDE:
                    continue
                entry = row
                entries[order], limits[row], originals[row] = row, prices[row], sizes[row]
                if actions[row] == fill or actions[row] == cancel:
                    originals[row] += left
                resting[row] = originals[row]
                lane: Int = 4 * groups[row] + 2 * sides[row]
                links[2 * row], heads[lane] = heads[lane], row
                if actions[row] == new:
                    links[2 * row + 1], heads[lane + 1] = heads[lane + 1], row
            if actions[row] == fill:
                near: Int = 4 * groups[entry] + 2 * sides[entry]
                far: Int = 4 * groups[entry] + 2 * (1 - sides[entry]) + 1

                shown: float = 0.0
                price: float = NAN
                kind: Int = 0
                before: Int = -1
                at: Int = heads[far]
                while at >= 0:
                    if resting[at] > 0 and baited[at] < 0 and times[row] - times[at] < recent:
                        if limits[at] < price or limits[at] > price:  # not if either is unknown
                            kind = 1
                        price = limits[at] if limits[at] == limits[at] else price
                        shown, before = shown + resting[at], at
                    elif before < 0:
                        heads[far] = links[2 * at + 1]
                    else:
                        links[2 * before + 1] = links[2 * at + 1]
                    at = links[2 * at + 1]

                meant: float = 0.0
                before, at = -1, heads[near]
                while at >= 0 and meant * ratios[kind] <= shown and shown > 0:
                    if resting[at] > 0:
                        meant, before = meant + originals[at], at
                    elif before < 0:
                        heads[near] = links[2 * at]
                    else:
                        links[2 * before] = links[2 * at]
                    at = links[2 * at]

                if 0 < meant * ratios[kind] <= shown:
                    pulled: float = 0.0
                    last: Int = times[row]
                    at = heads[far]
                    while at >= 0:
                        taken: float = 0.0
                        later: Int = next_cancels[orders[at]]
                        while later >= 0 and times[later] - times[row] <= spans[kind]:
                            taken, last = taken + sizes[later], max(last, times[later])
                            later = later_cancels[later]
                        pulled += taken if taken < resting[at] else resting[at]
                        at = links[2 * at + 1]
                    if pulled >= share * shown:
                        total += 1
                        fill_ratios[row], fill_ends[row] = shown / meant, last
                        fill_kinds[row], at = kind, heads[far]
                        while at >= 0:
                            baited[at], at = row, links[2 * at + 1]
            elif actions[row] != cancel and prices[row] == prices[row]:
                limits[entry] = prices[row]
            resting[entry] = left
            if left == 0:
                entries[order] = -1
    return total


def pair_opposites(
    times: Ints,
    sides: Bytes,
    keys: Rows,
    span: Int,
    latest: OutRows,
    earlier: OutRows,
    partners: OutRows,
) -> None:
    """Pair each row with the latest lone one of the other side, within `span`, that shares a key.

    A row has two `keys`, of which the first is preferred; -1 is none. They are given as all the
    first and then all the second. `latest` and `earlier` are the lone rows by key and side.
    """
    rows: Int = len(times)
    with cython.nogil:
        for row in range(rows):
            for nth in range(2):
                key: Int = keys[nth * rows + row]
                if key < 0 or partners[row] >= 0:
                    continue
                other: Int = 2 * key + 1 - sides[row]
                while latest[other] >= 0 and partners[latest[other]] >= 0:
                    latest[other] = earlier[nth * rows + latest[other]]
                if latest[other] >= 0 and times[row] - times[latest[other]] <= span:
                    partners[row], partners[latest[other]] = latest[other], row
                else:
                    earlier[nth * rows + row] = latest[2 * key + sides[row]]
                    latest[2 * key + sides[row]] = row
