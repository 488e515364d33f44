import math
import random
from fractions import Fraction

import pytest

from fincli.engine.sizes import LIMB_ROWS
from fincli.kernels.types import side_by_side
from tests.kernels.arrays import bits, floats, records, rows, signed, unit_of, words


def band_of(value):
    return (math.frexp(value)[1] - 1 + 810) // 40


def add(kernel, groups, weights, columns, weighted, band):
    """The other bands; and by group the counts, then the sum of each term."""
    count, unit = max(groups, default=0) + 1, float(unit_of(band))
    held, found = records(count, 4 + 3 * len(columns)), []
    # Interpreted, the columns are a plain list.
    table = getattr(kernel, "side_by_side", list)(map(bits, columns))
    others = kernel.add_terms(rows(groups), floats(weights), table, weighted, band, unit, held)
    for term in range(-1, 1 + len(columns)):
        sums = words([0] * 2 * count)
        kernel.settle_limbs(held, term, unit, sums)
        found.append([n * (unit_of(band) if term >= 0 else 1) for n in signed(sums)])
    assert kernel.most_rows(held) == max(found[0])
    return others, found


@pytest.mark.parametrize("size", [1e-18, 1.0, 1e99, 2.0**-800, 2.0**970])
def test_each_band_is_summed_exactly_and_names_the_others(kernel, size):
    rng = random.Random(1)
    values = [size * rng.choice([-1, 1]) * 2 ** rng.uniform(-9, 19) for _ in range(200)]
    values += [0.5, 3.0, -7.0, 2.0**30 - 0.5, 2.0**30 + 1, 2.0**39, 2.0**40]  # of one limb each
    values += [1e-18, 1e99, -1e99, 2.0**-810, math.nextafter(2.0**990, 0), 2.0**30, 2.0**-10]
    groups = [rng.randrange(3) for _ in values]
    bands, totals = set(map(band_of, values)), [0] * 3
    for band in bands:
        others, (_, sums) = add(kernel, groups, values, [], 0, band)
        assert others == sum(1 << other for other in bands - {band})
        totals = [total + own for total, own in zip(totals, sums, strict=True)]
    pairs = list(zip(values, groups, strict=True))
    assert totals == [sum(Fraction(v) for v, g in pairs if g == group) for group in range(3)]


@pytest.mark.parametrize(("weighted", "plain"), [(1, 0), (3, 0), (2, 0), (1, 3), (0, 2)])
def test_all_terms_of_a_row_are_added(kernel, weighted, plain):
    rng = random.Random(2)
    groups = rng.choices(range(2), k=50)
    weights, *columns = (
        [rng.choice([-1, 0, 1]) * rng.uniform(0.1, 999) for _ in groups]
        for _ in range(1 + weighted + plain)
    )
    products = [[v * w for v, w in zip(own, weights, strict=True)] for own in columns[:weighted]]
    expected = [
        [sum(Fraction(v) for v, g in zip(term, groups, strict=True) if g == n) for n in range(2)]
        for term in ([1] * 50, weights, *products, *columns[weighted:])
    ]
    assert add(kernel, groups, weights, columns, weighted, 20) == (0, expected)


@pytest.mark.parametrize("band", [0, 20, 44])
@pytest.mark.parametrize(
    "values", [[], [0.0, -0.0, math.nan, math.inf, -math.inf, 5e-324, 2.0**990]]
)
def test_what_is_in_no_band_adds_nothing(kernel, values, band):
    assert add(kernel, [0] * len(values), values, [], 0, band) == (0, [[len(values)], [0]])


@pytest.mark.parametrize(
    "value", [2.0**30 - 0.5, 0.25 - 2.0**-32, 2.0**-10 + 2.0**-33 - 2.0**-62], ids=str
)
def test_each_limb_at_its_largest_holds_the_most_rows(compiled, value):
    held, sums, unit = records(1, 4), words([0, 0]), float(unit_of(20))
    groups, weights = rows([0] * 4_096), floats([value] * 4_096)
    for _ in range(LIMB_ROWS // 4_096):
        compiled.add_terms(groups, weights, side_by_side([]), 0, 20, unit, held)
    compiled.settle_limbs(held, 0, unit, sums)
    assert signed(sums)[0] * unit_of(20) == LIMB_ROWS * Fraction(value)


@pytest.mark.parametrize(("group", "width"), [(1, 7), (-1, 7), (2**31 - 1, 7), (0, 6)])
def test_indexes_out_of_range_raise(compiled, group, width):
    given = rows([group]), floats([1]), side_by_side([bits([1])]), 1
    with pytest.raises(IndexError):
        compiled.add_terms(*given, 20, float(unit_of(20)), records(1, width))
