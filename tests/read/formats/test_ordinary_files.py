"""Sound files with something in them besides a header and rows."""

import datetime as dt

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import ROOT, batches_of


@pytest.mark.parametrize("batch", [1, 1_000])
@pytest.mark.parametrize(
    "comment", ["#09:30:30,A,99,1000", '# a 5" note [', "// checked", "#", "  # x,y,z,w"]
)
def test_comments_are_left_out_and_counted(cli, comment, batch):
    rows = f"time,sym,price,size\n09:30:00,A,10,1\n{comment}\n09:31:00,A,20,3\n{comment}"
    with batches_of(batch):
        ran = cli("vwap t.csv", t=rows)
    assert ran.numbers("vwap") == [17.5]
    assert ran.err == "note: comment lines among the rows, left out: 2\n"


@pytest.mark.parametrize("sale", ["sell", "Close"])
def test_a_last_fill_that_closes_the_position_is_no_total(cli, sale):
    rows = f"buy,10,100,0.5\nbuy,10.02,200,1\nbuy,10.04,100,0.5\n{sale},10.1,400,2\n"
    ran = cli("vwap t.csv --strict", t=f"action,price,size,fee\n{rows}")
    assert ran.numbers("volume") == [800]


def test_a_row_of_totals_passes_strict_and_can_be_kept(cli):
    text = "sym,price,size\nA,10,1\nA,12,3\nTotal,11.5,4\n"
    ran = cli("vwap t.csv --strict", t=text)
    assert (ran.texts("sym"), "--all-rows" in ran.err) == (["A"], True)
    assert cli("vwap t.csv --strict --all-rows").texts("sym") == ["A", "Total"]


@pytest.mark.parametrize("bad", ["10,x", "10,1,1"])
@pytest.mark.parametrize(("count", "is_advised"), [(1, True), (5, False)])
def test_skipping_is_advised_only_if_it_leaves_most_rows(cli, bad, count, is_advised):
    ran = cli("vwap t.csv", t="price,size\n" + "10,1\n" * 3 + f"{bad}\n" * count)
    assert (ran.code, "--skip-bad-rows" in ran.err) == (1, is_advised)


def test_a_bad_row_after_a_comment_keeps_its_line(cli):
    assert cli("vwap t.csv", t="price,size\n1,1\n#2,2\nx,3\n").fails(1, "line 4")


def test_a_hash_may_begin_a_symbol_a_null_or_a_line_of_a_cell(cli):
    assert cli("vwap t.csv", t="sym,price,size\nEUR,1,1\n#AAPL,2,2\n").texts("sym") == [
        "#AAPL",
        "EUR",
    ]
    assert cli("vwap t.csv", t="id,price,size\n1,10,1\n#N/A,20,3\n").numbers("vwap") == [17.5]
    assert cli("vwap t.csv", t='price,size,memo\n10,1,"a\n# b"\n20,3,c\n').numbers("vwap") == [17.5]


@pytest.mark.parametrize(
    "content",
    [
        "sym,price,size\n,USD,shares\nA,10,1\nA,20,3",
        "price,size\n-,-\n10,1\n20,3",
        "price,size\n[$],[lots]\n10,1\n20,3",
        "Price (USD),Size [shares]\n10,1\n20,3",
        "price_usd,Volume (USD),Amount (BTC)\n10,10,1\n20,60,3",
        "Price (limit),Price (EUR),Qty (cum),Qty (lots)\n1,10,1,1\n1,20,4,3",
        '"price","size","cond"\n"1",10,1,""\n"7",20,3,""',
        '"price","size","cond"\n"1",10,1,\n"2",20,3,',
        "price size\n1 10 1\n2 20 3",
        '"price","size"\n"10","1",\n"20","3",',
    ],
)
def test_units_and_row_names(cli, content):
    assert cli("vwap t.csv", t=content + "\n").numbers("vwap") == [17.5]


def test_unquoted_decimal_commas_are_not_row_names(cli):
    assert cli("vwap t.csv", t="price,size\n10,5,100\n11,5,100\n").fails(1, "too long")


def test_a_book_with_units(cli):
    assert cli("spread q.csv", q="Bid (USD),Ask (USD)\n10,11\n").numbers("spread") == [1]


@pytest.mark.parametrize("flags", ["--sym AAPL", "--where \"sym = 'AAPL'\""])
@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_ndjson])
def test_padded_symbols(cli, write, flags):
    write(pl.DataFrame({"sym": ["AAPL", " AAPL  "], "price": [10, 20], "size": [1, 3]}), "t")
    assert cli(f"vwap t {flags}").numbers("vwap") == [17.5]


@pytest.mark.parametrize("zone", ["+0530", "Z", "+05", "-08:00"])
def test_any_zone_in_parquet_keeps_the_instant(cli, zone):
    time = pa.array([1_711_375_907_000_000], pa.timestamp("us", zone))
    pq.write_table(pa.table({"time": time, "price": [1], "size": [1]}), "t")
    [shown] = cli("vwap t --running").texts("time")
    assert dt.datetime.fromisoformat(shown).timestamp() == 1_711_375_907


def test_a_price_of_bytes_is_named(cli):
    pq.write_table(pa.table({"px": [b"\xff\x01"], "size": [1]}), "t")
    assert cli("vwap t").fails(1, "column px holds bytes")


def test_an_unused_interval_column(cli):
    assert cli(f"vwap {ROOT}/tests/fixtures/interval.parquet").numbers("vwap") == [1]
