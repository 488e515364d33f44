"""What long runs of the fuzzer found."""

import json

import pytest

from tests.fuzz import cases
from tests.fuzz import test_states as states
from tests.read.vendors import test_feeds as feeds

BOOK = 'bids,asks\n"{}","[[11,1]]"\n"[[8,1]]","[[10,1]]"\n'


@pytest.mark.parametrize("cell", ["[[9,1]],[[7,1]]", "[[true,1]]", "[[9\u0663,1]]"])
def test_a_cell_that_is_no_book_side_is_refused(cli, cell):
    assert cli("spread t.csv", t=BOOK.format(cell)).fails(1, "line 2", "not a book side")


@pytest.mark.parametrize("cell", [f"[[9,{'9' * 40}]]", "[[9,\u20031]]"])
def test_a_book_side_may_be_beyond_polars_json(cli, cell):
    assert cli("spread t.csv", t=BOOK.format(cell)).numbers("bid") == [9, 8]


def test_a_json_key_may_be_empty(cli):
    assert cli("vwap t.csv", t='{"": 1, "price": 10, "size": 2}\n' * 2).numbers("vwap") == [10]


def test_half_a_character_does_not_stop_a_run(cli):
    row = r'{"sym": "\ud83d\ude00\\ud800\ud800", "price": 10, "size": 2}' + "\n"
    assert cli("vwap t.csv", t=row).texts("sym")[0].startswith("\U0001f600\\ud800")
    message = feeds.binance_trade("trade", "\ud800", "1", True)
    assert cli("vwap t.csv", t=message).fails(1, "not a number")


def test_a_level_is_no_text(cli):
    message = feeds.bybit("snapshot", 1, "95x10", "99x1").replace('[["95", "10"]]', '["95", "10"]')
    assert cli("spread t.csv", t=message).fails(1, "line 1", "message")


@pytest.mark.parametrize(
    "flag",
    [
        "--where '0 > substr(1, time, time)'",
        "--where 'extract(hour from (0 // null)) = 1'",
        "--encoding undefined",
        pytest.param(f"--window {'9' * 5_000}s", id="long duration"),
    ],
)
def test_a_senseless_value_is_a_usage_error(cli, flag):
    ran = cli(f"vwap t.csv {flag}", t=cases.market())
    assert ran.fails(2, flag.split()[0])
    assert "panicked" not in ran.err


@pytest.mark.parametrize("date", ["2024-03-04T", "2024-03-04 ", "2024.03.04D", "04OCT21:"])
def test_a_clock_has_no_fifth_field(cli, date):
    rows = "time,price,size\n" + "".join(
        f"{date}09:30:0{second},10,1\n" for second in (0, 1, 2, "0:15:06", 4)
    )
    assert cli("vwap t.csv --running", t=rows).fails(1, "line 5")


def test_a_state_with_a_nameless_side_is_damaged(cli):
    members = states.first_state(cli, "vwap")
    manifest = json.loads(members["manifest.json"])
    del manifest["seal"]
    manifest["input"]["depth"] = [[None, 1]]
    state = states.zipped(members | {"manifest.json": json.dumps(manifest)})
    assert states.go_on(cli, "vwap", state).fails(1, "s is damaged")


@pytest.mark.parametrize("first_day", ["08", "8"])
@pytest.mark.parametrize(("month", "number"), [("MAR", "03"), ("OCT", "10"), ("-Oct-", "10")])
def test_a_year_before_a_colon_is_no_hour(cli, first_day, month, number):
    rows = f"time,price,size\n{first_day}{month}21:09:30:15,10,1\n11{month}21:09:31:45,10,1\n"
    expected = [f"2021-{number}-08T09:30:15", f"2021-{number}-11T09:31:45"]
    assert cli("vwap t.csv --running", t=rows).texts("time") == expected


def test_nor_is_it_before_a_clock_with_no_seconds(cli):
    ran = cli("vwap t.csv --running", t="time,price,size\n04OCT21:09:30,10,1\n")
    assert ran.texts("time") == ["2021-10-04T09:30:00"]
