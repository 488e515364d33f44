"""What tests share: places, small batches, and comparing a frame with an oracle's rows."""

import math
import sys
from contextlib import contextmanager
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import polars as pl
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from fincli.engine import sizes

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
FINCLI = [sys.executable, "-m", "fincli"]
DAY = 86_400
MONDAY = 1_709_510_400  # 2024-03-04, in seconds

_ORDERS = st.sampled_from([("time",), ("time",), ("sym", "time"), ("day", "sym", "time"), ()])

batch_sizes = st.sampled_from([1, 2, 3, 7, 1_000])


@contextmanager
def batches_of(rows):
    """Shrink every budget, so that a few rows are batched, spilled and merged like billions."""
    budgets = {"BATCH_ROWS": rows, "SORT_ROWS": 2 * rows, "SPILL_ROWS": rows, "TAIL_ROWS": rows}
    budgets |= {"LAG_ROWS": rows, "OPEN_BUCKETS": rows}
    with patch.multiple(sizes, BLOCK_BYTES=30 * rows, **budgets):
        yield


def frame_of(rows, **schema):
    """Rows whose times are seconds after MONDAY and whose numbers are Fractions, as a frame."""
    columns = {
        name: [float(row[name]) if isinstance(row[name], Fraction) else row[name] for row in rows]
        for name in schema
    }
    frame = pl.DataFrame(columns, schema=schema)
    return frame.with_columns(pl.from_epoch(pl.col("time") + MONDAY, time_unit="s"))


def assert_matches(frame, expected):
    """Every column that the oracle gives, row by row."""
    times = pl.selectors.datetime()
    rows = frame.with_columns(times.dt.epoch("s") - MONDAY).rows(named=True)
    assert len(rows) == len(expected), (rows, expected)
    for row, wanted in zip(rows, expected, strict=True):
        for name, value in wanted.items():
            if isinstance(value, Fraction) and row[name] is not None:
                assert math.isclose(row[name], value, rel_tol=1e-11, abs_tol=1e-9), (
                    name,
                    row,
                    wanted,
                )
            else:
                assert row[name] == value, (name, row, wanted)


def decimals(low, high, places):
    return st.integers(low, high).map(lambda n: Fraction(n, 10**places))


def sometimes_missing(values):
    return st.one_of(values, values, values, values, values, values, st.none())


@st.composite
def ticks(draw, *, most=14, symbols="AB", **fields):
    """Rows over two days with equal times: by time, by symbol (in all, or daily) or mixed."""
    times = st.one_of(st.integers(-30, -18), st.integers(-40, 0), st.integers(-3, 3)).map(
        DAY.__add__
    )
    row = st.fixed_dictionaries({"time": times, "sym": st.sampled_from(symbols), **fields})
    rows = draw(st.lists(row, min_size=draw(st.sampled_from([0, 4, 8])), max_size=most))
    # Two inputs of one test are mostly in the same order, as a vendor's are.
    keys = draw(
        st.one_of(st.shared(_ORDERS, key="order"), st.shared(_ORDERS, key="order"), _ORDERS)
    )
    rows.sort(key=lambda row: [{**row, "day": row["time"] // DAY}[key] for key in keys])
    return rows[::-1] if runs_newest_first(rows) else rows


def runs_newest_first(rows):
    """By docs/time.md. The oracles take ties in the order given, and the laws test such files."""
    symbols = [[row for row in rows if row["sym"] == sym] for sym in {row["sym"] for row in rows}]
    steps = [[b["time"] - a["time"] for a, b in pairwise(own)] for own in [rows, *symbols]]
    within = [step for own in steps[1:] for step in own]
    judged = within if max(steps[0], default=0) > 0 else steps[0]
    return max(within, default=0) <= 0 and sum(step < 0 for step in judged) > 1


# Drawn on purpose, for the arithmetic. The checks that stop at them have tests of their own.
ODDITIES_OF_DRAWN_TRADES = "negative-sizes,price-step,stand-in-values"


def trade_rows(**more):
    price = sometimes_missing(st.one_of(decimals(995, 1_005, 2), decimals(-300, 90_000, 3)))
    size = sometimes_missing(st.one_of(decimals(-1, 30, 1), decimals(0, 5_000, 0)))
    return ticks(price=price, size=size, **more)


def trades_frame(rows, **more):
    return frame_of(rows, time=pl.Int64, sym=pl.String, price=pl.Float64, size=pl.Float64, **more)


REAL = ROOT.parent / "shared" / "real"
needs_real_files = pytest.mark.skipif(not REAL.is_dir(), reason="vendors' files are not here")


def examples(share):
    """Settings for a property test that takes this share of the usual number of examples."""
    return settings(max_examples=max(1, math.ceil(settings().max_examples * share)))
