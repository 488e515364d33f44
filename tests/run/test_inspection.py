import json

import pytest

import fincli
from tests.support import SAMPLES, batches_of

QUOTES = """time,Ticker,bid,ask,bid_size,ask_size
09:30:00,A,10,11,1,1
09:30:00,A,10,11,1,1
09:30:50,A,12,11,1,1
09:30:10,A,11,11,0,1
09:30:11,B,,11,1,1
09:30:12,B,oops,11,1,1
"""


def test_problems_are_counted(cli):
    with batches_of(2):
        found = json.loads(cli("inspect q.csv --format json", q=QUOTES).out)
    assert set(found["problems"].values()) == {1}
    assert found["longest_gap"] == {"seconds": 50, "after": "09:30:00", "sym": "A"}
    assert (found["rows"], found["symbols"], found["order"]) == (5, ["A", "B"], "none")
    assert (found["first_time"], found["last_time"], found["zone"]) == (
        "09:30:00",
        "09:30:50",
        None,
    )
    assert "sym = Ticker" in cli("inspect q.csv").out


@pytest.mark.parametrize(
    ("name", "kind", "command"),
    [
        ("trades.csv", "trades", "vwap"),
        ("quotes.parquet", "quotes", "spread"),
        ("book.parquet", "book", "l2price"),
        ("orders.csv", "orders", "tca"),
    ],
)
def test_kinds_and_their_commands(name, kind, command):
    found = fincli.inspect(SAMPLES / name)
    assert (found["kind"], found["order"], sum(found["problems"].values())) == (kind, "time", 0)
    assert command in found["commands"]


def test_a_file_that_fits_nothing_says_why(cli):
    assert cli("inspect f.csv", f="sym,foo,size\nA,1,1\n").fails(1, "foo", "--col price")
