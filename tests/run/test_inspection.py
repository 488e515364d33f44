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
    ran = cli("inspect f.csv", f="sym,foo,size\nA,1,1\n")
    assert (ran.code, "foo" in ran.out, "--col price" in ran.out) == (0, True, True)


UPDATES = """time,sym,side,price,size
09:30:00,A,bid,10,1
09:30:00,A,bid,9,1
09:30:00,A,bid,8,1
09:30:00,A,ask,11,1
09:30:02,A,bid,10,0
09:30:01,A,ask,12,1
09:30:03,A,ask,,1
09:30:04,A,ask,13,-1
"""
LEVELS = "time,side,price,size\n09:30:00,bid,10,1\n09:30:00,bid,9,1\n09:30:00,ask,11,1\n"
ORDER_EVENTS = "time,order_id,action,side,price,size\n09:30:00,1,add,buy,10,1\n"


def test_events_are_described_by_their_own_rows(cli):
    with batches_of(2):
        found = json.loads(cli("inspect u.csv --layout updates --format json", u=UPDATES).out)
    assert (found["kind"], found["rows"], found["levels"]) == ("level updates", 8, 3)
    assert found["replay"] == {"events": 5, "snapshots": 0, "gaps": 0, "skipped": 0, "depth": 3}
    problems = {what: n for what, n in found["problems"].items() if n}
    assert problems == {"missing_values": 1, "bad_sizes": 1, "times_backwards": 1}
    assert "book" in found["commands"]
    assert "3 at most" in cli("inspect u.csv --layout updates").out


def test_events_whose_books_are_interleaved(cli):
    times = [(0, "A"), (1, "B"), (2, "B"), (3, "B"), (0, "A")]
    rows = "".join(f"09:30:0{s},{sym},bid,{n + 1},1\n" for n, (s, sym) in enumerate(times))
    with batches_of(2):
        ran = cli("inspect u.csv --layout updates --format json", u=UPDATES[:25] + rows)
    assert json.loads(ran.out)["replay"]["events"] == 4


@pytest.mark.parametrize(
    ("layout", "rows"), [("updates", UPDATES), ("levels", LEVELS), ("order-events", ORDER_EVENTS)]
)
def test_a_plain_file_of_events_is_offered_its_layout(cli, layout, rows):
    assert cli("book f.csv", f=rows).fails(1, f"--layout {layout} reads")
    inspected = cli("inspect f.csv")
    assert f"--layout {layout} reads" in inspected.out + inspected.err
    assert cli(f"book f.csv --layout {layout}").rows


def test_trades_with_a_side_get_no_hint(cli):
    trades = "time,side,price,size\n09:30:00,buy,10,1\n09:30:00,sell,9,1\n"
    found = json.loads(cli("inspect t.csv --format json", t=trades).out)
    assert (found["likely_layout"], found["replay"]) == (None, None)
    assert cli("spread t.csv").fails(1, "looks like trades", "--layout updates")


def test_sizes_without_prices_are_no_quotes(cli):
    cli("depth q.csv -o d.csv", q="time,bid,bid_size,ask,ask_size\n10:00,9,5,11,7\n")
    found = json.loads(cli("inspect d.csv --format json").out)
    assert found["kind"] == "sizes of a book, without prices"
    assert not any(found["problems"].values())
    assert [cli(f"{command} d.csv").code for command in found["commands"]] == [0, 0]
