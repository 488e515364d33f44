import json
import tempfile
from fractions import Fraction
from functools import partial
from itertools import accumulate
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import fincli
from tests.oracle import books as oracle
from tests.support import (
    assert_matches,
    batch_sizes,
    batches_of,
    decimals,
    frame_of,
    ticks,
    trades_frame,
)

DEPTH = 6
sizes = st.one_of(decimals(0, 9, 1), decimals(1, 40, 0))


@st.composite
def ladders(draw, away):
    best = Fraction(10) + away * draw(decimals(-1, 2, 2))
    steps = draw(
        st.lists(decimals(1, 6, 2), min_size=draw(st.sampled_from([0, 1, 3])), max_size=DEPTH)
    )
    return [(best + away * offset, draw(sizes)) for offset in accumulate([0, *steps])][: len(steps)]


books = ticks(most=9, bids=ladders(-1), asks=ladders(1))


def floats(rows, side):
    return [[(float(price), float(size)) for price, size in row[side]] for row in rows]


def numbered(rows, price="{side}{n}", size="{side}Size{n}", first=1):
    columns = {}
    for side in oracle.SIDES:
        padded = [levels + [(None, None)] * DEPTH for levels in floats(rows, side + "s")]
        for level in range(DEPTH):
            for which, name in enumerate((price, size)):
                values = [levels[level][which] for levels in padded]
                columns[name.format(side=side, n=level + first)] = pl.Series(
                    values, dtype=pl.Float64
                )
    return frame_of(rows, time=pl.Int64, sym=pl.String).with_columns(**columns)


def nested(rows, cell, dtype):
    sides = {
        side: pl.Series([cell(levels) for levels in floats(rows, side)], dtype=dtype)
        for side in ("bids", "asks")
    }
    return frame_of(rows, time=pl.Int64, sym=pl.String).with_columns(**sides)


def two_rows(levels):
    return [[price for price, _ in levels], [size for _, size in levels]]


def structs(levels):
    return [{"size": size, "price": price} for price, size in levels]


LISTS = pl.List(pl.List(pl.Float64))
SHAPES = [
    (partial(numbered, price="{side}_px_0{n}", size="{side}_sz_0{n}", first=0), None),
    (lambda rows: numbered(rows, "{side}s[{n}].price", "{side}s[{n}].amount", 0), None),
    (
        lambda rows: (f := numbered(rows, "L{n}-{side}Price", "L{n}-{side}Size"))[f.columns[::-1]],
        None,
    ),
    (lambda rows: numbered(rows).fill_null(0.0), None),
    (partial(nested, cell=two_rows, dtype=LISTS), "rows"),
    (partial(nested, cell=lambda levels: list(map(list, levels)), dtype=LISTS), "pairs"),
    (
        partial(
            nested,
            cell=structs,
            dtype=pl.List(pl.Struct({"size": pl.Float64, "price": pl.Float64})),
        ),
        None,
    ),
    (partial(nested, cell=lambda levels: json.dumps(two_rows(levels)), dtype=pl.String), "rows"),
    (
        partial(
            nested, cell=lambda levels: repr([(str(p), str(s)) for p, s in levels]), dtype=pl.String
        ),
        "pairs",
    ),
    (partial(nested, cell=lambda levels: json.dumps(structs(levels)), dtype=pl.String), None),
]
MEASURES = [
    (fincli.spread, {}, oracle.spread),
    (fincli.l2price, {"size": 0.8}, partial(oracle.l2price, amount=Fraction(8, 10))),
    (fincli.l2price, {"size": 30}, partial(oracle.l2price, amount=Fraction(30))),
    (
        fincli.l2price,
        {"notional": 100},
        partial(oracle.l2price, amount=Fraction(100), in_money=True),
    ),
    (fincli.depth, {}, oracle.depth),
    (fincli.depth, {"within": 0.06}, partial(oracle.depth, distance=Fraction(6, 100))),
    (fincli.depth, {"within": "50bps"}, partial(oracle.depth, share=Fraction(50, 10_000))),
    (fincli.imbalance, {"pressure": True}, partial(oracle.imbalance, levels=1)),
    (fincli.imbalance, {"pressure": True, "levels": 3}, partial(oracle.imbalance, levels=3)),
]


@given(books, batch_sizes)
def test_each_snapshot(rows, batch):
    for function, options, measure in MEASURES:
        with batches_of(batch):
            result = function(numbered(rows), **options)
        assert_matches(result, [{"time": row["time"], **measure(row)} for row in rows])


@given(
    books,
    batch_sizes,
    st.sampled_from(MEASURES),
    st.sampled_from([None, 2, 10, 7_200]),
    st.booleans(),
)
def test_means_over_time(rows, batch, case, window, pooled):
    function, options, measure = case
    by = [] if pooled else ["sym"]
    with batches_of(batch):
        span = f"{window}s" if window else "all"
        result = function(numbered(rows), by=by, window=span, allow="crossed-quotes", **options)
    assert_matches(result, oracle.over_time(rows, measure, by, window))


@given(books, batch_sizes, st.booleans())
def test_fading(rows, batch, same_price):
    with batches_of(batch):
        result = fincli.fading_detect(numbered(rows), same_price=same_price)
    assert_matches(result, oracle.fading(rows, same_price=same_price))


@given(books, ticks(most=25, price=decimals(999, 1_001, 2), size=sizes), batch_sizes)
def test_fading_less_what_traded(rows, trades, batch):
    with batches_of(batch):
        result = fincli.fading_detect(numbered(rows), trades=trades_frame(trades))
    assert_matches(result, oracle.fading(rows, trades))


@given(books, batch_sizes)
def test_ladders(rows, batch):
    expected = [
        {
            "side": side,
            "level": n,
            "price": price,
            "cum_volume": sum(s for _, s in row[side + "s"][:n]),
        }
        for row in rows
        for side in oracle.SIDES
        for n, (price, _) in enumerate(row[side + "s"], 1)
    ]
    with batches_of(batch):
        assert_matches(fincli.depth(numbered(rows), per_level=True), expected)


@given(books.filter(bool), batch_sizes, st.sampled_from(SHAPES))
@pytest.mark.thorough
def test_one_book_gives_one_result_in_every_shape(rows, batch, shape):
    build, arrays = shape
    frame = build(rows)
    calls = [
        fincli.spread,
        partial(fincli.l2price, size="0.8,30"),
        partial(fincli.depth, within="0.1", window="5s", allow="crossed-quotes"),
        partial(fincli.imbalance, levels="all", per_level=True, pressure=True),
        fincli.fading_detect,
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book")
        (frame.write_parquet if any(d.is_nested() for d in frame.dtypes) else frame.write_csv)(path)
        for call in calls:
            plain = call(numbered(rows))
            with batches_of(batch):
                assert_frame_equal(call(path, book_arrays=arrays), plain, check_exact=True)


def one_level(prices):
    return st.lists(st.tuples(prices, decimals(0, 30, 0)), min_size=1, max_size=1)


@given(
    ticks(most=14, bids=one_level(decimals(9, 10, 0)), asks=one_level(decimals(10, 11, 0))),
    ticks(price=decimals(9, 11, 0), size=decimals(1, 150, 1)),
    batch_sizes,
)
def test_snapshots_of_one_time_share_its_trades(rows, trades, batch):
    rows, trades = ([row | {"time": row["time"] // 20} for row in of] for of in (rows, trades))
    with batches_of(batch):
        result = fincli.fading_detect(numbered(rows), trades=trades_frame(trades))
    assert_matches(result, oracle.fading(rows, trades))
