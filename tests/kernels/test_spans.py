import random
from fractions import Fraction
from math import nan

import pytest

from tests.kernels.arrays import bits, flags, ints, rows, signed, unit_of, words


def added(kernel, buckets, lengths, counts, columns, count, band=19):
    """Each bucket's record, and the other bands as bits."""
    fields = 2 + 2 * len(columns)
    sums, values = (
        words([0] * 2 * fields * count),
        getattr(kernel, "side_by_side", list)(map(bits, columns)),
    )
    others = kernel.add_spans(rows(buckets), ints(lengths), flags(counts), values, band, sums)
    return [signed(sums)[fields * n : fields * (n + 1)] for n in range(count)], others


@pytest.mark.parametrize("length", [0, 1, 300])
def test_counts_lengths_and_areas_are_exact(kernel, length):
    rng = random.Random(1)
    spans = [
        (rng.randrange(3), rng.choice([0, 1, 10**6, 10**12]), rng.randrange(2))
        for _ in range(length)
    ]
    columns = [[rng.choice([0, 0.01, -187.2, rng.uniform(1, 9)]) for _ in spans] for _ in range(2)]
    records, others = added(kernel, *([span[n] for span in spans] for n in range(3)), columns, 3)
    assert others == 0
    for bucket, (count, total, *areas) in enumerate(records):
        inside = [row for row, span in enumerate(spans) if span[0] == bucket]
        assert count == sum(spans[row][2] for row in inside)
        assert total == sum(spans[row][1] for row in inside)
        for values, low, high in zip(columns, areas[::2], areas[1::2], strict=True):
            exact = [Fraction(values[row] * (spans[row][1] * 1e-9)) for row in inside]
            assert low * unit_of(19) == sum(area for area in exact if abs(area) < 2**-10)
            assert high * unit_of(20) == sum(area for area in exact if abs(area) >= 2**-10)


def test_other_bands_are_named_and_nan_adds_nothing(kernel):
    values = [2.0**30, 2.0**-51, nan]
    records, others = added(kernel, [0] * 3, [10**9] * 3, [1] * 3, [values], 1)
    assert (records, others) == ([[3, 3 * 10**9, 0, 0]], 1 << 21 | 1 << 18)


def test_lengths_add_up_beyond_64_bits(kernel):
    records, _ = added(kernel, [0] * 5, [2**62] * 5, [0] * 5, [[0] * 5], 1)
    assert records == [[0, 5 * 2**62, 0, 0]]


@pytest.mark.parametrize("buckets", [[1], [-1], [2**31 - 1], [0, 0]])
def test_indexes_out_of_range_raise(compiled, buckets):
    with pytest.raises(IndexError):
        added(compiled, buckets, [1], [1], [[1]], 1)
