"""`surveil` against the oracle, at the edges of its rules, and on inputs that lack something."""

import datetime as dt
import math
import random
from pathlib import Path

import pytest

import fincli
from tests.oracle.surveillance import COLUMNS, DAY, alerts, drawn_log
from tests.support import SAMPLES, batches_of

START = dt.datetime(2024, 3, 4)
LIMITS = {"stuffing": 3, "spoofing": 1, "layering": 1.5, "close": 0.25}
SPANS = {"stuffing": 2, "spoofing": 8, "layering": 15, "close": 10}
FIGURES = " ".join(f"--limit {r}={LIMITS[r]} --span {r}={SPANS[r]}s" for r in LIMITS)


def text_of(rows, columns=COLUMNS):
    stamped = (row | {"time": START + dt.timedelta(seconds=row["time"])} for row in rows)
    lines = (",".join(str(row[name] or "") for name in columns) for row in stamped)
    return "\n".join([",".join(columns), *lines, ""])


def alerts_in(ran):
    def seconds(text):
        return (dt.datetime.fromisoformat(text) - START).total_seconds()

    rows = [
        (
            *(seconds(row["time"]), seconds(row["end_time"]), row["account"], row["sym"]),
            *(row["rule"], pytest.approx(float(row["value"])), row["order_ids"]),
        )
        for row in ran.rows
    ]
    assert [row[0] for row in rows] == sorted(row[0] for row in rows)
    return rows


def drawn_and_closed(rng):
    """An event a day later lets every alert out of the state."""
    events = drawn_log(rng, 300)
    later = {"time": events[-1]["time"] + DAY, "order_id": "last", "action": "add"}
    return [*events, events[0] | later]


def in_order(rows):
    return sorted(rows, key=lambda row: (*row[:5], row[6]))


@pytest.mark.parametrize("seed", range(6))
def test_drawn_logs(cli, seed):
    rng = random.Random(seed)
    events = drawn_log(rng, 400)
    fills = [event for event in events if event["action"] == "execute"]
    trades = [fill | {"size": fill["size"] * rng.choice([1, 3])} for fill in fills]
    files = {"o": text_of(events), "t": text_of(trades, ["time", "sym", "price", "size"])}
    right = in_order(alerts(events, trades, LIMITS, SPANS))
    assert len({alert[4] for alert in right}) >= 4
    with batches_of(rng.choice([30, 100, 10_000])):
        ran = cli(f"surveil o.csv --trades t.csv --no-dedupe {FIGURES}", **files)
    assert in_order(alerts_in(ran)) == right


@pytest.mark.parametrize("seed", range(3))
def test_runs_with_a_state_give_each_alert_once(cli, seed):
    rng = random.Random(seed)
    events = drawn_and_closed(rng)
    given = []
    for end in [*sorted(rng.sample(range(1, 300), 5)), len(events), len(events)]:
        given += alerts_in(cli(f"surveil o.csv --state s {FIGURES}", o=text_of(events[:end])))
    assert in_order(given) == in_order(alerts(events, [], LIMITS, SPANS))


HEADING = "time,sym,order_id,action,side,price,size,account\n"
SPOOF = """10:00:00,X,1,add,buy,9,0.1,A
10:00:01,X,2,add,sell,10,0.5,A
10:01:00,X,1,execute,buy,9,0.1,A
10:01:05,X,2,cancel,sell,10,0.4,A
"""


@pytest.mark.parametrize(
    ("old", "new", "values"),
    [
        ("", "", [5]),
        ("10:01:05", "10:01:05.000000001", []),
        ("10,0.4", "10,0.39", []),
        ("10,0.5", "10,0.49", []),
        ("10:00:01", "10:00:00", []),
        ("0.1,A", "0.1,B", []),
        ("X,2", "Y,2", []),
        (",A\n", ",\n", []),
    ],
)
def test_the_edges_of_spoofing(cli, old, new, values):
    log = HEADING + SPOOF.replace(old, new)
    assert cli("surveil o.csv", o=log).numbers("value") == values
    assert cli("surveil o.csv --by account").numbers("value") == values


def test_an_open_alert_waits_and_far_older_events_stop_the_run(cli):
    line, log = "surveil o.csv --state s --fail-on-match", HEADING + SPOOF
    assert cli(line, o=log).code == 0
    assert cli(line, o=(log := log + "10:01:07,X,3,add,buy,9,1,B\n")).code == 3
    assert cli(line).code == 0
    assert cli(line, o=log + "10:01:04,Y,4,add,buy,9,1,B\n").fails(1, "--allow late-events")
    assert cli(f"{line} --allow late-events").code == 0
    assert cli(line).code == 0


@pytest.mark.parametrize("seed", range(3))
def test_logs_of_two_sessions_may_be_a_second_apart(cli, seed):
    rng = random.Random(seed)
    events = drawn_and_closed(rng)
    is_slow, given = (lambda event: event["sym"] == events[0]["sym"]), []
    for now in [*sorted(rng.sample([e["time"] for e in events[20:]], 8)), math.inf]:
        quick = [e for e in events if not is_slow(e) and e["time"] <= now]
        slow = [e for e in events if is_slow(e) and e["time"] < now - 0.9]
        line = f"surveil a.csv b.csv --state s {FIGURES}"
        given += alerts_in(cli(line, a=text_of(quick), b=text_of(slow)))
    assert in_order(given) == in_order(alerts(events, [], LIMITS, SPANS))


