"""Work on spare cores gives the bytes that one core does."""

import random

import pytest

from fincli.engine import parallel, sizes

_RANDOM = random.Random(3)
_TIMES = [f"2024-03-04T10:{n // 60:02}:{n % 60:02}" for n in range(600)]
TRADES = "time,sym,price,size\n" + "".join(
    f"{time},{_RANDOM.choice('ABC')},{_RANDOM.randint(9_990, 10_010) / 100},{_RANDOM.randint(1, 99)}\n"
    for time in _TIMES
)
QUOTES = "time,sym,bid,ask\n" + "".join(
    f"{time},{sym},99.95,100.05\n" for time in _TIMES[5::20] for sym in "ABC"
)


@pytest.mark.parametrize(
    "command",
    [
        "vwap t.csv --window 1m",
        "vwap t.csv --window 1m --ohlc",
        "vwap t.csv --rolling 30s",
        "effective-spread t.csv --quotes q.csv --window 1m",
    ],
)
def test_spare_cores_change_no_result(cli, monkeypatch, command):
    monkeypatch.setattr(sizes, "BLOCK_BYTES", 2_000)
    monkeypatch.setattr(sizes, "OPEN_BUCKETS", 16)
    monkeypatch.setattr(parallel.pl, "thread_pool_size", lambda: 1)
    alone = cli(command, t=TRADES, q=QUOTES)
    monkeypatch.setattr(parallel.pl, "thread_pool_size", lambda: 8)
    assert len(alone.rows) >= 30
    assert cli(command) == alone
