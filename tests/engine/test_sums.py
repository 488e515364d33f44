import math
from fractions import Fraction
from unittest.mock import patch

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from fincli.contract.clock import Clock
from fincli.engine import sizes
from fincli.engine.adding import sums_by
from fincli.engine.buckets import bucket_totals
from fincli.engine.decimals import minus
from fincli.engine.sorter import Sorter
from fincli.engine.sums import total
from fincli.engine.terms import Product
from tests.support import batch_sizes, batches_of


@given(st.lists(st.floats(1e-30, 1e30), min_size=1), st.randoms())
def test_a_sum_is_true_to_its_last_digit_in_any_order(values, random):
    def total():
        return sums_by(pl.DataFrame({"key": 0, "x": values}), ["key"], {"x": pl.col("x")})["x"][0]

    first = total()
    random.shuffle(values)
    assert total() == first
    assert math.isclose(first, sum(map(Fraction, values)), rel_tol=4e-16)


@given(st.integers(-(10**12), 10**12), st.integers(-(10**12), 10**12), st.integers(3, 20))
def test_a_difference_is_the_decimal_one(left, right, places):
    left, right = (Fraction(n, 10**places) for n in (left, right))
    if max(abs(left), abs(right)) >= Fraction(1, 10**10):
        frame = pl.DataFrame({"a": [float(left)] * 2, "b": [float(right)] * 2})
        assert frame.select(minus(pl.col("a"), pl.col("b"))).item(0, 0) == float(left - right)


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 9)), min_size=1), batch_sizes)
def test_spilled_sorting_can_be_read_twice(rows, batch):
    frame = pl.DataFrame(rows, ["a", "b"], orient="row")
    with batches_of(batch):
        sorter = Sorter(["a", "b"]).take(frame.iter_slices(batch))
        assert pl.concat(sorter).rows() == pl.concat(sorter).rows() == sorted(rows)


numbers = st.none() | st.sampled_from([0.0, -0.25, 3.0, 2.0**-20, 2.0**20])


@given(st.lists(st.tuples(numbers, numbers, st.none() | st.booleans()), min_size=1), batch_sizes)
def test_products_add_up_across_batches_that_differ_in_nulls_and_bands(rows, batch):
    frame = pl.DataFrame(rows, {"x": pl.Float64, "w": pl.Float64, "ok": pl.Boolean}, orient="row")
    terms = {
        "product": Product(("x", "w"), ("ok",)),
        "weight": Product(("w",), ("ok",)),
        "known": Product(("w",), ("ok", "x")),
        "count": Product(where=("ok", "x")),
    }
    batches = frame.with_columns(key=0).iter_slices(batch)
    with patch.object(sizes, "LIMB_ROWS", 3):
        [sums] = bucket_totals(batches, ["key"], terms, Clock(), None)
    weighed = [(x, w or 0) for x, w, ok in rows if ok]
    known = [(x, w) for x, w in weighed if x is not None]
    expected = [x * w for x, w in known], [w for _, w in weighed], [w for _, w in known]
    found = sums.select(total(name, sums.columns) for name in terms).row(0)
    for own, values in zip(found, expected, strict=False):
        assert abs(own - math.fsum(values)) <= 4e-16 * sum(map(abs, values))
    assert found[3] == len(known)
