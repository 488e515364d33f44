"""Whole runs, where the kernels' arrays by group are at their smallest and very large."""

import polars as pl
import pytest

from tests.support import MONDAY


@pytest.mark.parametrize("count", [1, 100_000])
@pytest.mark.parametrize("mode", ["", "--window 1m", "--rolling 1m"])
def test_each_symbol_keeps_its_own_sums(cli, count, mode):
    names = [f"S{n}" for n in range(count)]
    trades = {
        "time": [MONDAY] * count + [MONDAY + 1] * count,
        "sym": names + names[::-1],
        "price": [n + 1.0 for n in range(count)] + [n + 5.0 for n in reversed(range(count))],
        "size": [3] * count + [1] * count,
    }
    pl.DataFrame(trades).write_parquet("t.parquet")
    ran = cli(f"vwap t.parquet --by sym {mode} -o out.parquet")
    assert ran.code == 0, ran.err
    last = dict(pl.read_parquet("out.parquet").select("sym", "vwap").iter_rows())
    assert last == {name: n + 2 for n, name in enumerate(names)}  # (3(n + 1) + (n + 5)) / 4
