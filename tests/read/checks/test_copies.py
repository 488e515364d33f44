"""One file under two names."""

import gzip
from pathlib import Path

import polars as pl
import pytest

DAY = "time,price,size\n" + "".join(
    f"2024-03-04 10:00:{n:02},{10 + n}.50,{n % 3 + 1}\n" for n in range(12)
)
COPIES = {
    "other.csv": lambda path: path.write_text(DAY),
    "t (1).csv": lambda path: path.write_text(DAY + "2024-03-04 11:00:00,9,9\n"),
    "t.csv.gz": lambda path: path.write_bytes(gzip.compress(DAY.encode())),
    "t.parquet": lambda path: pl.read_csv("t.csv", try_parse_dates=True).write_parquet(path),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_never_counts_twice(cli, name):
    assert cli("vwap . --strict", t=DAY).numbers("volume") == [24]
    COPIES[name](Path(name))
    ran = cli("vwap . --strict")
    assert name in ran.err
    if name in ("other.csv", "t.csv.gz"):  # the same bytes
        assert ran.numbers("volume") == [24]
    else:
        assert ran.fails(1, "[repeated-rows]")


def test_files_that_only_look_alike(cli):
    other_day, no_rows = DAY.replace("03-04", "03-05"), "time,price,size\n"
    assert cli("vwap . --strict", a=DAY, b=other_day, c=no_rows, d=no_rows).numbers("volume") == [
        48
    ]
