"""Sums over overlapping spans, against a visit to each row for each span."""

import math
import random
from itertools import pairwise

import pytest

from tests.kernels.arrays import floats, ints, rows

BOUNDS, SPANS, LAST = [0, 12, 20], 20, 99


class Tape:
    """Spans of two groups, and rows of three. A last row of each group ends its spans."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.rows = [
            (rng.randrange(3), time, rng.randrange(8, 13), rng.randrange(1, 9))
            for time in sorted(rng.choices(range(60), k=90))
        ]
        self.columns = list(zip(*self.rows, (0, LAST, 0, 0), (1, LAST, 0, 0), strict=True))
        parts = [range(*edges) for edges in pairwise(BOUNDS)]
        self.starts = [t for part in parts for t in sorted(rng.choices(range(65), k=len(part)))]
        self.ends = [start + rng.randrange(-1, 25) for start in self.starts]
        self.by_end = [span for part in parts for span in sorted(part, key=self.ends.__getitem__)]
        self.marks = [rng.randrange(14, 28) / 2 for _ in range(SPANS)]
        self.ladder = [mark for part in parts for mark in sorted(self.marks[s] for s in part)]

    def arrays(self):
        return [form(c) for form, c in zip((rows, ints, floats, floats), self.columns, strict=True)]

    def spans(self):
        return map(ints, (BOUNDS, self.starts, self.ends, self.by_end))

    def within(self, span):
        group, start, end = span >= BOUNDS[1], self.starts[span], self.ends[span]
        return [row[1:] for row in self.rows if row[0] == group and start <= row[1] <= end]


def pairs(count):
    return floats([0] * 2 * count)


def totals(sums):
    return [high + low for high, low in zip(sums[::2], sums[1::2], strict=True)]


@pytest.fixture(params=range(6))
def tape(request):
    return Tape(request.param)


def test_the_area_lies_between_a_spans_first_and_last_rows(kernel, tape):
    firsts, latests, held = ints([0] * SPANS), ints([0] * SPANS), floats([math.nan] * SPANS)
    state, areas = (ints([0] * 6), floats([0, 0]), pairs(2)), pairs(SPANS)
    kernel.areas_in_spans(*tape.arrays()[:3], *tape.spans(), *state, firsts, latests, held, areas)
    for span, area in enumerate(totals(areas)):
        seen = tape.within(span)
        assert area == sum(price * (b - a) for (a, price, _), (b, *_) in pairwise(seen))
        if seen:
            assert (firsts[span], latests[span], held[span]) == (seen[0][0], *seen[-1][:2])
        else:
            assert math.isnan(held[span])


def test_sizes_are_parted_by_each_spans_mark(kernel, tape):
    above, below, marks = pairs(SPANS), pairs(SPANS), (floats(tape.marks), floats(tape.ladder))
    state = ints([0] * 6), pairs(2 * (SPANS + 2))
    kernel.sizes_around_marks(*tape.arrays(), *tape.spans(), *marks, *state, above, below)
    for sums, sign in ((above, 1), (below, -1)):
        assert totals(sums) == [
            sum(size for _, price, size in tape.within(span) if sign * (price - mark) > 0)
            for span, mark in enumerate(tape.marks)
        ]


def costs_of(kernel, trades, bounds, starts, cutoffs, quotas):
    count, groups = len(starts), len(bounds) - 1
    costs, state = floats([-1] * count), (ints([0] * 3 * groups), pairs(groups), pairs(groups))
    waiting = ints([0] * count), floats([0] * count), pairs(count), pairs(count)
    spans = ints(bounds), ints(starts), ints(cutoffs), floats(quotas)
    kernel.fill_quotas(*trades, *spans, *state, *waiting, costs)
    return list(costs)


def test_a_quota_is_filled_before_its_cutoff_or_not_at_all(kernel, tape):
    quotas, cutoffs = [1 + span * 7 % 40 for span in range(SPANS)], [end + 1 for end in tape.ends]
    costs = costs_of(kernel, tape.arrays(), BOUNDS, tape.starts, cutoffs, quotas)
    for span, quota in enumerate(quotas):
        shares = [price for _, price, size in tape.within(span) for _ in range(size)]
        assert costs[span] == (sum(shares[:quota]) if len(shares) >= quota else -1)


def test_a_small_quota_loses_no_digits_to_the_volume_before_it(kernel):
    trades = rows([0, 0, 0]), ints([1, 2, 3]), floats([7, 10, 20]), floats([1e15, 0.01, 0.05])
    costs = costs_of(kernel, trades, [0, 2], [0, 2], [9, 9], [1e16, 0.03])
    assert costs == pytest.approx([-1, 0.5], rel=1e-14)