@pytest.mark.parametrize(("second", "rule"), [(10, "spoofing"), (11, "layering")])
def test_the_limits_of_orders_in_fix(cli, second, rule):
    reports = [
        "37=a|150=0|39=0|54=2|38=500|44=10",
        f"37=b|150=0|39=0|54=2|38=500|44={second}",
        "37=c|150=0|39=0|54=1|38=10|44=9",
        "37=c|150=F|39=2|54=1|38=10|44=9|31=9|32=10|14=10",
        "37=a|150=4|39=4|54=2|38=500|44=10",
        f"37=b|150=4|39=4|54=2|38=500|44={second}",
    ]
    log = "".join(
        f"8=FIX.4.4|35=8|1=A|55=X|17=e{n}|{report}|60=20240603-15:00:0{n}|10=000|\n"
        for n, report in enumerate(reports)
    )
    assert cli("surveil o.csv", o=log).texts("rule") == [rule]


def test_orders_with_no_prices_can_not_be_layered(cli):
    log = "time,order_id,action,side,size,account\n" + "".join(
        f"10:00:0{n},{event},A\n"
        for n, event in enumerate(
            [
                "1,add,buy,1",
                "2,add,sell,9",
                "3,add,sell,9",
                "1,execute,buy,1",
                "2,cancel,sell,9",
                "3,cancel,sell,9",
            ]
        )
    )
    ran = cli("surveil o.csv", o=log)
    assert ran.texts("rule") == ["spoofing"]
    assert "layering can't be judged without the orders' prices" in ran.err
    assert cli("surveil o.csv --rule layering").fails(1, "--col price=")


def test_the_sample_has_one_case_of_each_rule():
    found = fincli.surveil(SAMPLES / "account_orders.csv", trades=SAMPLES / "account_trades.csv")
    assert found.select("account", "rule", "value").rows() == [
        ("K3", "stuffing", 80),
        ("K4", "spoofing", 30),
        ("K5", "layering", 45),
        ("K6", "wash", 1500),
        ("K7", "close", 0.75),
    ]


@pytest.mark.parametrize("tag", [880, 1003])
def test_the_two_sides_of_a_trade_in_fix(cli, tag):
    log = "".join(
        f"8=FIX.4.4|9=1|35=8|1=A|55=X|37=o{side}|17=e{side}|{tag}=M|150=F|39=2|54={side}|38=70|"
        f"31=50|32=70|14=70|60=20240603-15:00:00.00{side}|10=000|\n"
        for side in (1, 2)
    )
    assert cli("surveil o.csv --rule wash", o=log).numbers("value") == [70]


def test_a_trade_id_of_0_is_none(cli):
    fills = "time,order_id,trade_id,account,side,price,size\n10:00:00,1,0,A,B,9,5\n10:00:01,2,0,A,S,9,5\n"
    assert cli("surveil f.csv --rule wash", f=fills).rows == []
    assert cli("surveil f.csv --rule wash", f=fills.replace(",0,", ",7,")).numbers("value") == [5]


def test_the_close_is_that_of_the_hours_and_needs_the_symbols_trades(cli):
    fills = "time,order_id,account,sym,side,price,size\n15:58:00,1,A,X,buy,9,50\n"
    trades = "time,price,size\n15:54:00,9,999\n15:58:00,9,50\n15:59:00,9,50\n18:00:00,9,1\n"
    line = "surveil f.csv --trades t.csv --rule close"
    assert cli(line, f=fills, t=trades).rows == []
    assert cli(f"{line} --hours 09:30-16:00").numbers("value") == [0.5]
    assert cli(line, t="time,sym,price,size\n15:58:00,Y,9,50\n").fails(1, "[no-match]")


def test_what_can_not_be_judged_is_said(cli):
    unowned = (HEADING + SPOOF).replace(",account", "").replace(",A\n", "\n")
    told = cli("surveil o.csv", o=unowned).err
    assert "spoofing, layering, wash can't be judged without accounts" in told
    assert "close can't be judged without the market's trades" in told
    assert cli("surveil o.csv --rule wash").fails(1, "--col account=")
    assert cli("surveil o.csv --rule wash --by sym", o=HEADING + SPOOF).fails(1, "--by account")
    assert cli("surveil o.csv --rule wash --by account,side").fails(1, "leave side out")
    fills = "time,order_id,account,sym,side,price,size\n10:00,1,A,X,buy,9,5\n10:00,2,A,X,sell,9,5\n"
    ran = cli("surveil f.csv", f=fills)
    assert ran.texts("rule") == ["wash"]
    assert "stuffing, spoofing, layering can't be judged without cancels" in ran.err
    assert cli("surveil f.csv --rule spoofing").fails(1, "without cancels")
    assert cli("surveil e.csv", e=HEADING).rows == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rule close", "--trades"),
        ("--rule wash --trades o.csv", "belongs to --rule close"),
        ("--rule spoof", "must be one of"),
        ("--limit 5", "stuffing=100"),
        ("--limit wash=5", "The rules that have one"),
        ("--limit close=0", "above 0"),
        ("--span close=5", "not a duration"),
    ],
)
def test_bad_flags(cli, flags, words):
    assert cli(f"surveil o.csv {flags}", o=HEADING + SPOOF).fails(2, words)


def test_having_and_a_state_go_with_the_planted_sample(cli):
    line = f"surveil {SAMPLES}/account_orders.csv --having \"rule = 'layering'\" --state s"
    assert cli(line).texts("account") == ["K5"]
    assert cli(line).rows == []


def test_the_picture_shows_each_alerts_orders(cli):
    assert cli("surveil o.csv --plot p.svg", o=HEADING + SPOOF).code == 0
    picture = Path("p.svg").read_text()
    assert all(text in picture for text in ("spoofing: X A", "sell cancel", "buy fill", ">0.5<"))
    assert cli("surveil o.csv --rule wash --plot p.svg").code == 0
    assert "no rows" in Path("p.svg").read_text()
