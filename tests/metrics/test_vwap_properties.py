import tempfile
from functools import partial
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import fincli
from tests.oracle import trades as oracle
from tests.support import (
    ODDITIES_OF_DRAWN_TRADES,
    assert_matches,
    batch_sizes,
    batches_of,
    trade_rows,
    trades_frame,
)

groupings = st.sampled_from([["sym"], ["sym"], []])
windows = st.sampled_from([None, 1, 5, 86_400])
MODES = [
    {"twap": True, "ohlc": True},
    {"window": "5s", "twap": True, "ohlc": True},
    {"window": "5s", "per_trade": True, "twap": True},
    {"running": True, "twap": True},
    {"ticks": "1,3", "twap": True},
    {"rolling": "2s,1d", "twap": True},
    {"rolling": "4s", "last": True},
]
# Drawn prices and sizes follow no market.
vwap = partial(fincli.vwap, allow=ODDITIES_OF_DRAWN_TRADES)


def computed(rows, batch, by, window=None, **options):
    with batches_of(batch):
        return vwap(trades_frame(rows), by=by or "none", window=window and f"{window}s", **options)


def without_twap(rows):
    return [{name: value for name, value in row.items() if name != "twap"} for row in rows]


@given(trade_rows(), batch_sizes, groupings, windows, st.booleans())
def test_totals_and_buckets(rows, batch, by, window, twap):
    expected = oracle.totals(rows, by, window)
    result = computed(rows, batch, by, window, twap=twap, ohlc=True)
    assert_matches(result, expected if twap else without_twap(expected))


@given(trade_rows(), batch_sizes, groupings, windows)
def test_per_trade(rows, batch, by, window):
    result = computed(rows, batch, by, window, per_trade=True)
    assert_matches(result, oracle.per_trade(rows, by, window))


@given(trade_rows(), batch_sizes, groupings, windows, st.booleans())
def test_running(rows, batch, by, window, twap):
    expected = oracle.cumulative(rows, by, window=window)
    result = computed(rows, batch, by, window, running=True, twap=twap)
    assert_matches(result, expected if twap else without_twap(expected))


@given(trade_rows(), batch_sizes, groupings, st.integers(1, 5))
def test_last_n_trades(rows, batch, by, ticks):
    result = computed(rows, batch, by, ticks=ticks, twap=True)
    assert_matches(result, oracle.cumulative(rows, by, ticks=ticks))


@given(trade_rows(), batch_sizes, groupings, st.sampled_from([1, 4, 20, 200_000]), st.booleans())
def test_moving_by_time(rows, batch, by, seconds, twap):
    expected = oracle.cumulative(rows, by, rolling=seconds)
    result = computed(rows, batch, by, rolling=f"{seconds}s", twap=twap)
    assert_matches(result, expected if twap else without_twap(expected))


@given(trade_rows(), batch_sizes)
def test_last_row_of_several_windows(rows, batch):
    short, long = (oracle.cumulative(rows, ["sym"], rolling=seconds) for seconds in (3, 60))
    last = {
        a["sym"]: {"sym": a["sym"], "vwap_3s": a["vwap"], "vwap_1m": b["vwap"]}
        for a, b in zip(short, long, strict=True)
    }
    result = computed(rows, batch, ["sym"], rolling="3s,1m", last=True)
    assert_matches(result, [last[sym] for sym in sorted(last)])


@given(trade_rows(), batch_sizes, st.sampled_from(MODES), st.data())
def test_result_is_the_same_however_rows_are_stored(rows, batch, mode, data):
    frame = trades_frame(rows)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(rows)), max_size=3)))
    with tempfile.TemporaryDirectory() as folder:
        for number, (start, end) in enumerate(zip([0, *cuts], [*cuts, len(rows)], strict=True)):
            kind = data.draw(st.sampled_from(["csv", "parquet", "ipc"]))
            getattr(frame[start:end], f"write_{kind}")(Path(folder, f"{number}.data"))
        with batches_of(batch):
            assert_frame_equal(vwap(folder, **mode), vwap(frame, **mode), check_exact=True)
