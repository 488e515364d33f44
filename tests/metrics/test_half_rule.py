"""Roll-ups of which under half could be judged: a stop for the whole, null means for a group."""

import pytest

from tests.market.books.test_replay import CLEAR, mbo

QUOTES = "time,sym,bid,ask\n10:00:00,A,9.99,10.01\n10:00:00,B,9.99,10.01\n"
CROSSED = QUOTES + "09:00:00,A,10.02,10.01\n"
EFFECTIVE = "effective-spread t.csv --quotes q.csv --window all"


def log(early, late, other=1):
    """Orders of A before its first sound quote and after it, and one of B."""
    return (
        "time,order_id,sym,side,price,size\n"
        f"09:30:00,1,A,buy,10.01,{early}\n10:01:00,2,A,buy,10.01,{late}\n"
        f"10:01:00,3,B,buy,10.01,{other}\n"
    )


ROLL_UPS = pytest.mark.parametrize(
    ("command", "column", "mean"),
    [
        (EFFECTIVE, "effective_spread", 0.02),
        ("tca t.csv --quotes q.csv --by sym", "slippage_bps", 10),
        ("fills t.csv --quotes q.csv --by sym", "at_share", 1),
    ],
)
CAUSES = pytest.mark.parametrize(
    ("quotes", "name"), [(QUOTES, "no-quote"), (CROSSED, "crossed-quotes")]
)


@ROLL_UPS
@CAUSES
def test_a_whole_under_half_stops_until_it_is_allowed(cli, command, column, mean, quotes, name):
    ran = cli(command, t=log(100, 98), q=quotes)
    assert ran.fails(1, "only 49% of", f"--allow {name}:A", f"[{name}]")
    assert cli(f"{command} --allow {name}:B").code == 1
    for lifted in (f"--allow {name}", f"--allow {name}:A", "--from 10:00"):
        assert cli(f"{command} {lifted}").numbers(column) == [mean, mean]


@ROLL_UPS
@CAUSES
def test_a_group_under_half_has_null_means(cli, command, column, mean, quotes, name):
    ran = cli(command, t=log(100, 99, 500), q=quotes)
    assert ran.numbers(column) == [None, mean]
    assert any("null means" in line and name in line for line in ran.err.splitlines())
    assert cli(command, t=log(100, 100)).numbers(column) == [mean, mean]


def test_trades_with_no_direction_stop(cli):
    ran = cli(f"{EFFECTIVE} --sign tick", t=log(0, 100), q=QUOTES)
    assert ran.fails(1, "only 0% of the trades' volume", "[no-direction]")


def test_orders_with_no_arrival_stop(cli):
    orders = "time,order_id,sym,state,side,fill_price,fill_size\n10:01:00,1,A,N,buy,,\n"
    orders += "10:01:01,1,A,F,buy,10,1\n10:02:00,2,A,F,buy,10,3\n"
    ran = cli("tca t.csv --quotes q.csv --by sym", t=orders, q=QUOTES)
    assert ran.fails(1, "only 25% of the orders' money", "for want of an arrival")


def test_orders_whose_symbol_the_market_lacks_stop(cli):
    market = "time,sym,price,size\n10:01:00,B,10,5\n"
    ran = cli("tca t.csv --trades m.csv --window all", t=log(1, 2), m=market)
    assert ran.fails(1, "only 25% of the orders' money", "[no-match]")


def test_the_report_stops_as_tca_does(cli):
    ran = cli("report t.csv --quotes q.csv -o r.html", t=log(100, 98), q=QUOTES)
    assert ran.fails(1, "only 49% of the orders' money", "[no-quote]")


def book(*rows):
    """Each row is a time, and whether the quote is crossed from then on."""
    return "time,bid,ask\n" + "".join(f"{at},{12 if bad else 9},11\n" for at, bad in rows)


def test_means_over_time_weigh_the_time_that_is_crossed(cli):
    ends = [("10:01:00", 0), ("10:01:01", 0)]
    ran = cli("spread q.csv --window all", q=book(("10:00:00", 0), ("10:00:10", 1), *ends))
    assert ran.fails(1, "only 18% of the time", "[crossed-quotes]")
    longer = book(("10:00:00", 0), ("10:00:10", 1), *ends, ("10:01:59", 0))
    assert cli("spread q.csv --window 1m", q=longer).numbers("spread") == [None, 2]
    assert cli("spread q.csv --window all").numbers("spread") == [2]


def test_a_book_that_a_gap_hides_for_most_of_the_time_stops(cli):
    rows = ("0 A B 10 5 1 128", "1 A B 11 5 2 132", "8 R N - 0 0 0", "8 A B 9 1 4 128")
    ran = cli("depth m.csv --window all", m=mbo(CLEAR, *rows, "9 A B 9 1 5 128"))
    assert ran.fails(1, "only 22% of the time", "[feed-gap]")


def test_a_state_holds_the_weights_of_earlier_runs(cli):
    command = "spread a*.csv --window all --state s"
    first = book(("10:00:00", 0), ("10:00:20", 0), ("10:00:30", 1))
    assert cli(command, a1=first).numbers("spread") == [2]
    assert cli(command, a2=book(("10:00:50", 0), ("10:00:51", 0))).numbers("spread") == [2]
    last = book(("10:00:52", 1), ("10:01:10", 0), ("10:01:11", 0))
    assert cli(command, a3=last).fails(1, "only 46% of the time")
