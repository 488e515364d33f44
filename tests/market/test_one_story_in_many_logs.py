"""Orders whose rows lack a label, share an id, come again, or are written as actions."""

from pathlib import Path

import pytest

from tests.support import batches_of

QUOTES = "time,bid,ask\n2024-06-03T14:59:00Z,9,11\n2024-06-03T15:09:00Z,9,11\n"


def fix(*messages):
    """Each is its second, then its fields."""
    return "".join(
        f"8=FIX.4.4|{fields}|55=X|60=20240603-15:{second // 60:02}:{second % 60:02}|10=000|\n"
        for second, fields in messages
    )


SPOOF = [
    (0, "35=D|11=c1|54=2|38=500|44=11"),
    (0, "35=8|1=A|11=c1|37=o1|17=e1|150=0|39=0|54=2|38=500|44=11"),
    (1, "35=D|11=c2|54=1|38=10|44=10"),
    (1, "35=8|1=A|11=c2|37=o2|17=e2|150=0|39=0|54=1|38=10|44=10"),
    (2, "35=8|1=A|11=c2|37=o2|17=e3|150=F|39=2|54=1|38=10|31=10|32=10|14=10"),
    (3, "35=F|11=c3|41=c1|54=2"),
    (3, "35=8|1=A|11=c3|41=c1|37=o1|17=e4|150=4|39=4|54=2|38=500"),
]


@pytest.mark.parametrize("rows", [1, 100])
def test_a_request_takes_its_account_and_id_from_its_answer(cli, rows):
    with batches_of(rows):
        alerts, counts = cli("surveil o.csv", o=fix(*SPOOF)), cli("activity o.csv")
    assert (alerts.texts("account"), alerts.texts("order_ids")) == (["A"], ["o1"])
    assert (counts.texts("account"), counts.numbers("orders")) == (["A"], [2])
    assert cli("activity o.csv --where \"Account = 'A'\"").numbers("orders") == [2]


def test_a_report_that_comes_again_in_a_later_run_counts_once(cli):
    later = (300, "35=8|1=A|11=c9|37=o9|17=e9|150=0|39=0|54=1|38=1|44=9")
    for line in ("activity o.csv --state a", "surveil o.csv --state s"):
        cli(line, o=fix(*SPOOF, later))
    again = fix(*SPOOF, later, *((at, f"{fields}|43=Y") for at, fields in SPOOF))
    ran = cli("activity o.csv --state a", o=again + fix((301, "35=8|1=A|37=o9|17=e10|150=4|39=4")))
    assert [ran.numbers(name) for name in ("orders", "cancels", "fills")] == [[3], [2], [1]]
    assert cli("surveil o.csv --state s").rows == []


def test_two_sessions_may_use_one_client_id(cli):
    log = fix(
        (0, "35=D|1=A|11=c1|54=2|38=50"),
        (0, "35=8|1=A|11=c1|37=o1|17=e1|150=0|39=0|54=2|38=50"),
        (1, "35=D|1=B|11=c1|54=1|38=10"),
        (2, "35=8|1=B|11=c1|37=o2|17=e2|150=0|39=0|54=1|38=10"),
        (3, "35=8|1=A|11=c2|41=c1|37=o1|17=e3|150=4|39=4|54=2|38=50"),
        (4, "35=8|1=B|11=c1|37=o2|17=e4|150=F|39=2|54=1|38=10|31=11|32=10"),
    )
    ran = cli("tca o.csv --quotes q.csv", o=log, q=QUOTES)
    assert [time[-3:-1] for time in ran.texts("time") + ran.texts("end_time")] == [
        "00",
        "01",
        "03",
        "04",
    ]
    assert cli("activity o.csv").numbers("cancels") == [1, 0]


def test_a_trade_capture_with_two_own_sides_stops_surveillance(cli):
    sides = "552=2|54=1|37=o1|11=c1|1=A|54=2|37=o2|11=c2|1=A"
    assert cli("surveil o.csv", o=fix((0, f"35=AE|571=t|32=5|31=9|{sides}"))).fails(1, "both sides")


ACTIONS = "time,account,order_id,side,action,price,size\n"


def test_accounts_that_share_an_id_stop_and_can_be_parted(cli):
    rows = "10:00,B,1,sell,add,11,1\n10:01,A,1,sell,add,11,9\n10:02,A,1,sell,cancel,11,9\n"
    assert cli("activity o.csv", o=ACTIONS + rows).fails(1, "--col order_id=account+order_id")
    ran = cli("activity o.csv --col order_id=account+order_id")
    assert (ran.numbers("orders"), ran.numbers("cancels")) == ([1, 1], [1, 0])


def test_a_condition_on_an_account_that_later_rows_leave_blank_stops(cli):
    rows = "10:00,A,1,sell,add,11,1\n10:00,,2,sell,add,11,1\n10:01,,1,,cancel,11,1\n"
    line = "activity o.csv --where \"account = 'A'\""
    assert cli(line, o=ACTIONS + rows).fails(1, "[selected-events]")
    assert cli(line, o=ACTIONS + rows.replace(",,1,,", ",A,1,,")).numbers("cancels") == [1]


def test_parents_beside_their_children_stop_activity(cli):
    log = "time,order_id,parent_id,side,state,quantity,fill_price,fill_size\n10:00,P,,buy,new,5,,\n"
    child = "10:01,c,P,buy,new,5,,\n10:02,c,P,buy,filled,5,9,5\n"
    assert cli("activity o.csv", o=log + child).fails(1, "parent_id <> ''", "[order-identity]")
    assert cli("activity o.csv --where \"parent_id <> ''\"").numbers("fill_ratio") == [1]
    assert cli("activity o.csv", o=log + child.replace("buy", "sell")).numbers("orders") == [2]


def test_tca_reads_a_feed_of_actions(cli):
    events = [
        "add,10,500",
        "execute,,100",
        "modify,11,500",
        "execute,11,200",
        "cancel,11,100",
        "cancel,,",
    ]
    rows = "".join(f"2024-06-03T15:00:0{n}Z,A,7,buy,{event}\n" for n, event in enumerate(events))
    ran = cli("tca o.csv --quotes q.csv --where \"account = 'A'\"", o=ACTIONS + rows, q=QUOTES)
    assert [ran.numbers(name) for name in ("quantity", "filled", "shortfall")] == [
        [500],
        [300],
        [200],
    ]
    assert ran.texts("end_time") == ["2024-06-03T15:00:05Z"]
    assert cli("fills o.csv --quotes q.csv").numbers("price") == [10, 11]


def test_running_totals_under_a_state_that_began_before_the_first_fill(cli):
    rows = [
        "time,order_id,side,state,price,quantity,cum_qty,avg_price\n",
        "10:00,1,buy,new,12,500,0,0\n",
    ]
    rows += [
        "10:01,1,buy,partially_filled,12,500,100,10\n",
        "10:02,1,buy,partially_filled,12,500,300,11\n",
    ]
    for end in (2, 3, 4):
        Path("o.csv").write_text("".join(rows[:end]))
        ran = cli("vwap o.csv --state s")
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([11], [300])
