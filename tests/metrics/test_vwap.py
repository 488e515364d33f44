"""Figures published for kdb+, Sybase IQ and QuestDB, and edge cases worked by hand."""

import pytest
from pytest import approx  # noqa: PT013

FOUR = "time,sym,price,volume\n" + "".join(
    f"10:01:0{n},AA,{price},{size}\n"
    for n, (price, size) in enumerate([(1.234, 1000), (1.3, 1), (1.235, 2000), (1.234, 500)], 1)
)


def every_ten_seconds(start, symbols, prices, sizes):
    rows = zip(symbols.split(), prices, sizes, strict=True)
    return "time,sym,price,size\n" + "".join(
        f"{start + 10 * n},{sym},{price},{size}\n" for n, (sym, price, size) in enumerate(rows)
    )


TEN = every_ten_seconds(
    1_683_209_507,  # 14:11:47
    "AA AA AA BB AA BB AA BB AA BB",
    [0.964, 0.714, 1.574, 15.5, 1.894, 15.75, 1.134, 14.89, 1.484, 14.57],
    [100, 700, 700, 2000, 400, 5000, 500, 3000, 400, 4000],
)
ON_THE_EDGE = every_ten_seconds(
    1_683_527_489,
    "AA BB " * 5,
    [
        116.9936556,
        20.58571976,
        110.6224288,
        23.62214103,
        112.9249087,
        27.84005021,
        104.0386648,
        22.34468815,
        102.5257953,
        24.02710968,
    ],
    [
        758.8380747,
        3.467626427,
        722.0672367,
        7.185156806,
        306.9863676,
        81.26024252,
        14.84118844,
        73.76396409,
        480.4908182,
        72.15169056,
    ],
)


@pytest.mark.parametrize(
    ("trades", "flags", "published"),
    [
        (FOUR, "", [1.23459]),
        (FOUR, "--running", [1.234, 1.234066, 1.234688, 1.23459]),
        (FOUR, "--ticks 2", [1.234, 1.234066, 1.235032, 1.2348]),
        (TEN, "--window 1m", [0.74525, 1.5165, 1.484, 15.442, 14.57]),
        (
            TEN,
            "--window 1m --per-trade",
            [0.74525, 0.74525, 1.5165, 15.442, 1.5165, 15.442, 1.5165, 15.442, 1.484, 14.57],
        ),
        (
            TEN,
            "--rolling 1m",
            [0.964, 0.74525, 1.132, 15.5, 1.292421, 15.67857, 1.259417, 15.442, 1.51, 15.19286],
        ),
        (TEN, "--rolling 1m --last", [1.51, 15.19286]),
        (TEN, "--rolling 1h --last", [1.2915, 15.19286]),
        (
            ON_THE_EDGE,
            "--rolling 1m --sym AA",
            [116.9936556, 113.8871409, 113.7219228, 113.6422043, 108.4699295],
        ),
        (
            ON_THE_EDGE,
            "--rolling 1m --sym BB",
            [20.58571976, 22.63374444, 27.23663577, 25.05860581, 24.80722491],
        ),
        ("price,volume\n1,1\n2,2\n5,1\n", "--per-trade", [2.5, 2.5, 2.5]),
        ("x\n" + "\n".join(map(str, range(1, 101))), "--col price=x --col size=x", [67]),
        ("price,size\n1,\n100,10\n,1\n105,40\n1,0\n1,-1\nNaN,3\n", "--no-signed-sizes", [104]),
    ],
    ids=range(13),
)
def test_published_figures(cli, trades, flags, published):
    assert cli(f"vwap t.csv {flags}", t=trades).numbers("vwap") == approx(published, rel=1e-6)


def test_what_is_left_out_is_counted_by_cause(cli):
    ran = cli(
        "vwap t.csv --no-signed-sizes", t="price,size\n1,\n100,10\n,1\ninf,1\n1,0\n1,-1\n1,-2\n"
    )
    assert ran.texts("trades") == ["1"]
    for count in ("price: 2", "non-finite size: 1", "0 or less: 3"):
        assert count in ran.err
    assert cli("vwap t.csv --no-signed-sizes -q").err == ""


def test_a_moving_value_owes_nothing_to_rows_that_left(cli):
    trades = "time,price,size\n09:30:00,100.1,7606.143\n09:30:01,100.1,1927789960000.7\n"
    trades += "09:30:02,100.1,0.2564\n09:30:05,99,0\n09:30:06,7,0.000001\n"
    assert cli("vwap t.csv --rolling 2s", t=trades).texts("vwap") == ["100.1"] * 3 + ["", "7"]


@pytest.mark.parametrize(
    ("rows", "vwap"),
    [
        ("5000000000000,3000000\n7000000000000,3000000", "6000000000000"),
        ("0.0000000001,0.00000001\n0.0000000003,0.00000001", "0.0000000002"),
        ("0.00001234,9000000000000000000\n0.00001236,9000000000000000000", "0.00001235"),
        ("-37.63,1\n0,1", "-18.815"),
    ],
)
def test_extreme_prices_and_sizes_are_exact(cli, rows, vwap):
    assert cli("vwap t.csv --allow stand-in-values", t=f"price,size\n{rows}\n").texts("vwap") == [
        vwap
    ]


def test_unsorted_input_is_sorted_with_a_note(cli):
    ran = cli(
        "vwap t.csv --running", t="time,price,size\n09:30:01,10,1\n09:30:03,30,1\n09:30:02,20,1\n"
    )
    assert ran.numbers("vwap") == [10, 15, 20]
    assert "sorted by time" in ran.err


def test_kept_and_grouped_columns_are_shown(cli):
    trades = "Ticker,EX,Px,Qty,vwap\nA,N,10,1,x\nA,P,20,1,y\nA,N,30,1,z\n"
    ran = cli("vwap t.csv --running --by ticker,ex --keep vwap", t=trades)
    assert ran.out.splitlines()[::3] == ["sym,EX,price,size,vwap,vwap_input", "A,N,30,1,20,z"]
    assert cli("vwap t.csv --by venue").texts("venue") == ["N", "P"]


def test_no_rows_give_the_header_alone(cli):
    ran = cli("vwap t.csv --window 1m", t="time,sym,price,size\n")
    assert (ran.code, ran.out) == (0, "time,sym,vwap,volume,notional,trades\n")


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("--running --ticks 2", "Choose one"),
        ("--rolling 1m --window 1m", "--window"),
        ("--running --ohlc", "--ohlc"),
        ("--keep price", "--keep"),
        ("--window 5", "unit"),
        ("--window 1M", "unit"),
        ("--window 0s", "above 0"),
        ("--ticks 0", "whole number"),
        ("--tz America/New_Yrok", "America/New_York"),
        ("--col prise=x", "price"),
        ("--hours 9-16", "09:30"),
        ("--where 'price > avg(price)'", "each row"),
        ("--from 10:02 --to 10:01", "after"),
    ],
)
def test_bad_usage_exits_2(cli, flags, word):
    assert cli(f"vwap t.csv {flags}", t=FOUR).fails(2, word)
