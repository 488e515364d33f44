"""Sums over the rows that fall within each of many spans of time, which may overlap."""

import cython

from fincli.kernels.types import Floats, Int, Ints, OutFloats, OutInts, Rows

# What `spans` holds of each, in order of group and start.
SPAN_START, SPAN_END, SPAN_CUTOFF, SPAN_NEXT, SPAN_FIRST, SPAN_LATEST, SPAN_FIELDS = range(7)
# What `sums` holds. Each quota then has two more: the size that it lacks, and its price x size.
SPAN_MARK, SPAN_HELD, SPAN_AREA, SPAN_ABOVE, SPAN_BELOW, SPAN_QUOTAS = range(6)


def follow_spans(
    groups: Rows,
    times: Ints,
    prices: Floats,
    sizes: Floats,
    waiting: OutInts,
    stops: Ints,
    heads: OutInts,
    spans: OutInts,
    sums: OutFloats,
    width: Int,
) -> None:
    """Rows are in order of time within a group. Its spans from `waiting` to `stops` are to come.

    Until its end, a span gains the area under the price and the size above and below its mark.
    Until its cutoff, it fills its quotas. `heads` starts as -1, and lists those that are open.
    """
    with cython.nogil:
        for row in range(len(groups)):
            group: Int = groups[row]
            time: Int = times[row]
            span: Int = waiting[group]
            while span < stops[group] and spans[SPAN_FIELDS * span + SPAN_START] <= time:
                spans[SPAN_FIELDS * span + SPAN_NEXT], heads[group] = heads[group], span
                span += 1
            waiting[group] = span
            before: Int = -1
            span = heads[group]
            while span >= 0:
                at: Int = SPAN_FIELDS * span
                own: Int = width * span
                price: float = prices[row]
                is_open: Int = time <= spans[at + SPAN_END]
                if is_open:
                    if sums[own + SPAN_HELD] == sums[own + SPAN_HELD]:
                        lasted: float = time - spans[at + SPAN_LATEST]
                        sums[own + SPAN_AREA] += sums[own + SPAN_HELD] * lasted
                    else:
                        spans[at + SPAN_FIRST] = time
                    sums[own + SPAN_HELD], spans[at + SPAN_LATEST] = price, time
                    sums[own + SPAN_ABOVE] += sizes[row] * (price > sums[own + SPAN_MARK])
                    sums[own + SPAN_BELOW] += sizes[row] * (price < sums[own + SPAN_MARK])
                quota: Int = own + SPAN_QUOTAS
                while quota < own + width and time < spans[at + SPAN_CUTOFF]:
                    taken: float = min(sums[quota], sizes[row])
                    sums[quota] -= taken
                    sums[quota + 1] += taken * price
                    is_open |= sums[quota] > 0
                    quota += 2
                if is_open:
                    before = at
                elif before < 0:
                    heads[group] = spans[at + SPAN_NEXT]
                else:
                    spans[before + SPAN_NEXT] = spans[at + SPAN_NEXT]
                span = spans[at + SPAN_NEXT]
