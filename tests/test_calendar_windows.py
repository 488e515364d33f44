from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.oracle.series import month_start
from tests.oracle.trades import vwap
from tests.support import batch_sizes, batches_of, decimals

near_an_edge = st.builds(
    lambda year, month, hours: datetime(year, month, 1, tzinfo=UTC) + timedelta(hours=hours),
    st.sampled_from([1969, 2023, 2024]),
    st.integers(1, 12),
    st.integers(-12, 24),
)
trades = st.fixed_dictionaries(
    {"time": near_an_edge, "price": decimals(1, 999, 2), "size": decimals(1, 9, 0)}
)


@given(
    st.lists(trades, min_size=1, max_size=8),
    batch_sizes,
    st.sampled_from([("1mo", 1), ("1q", 3), ("5mo", 5), ("1y", 12), ("2y", 24)]),
    st.sampled_from(["UTC", "America/New_York", "Asia/Kolkata"]),
    st.sampled_from([0, 17]),
)
def test_buckets_follow_the_calendar(rows, batch, window, zone, hour):
    rows, members, running = sorted(rows, key=lambda row: row["time"]), {}, []
    for row in rows:
        start = month_start(row["time"].astimezone(ZoneInfo(zone)), window[1], hour)
        members.setdefault(start, []).append(row)
        running.append(float(vwap(members[start])))
    frame = pl.DataFrame([r | {"price": float(r["price"]), "size": int(r["size"])} for r in rows])
    flags = {"window": window[0], "tz": zone, "day_start": f"{hour}:00"}
    with batches_of(batch):
        totals, so_far = fincli.vwap(frame, **flags), fincli.vwap(frame, running=True, **flags)
    assert totals["time"].to_list() == list(members)
    assert totals["vwap"].to_list() == pytest.approx([float(vwap(m)) for m in members.values()])
    assert so_far["vwap"].to_list() == pytest.approx(running)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--window 1mo", "needs dates"),
        ("--window 1y --running", "needs dates"),
        ("--window 1M", "1mo for months"),
        ("--window 1.5mo", "whole months"),
        ("--window 1mo2d", "no fixed length"),
        ("--rolling 1q", "no fixed length"),
    ],
)
def test_refusals(cli, flags, words):
    assert cli(f"vwap t.csv {flags}", t="time,price,size\n10:00:00,1,1\n").fails(2, words)
