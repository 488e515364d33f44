from pathlib import Path

import pytest

from tests.support import ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "layout-1.toml"
DESK = (
    "Zeit;Ticker;A;B;kind\n"
    "04/03/2024 10:00:00;X;1000,0;1;T\n04/03/2024 10:00:01;X;1100,0;3;T\n04/03/2024 10:00:02;X;5;9;Q\n"
)
FLAGS = (
    "--col price=A,size=B --price-scale 100 --time-format dmy --input-tz Europe/Paris "
    "--where \"kind = 'T'\" --decimal-comma"
)


def test_a_layout_of_version_1_and_a_fresh_one_read_alike(cli):
    assert cli(f"inspect t.csv {FLAGS} --save-layout desk.toml", t=DESK).code == 0
    for layout in (VERSION_1, "desk.toml"):
        ran = cli(f"vwap t.csv --layout {layout} --window 1h --tz UTC --strict")
        assert (ran.texts("time"), ran.numbers("vwap")) == (["2024-03-04T09:00:00Z"], [10.75])


def test_flags_override_it(cli):
    assert cli(f"vwap t.csv --layout {VERSION_1} --price-scale 1", t=DESK).numbers("vwap") == [1075]


def test_a_missing_column_is_no_new_guess(cli):
    renamed = DESK.replace("Ticker", "Symbol")
    assert cli(f"vwap t.csv --layout {VERSION_1}", t=renamed).fails(1, "Ticker")


def test_a_layout_for_the_quotes(cli):
    quotes = "time,x,y\n2024-03-04 09:00,9,11\n"
    assert cli("inspect q.csv --col bid=x,ask=y --save-layout q.toml", q=quotes).code == 0
    trades = "time,price,size\n2024-03-04 09:01,11,1\n"
    ran = cli("effective-spread t.csv --quotes q.csv --layout quotes=q.toml", t=trades)
    assert ran.numbers("effective_spread") == [2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# new\nversion = 2\n", ["line 2", "newer"]),
        ("version = 1\n\nseperator = ';'\n", ["line 3", "separator"]),
        ("version = 1\ndedupe = 'yes'\n", ["line 2", "true or false"]),
        ("version = 1\ninput-tz = 'Mars'\n", ["line 2", "Mars"]),
        ("version = 1\n[col]\nprize = 'A'\n", ["line 3", "price"]),
        ("version = 1\nwhere = \n", ["line 2"]),
        ("", ["version = 1"]),
    ],
)
def test_a_bad_layout_is_refused_with_its_line(cli, text, words):
    Path("bad.toml").write_text(text)
    assert cli("vwap t.csv --layout bad.toml", t=DESK).fails(1, "bad.toml", *words)
