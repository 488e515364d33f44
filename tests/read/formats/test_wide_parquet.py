"""Parquet with many columns and large row groups is read a few columns at a time."""

import inspect

import polars as pl
import pytest

from fincli.engine import sizes
from fincli.read.formats import columnar
from tests.support import MONDAY, SAMPLES

BOOKS, DEPTH = 50, 30


def books():
    """Book n has 1 unit at each of 100 + n ± 1, ± 2 and so on."""
    columns = {"time": [MONDAY + n for n in range(BOOKS)]}
    for level in range(1, DEPTH + 1):
        for side, sign in [("bid", -1), ("ask", 1)]:
            columns[f"{side}{level}"] = [100.0 + n + sign * level for n in range(BOOKS)]
            columns[f"{side}Size{level}"] = [1.0] * BOOKS
    return pl.DataFrame(columns)


@pytest.fixture
def by_columns(monkeypatch):
    """Shrink batches until a small file is read that way, and note each time that it is."""
    monkeypatch.setattr(sizes, "BATCH_CELLS", 500)
    monkeypatch.setattr(sizes, "BLOCK_BYTES", 1_000)
    monkeypatch.setattr(sizes, "FEWEST_ROWS", 7)
    [table] = [
        c for c in vars(columnar).values() if inspect.isclass(c) and hasattr(c, "_by_columns")
    ]
    calls, read = [], table._by_columns
    monkeypatch.setattr(table, "_by_columns", lambda *given: calls.append(given) or read(*given))
    return calls


@pytest.mark.parametrize("group", [BOOKS, 20])
def test_strips_of_columns_are_put_together_row_for_row(cli, by_columns, group):
    books().write_parquet("b.parquet", row_group_size=group)
    ran = cli(f"l2price b.parquet --size {DEPTH}")
    mean = (DEPTH + 1) / 2
    assert ran.numbers("buy") == [100 + n + mean for n in range(BOOKS)]
    assert ran.numbers("sell") == [100 + n - mean for n in range(BOOKS)]
    assert by_columns


def test_a_bad_value_is_placed_in_its_row(cli, by_columns):
    frame = books().cast({"askSize29": pl.String})
    frame[43, "askSize29"] = "oops"
    frame.write_parquet("b.parquet", row_group_size=20)
    ran = cli(f"l2price b.parquet --size {DEPTH}")
    assert ran.fails(1, "b.parquet, row 44"), ran
    assert by_columns


def test_huge_row_groups_are_read_by_page(cli, monkeypatch):
    line = f"vwap {SAMPLES / 'trades.parquet'} --rolling 1m"
    whole = cli(line).out
    monkeypatch.setattr(sizes, "BATCH_CELLS", 4_000)
    monkeypatch.setattr(sizes, "FEWEST_ROWS", 1)
    monkeypatch.delattr(pl.LazyFrame, "collect_batches")
    assert cli(line).out == whole
