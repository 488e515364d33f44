"""Which quote a trade or order meets. Each expected value is worked out from the rows."""

import csv
import io

import pytest

LOBSTER = "M_2012-06-21_34200000_57600000_%s_1"
PAIR = {
    LOBSTER % "message": "34200.1,1,1,100,100200,-1\n34200.2,4,1,100,100200,-1\n",
    LOBSTER % "orderbook": "100200,100,100000,7\n100600,50,100000,7\n",
}
OPTION_QUOTES = """root,strike,right,time,bid,ask
SPY,500.0,C,09:59:57,11.9,12
SPY,500.0,P,09:59:59,3.9,4
"""
OPTION_ORDERS = """root,strike,right,time,order_id,side,state,fill_price,fill_size
SPY,500,C,10:00:00,1,B,N,,
SPY,500,C,10:00:02,1,B,F,12.1,5
"""
OPTION_TRADES = """root,strike,right,time,price,size
SPY,500.00,C,10:00:01,12,20
SPY,500.00,P,10:00:01,4,80
"""


def column(ran, name):
    assert ran.code == 0, ran.err
    return [float(row[name]) for row in csv.DictReader(io.StringIO(ran.out))]


@pytest.mark.parametrize("half", ["message", "orderbook"])
@pytest.mark.parametrize(("flags", "ask"), [("", 10.02), ("--quote-lag 0", 10.06)])
def test_lobster_gives_the_book_before_the_trade(cli, half, flags, ask):
    ran = cli(f"effective-spread {LOBSTER % half}.csv {flags} --format csv", **PAIR)
    assert column(ran, "ask") == [ask]
    assert "share their time" not in ran.err


def test_a_note_names_the_lag_where_trades_share_times_with_quotes(cli):
    files = {
        "t": "time,price,size\n09:30:01,10.02,1\n",
        "q": "time,bid,ask\n09:30:00,10,10.02\n09:30:01,10,10.06\n",
    }
    line = "effective-spread t.csv --quotes q.csv --format csv"
    assert "--quote-lag 1ns" in cli(line, **files).err
    assert not cli(f"{line} --quote-lag 0").err
    assert column(cli(f"{line} --quote-lag 1ns"), "ask") == [10.02]


def test_reading_flags_serve_the_quotes_in_one_file_but_where_does_not(cli):
    rows = "09:30:00,Q,,,10,10.02\n09:30:01,T,10.02,5,,\n"
    flags = "--names at,kind,p,n,b,a --col time=at,price=p,size=n,bid=b,ask=a"
    ran = cli(f"""effective-spread f.csv {flags} --where "kind='T'" --format csv""", f=rows)
    assert column(ran, "effective_spread") == [0.02]
    assert not ran.err


@pytest.mark.parametrize("command", ["effective-spread", "num-spreads", "tca"])
def test_missing_quotes_get_an_example(cli, command):
    ran = cli(f"{command} t.csv", t="time,price,size\n09:30:00,10,1\n")
    assert ran.code == 2
    assert f"--quotes, as in: fincli {command} " in ran.err


def test_an_option_order_meets_its_own_quotes_and_trades(cli):
    files = {"o": OPTION_ORDERS, "q": OPTION_QUOTES, "t": OPTION_TRADES}
    ran = cli("tca o.csv --quotes q.csv --trades t.csv --by strike,right --format csv", **files)
    assert column(ran, "shortfall") == [0.75]
    assert column(ran, "participation") == [0.25]
    ran = cli("num-spreads o.csv --quotes q.csv --col sym=root+strike+right --format csv")
    assert column(ran, "num_spreads") == [1]


def test_another_contracts_trades_explain_no_drop(cli):
    book = "month,time,bid,bid_size,ask,ask_size\nH,09:30:00,10,100,11,5\nH,09:30:02,10,10,11,5\n"
    trades = "month,time,price,size\nM,09:30:01,10,90\nH,09:30:01,10,20\n"
    ran = cli("fading-detect b.csv --trades t.csv --by month --format csv", b=book, t=trades)
    assert column(ran, "reference") == [80]
