"""The mistakes that others have made with these feeds, bad input, and the limits."""

import json
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fincli
from tests.market.books.feeds import MBO, TARDIS
from tests.support import MONDAY, REAL, batches_of, needs_real_files

UPDATES, ORDERS = "time,side,price,size\n", "time,order_id,action,side,price,size\n"


def tardis(*rows):
    """Each is: the exchange's second, the second of arrival, is_snapshot, side, price, size."""
    lines = [
        ",".join(["x", "A", *(str((MONDAY + int(s)) * 10**6) for s in cells[:2]), *cells[2:]])
        for cells in map(str.split, rows)
    ]
    return "\n".join([TARDIS, *lines, ""])


def mbo(*rows):
    """Each is: the second, action, side, price, size, order id, flags."""
    lines = []
    for second, action, side, price, size, order, flags in map(str.split, rows):
        time, price = (MONDAY + int(second)) * 10**9, "" if price == "-" else f"{price}.000000000"
        lines.append(
            f"{time},{time},160,1,7,{action},{side},{price},{size},0,{order},{flags},0,0,A"
        )
    return "\n".join([MBO, *lines, ""])


def tops(ran):
    names = ("bid1", "bid_size1", "ask1", "ask_size1")
    return list(zip(*map(ran.numbers, names), strict=True))


CLEAR = "0 R N - 0 0 128"
SNAPSHOT = ("1 1 true bid 10 1", "1 1 true ask 12 2")


def test_a_tardis_event_is_the_rows_that_arrived_together(cli):
    rows = ("2 4 false bid 12 5", "3 4 false ask 12 0", "3 5 false ask 13 1")
    ran = cli("book t.csv", t=tardis(*SNAPSHOT, *rows))
    assert tops(ran) == [(10, 1, 12, 2), (12, 5, None, None), (12, 5, 13, 1)]
    assert "warning" not in ran.err


@pytest.mark.parametrize("between", [(), ("2 2 false bid 10 3",)])
def test_a_tardis_snapshot_leaves_no_stale_level(cli, between):
    again = ("3 3 true bid 8 1", "3 3 true ask 14 0")
    assert tops(cli("book t.csv", t=tardis(*SNAPSHOT, *between, *again)))[-1] == (8, 1, None, None)


def test_a_missing_deletion_is_shown_and_counted(cli):
    ran = cli("book t.csv", t=tardis(*SNAPSHOT, "2 2 false bid 13 5", "3 3 false ask 12 0"))
    assert tops(ran)[1:] == [(13, 5, 12, 2), (13, 5, None, None)]
    assert "crossed" in ran.err


def test_updates_before_the_first_snapshot_are_skipped_aloud(cli):
    ran = cli("book t.csv", t=tardis("0 0 false bid 11 5"))
    assert (ran.rows, "snapshot" in ran.err) == ([], True)
    assert cli("book t.csv --strict").fails(1, "snapshot")


def test_unsorted_repeated_and_absent_levels(cli):
    rows = (
        "09:30:00,bid,9,1 09:30:00,bid,10,1 09:30:00,bid,10.0,4 09:30:00,ask,7,0 09:30:01,bid,9,2"
    )
    ran = cli("book u.csv --layout updates", u=UPDATES + rows.replace(" ", "\n"))
    assert tops(ran) == [(10, 4, None, None)] * 2
    assert ran.numbers("bid_size2") == [1, 2]
    assert "warning" not in ran.err


def test_prices_of_zero_and_below_are_levels(cli):
    rows = "09:30:00,bid,-1,1\n09:30:00,bid,-2,1\n09:30:00,ask,0,3\n09:30:01,ask,-0.0,0\n"
    ran = cli("book u.csv --layout updates", u=UPDATES + rows)
    assert tops(ran) == [(-1, 1, 0, 3), (-1, 1, None, None)]


def test_databento_trades_and_fills_change_nothing(cli):
    rows = ("1 A B 10 5 1 130", "2 T A 10 2 0 0", "2 F B 10 2 1 0", "2 C B 10 2 1 130")
    ran = cli("book m.csv", m=mbo(CLEAR, *rows, "3 F A 9 4 77 128"))
    assert tops(ran) == [(10, 5, None, None), (10, 3, None, None)]
    assert "warning" not in ran.err
    assert cli("vwap m.csv").numbers("volume") == [2]


def test_a_replace_is_one_event_and_a_crossed_book_goes_on(cli):
    rows = ("1 A B 10 5 1 0", "1 A A 11 1 2 128", "2 C B 10 5 1 0", "2 A B 12 5 3 128")
    ran = cli("book m.csv", m=mbo(CLEAR, *rows, "3 M A 13 2 2 128"))
    assert tops(ran) == [(10, 5, 11, 1), (12, 5, 11, 1), (12, 5, 13, 2)]
    assert "crossed" in ran.err


def test_old_snapshots_without_a_clear_do_not_add_orders_twice(cli):
    days = [(f"{s} A B 10 5 1 40", f"{s} A B 10 2 2 40") for s in (0, 86_400)]
    ran = cli("book m.csv", m=mbo(*days[0], *days[1], "86401 C B 10 2 2 128"))
    assert tops(ran) == [(10, 5, None, None)]
    assert "warning" not in ran.err


def test_a_run_of_snapshot_records_may_span_times(cli):
    ran = cli("book m.csv", m=mbo("0 R N - 0 0 40", "1 A B 10 5 1 40", "2 A A 11 2 2 168"))
    assert tops(ran) == [(10, 5, 11, 2)]
    assert "warning" not in ran.err


def test_a_gap_gives_one_empty_snapshot_and_then_none(cli):
    rows = ("1 A B 10 5 1 128", "2 A B 11 5 2 132", "3 A B 12 5 3 128", "4 R N - 0 0 0")
    ran = cli("spread m.csv", m=mbo(CLEAR, *rows, "4 A B 9 1 4 128"))
    assert ran.numbers("bid") == [10, None, 9]
    assert "gap" in ran.err


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ((CLEAR, "1 A B 10 6 1 0", "1 C B 10 1 1 128", "2 C B 10 5 9 128"), "unknown orders"),
        ((CLEAR, "1 A B 10 5 1 128", "2 C B 10 5 1 0"), "cut short"),
        ((CLEAR, "1 A B 10 5 1 128", "2 A B - 5 2 128"), "price"),
        ((CLEAR, "1 A B 10 5 1 128", "2 A B 10 5 1 128"), "in use"),
    ],
)
def test_bad_order_events_are_said_aloud(cli, rows, said):
    ran = cli("book m.csv", m=mbo(*rows))
    assert tops(ran) == [(10, 5, None, None)]
    assert "warning" in ran.err
    assert said in ran.err


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ((CLEAR, "1 A B 10 5 1 128", "2 C B 10 5 9 128"), "odd-events"),
        (("1 A B 10 5 1 128",), "feed-gap"),
    ],
)
def test_a_feed_that_lacks_its_beginning_stops(cli, rows, name):
    assert cli("book m.csv", m=mbo(*rows)).fails(1, f"[{name}]")
    assert tops(cli(f"book m.csv --allow {name}")) == [(10, 5, None, None)]


@pytest.mark.parametrize(
    "row", ["bid,,5", "bid,11,", ",11,5", "bid,11,-5", "bid,NaN,5", "bid,11,inf"]
)
def test_an_update_that_lacks_a_term_is_said_aloud(cli, row):
    ran = cli("book u.csv --layout updates", u=f"{UPDATES}09:30:00,bid,10,1\n09:30:01,{row}\n")
    assert tops(ran) == [(10, 1, None, None)]
    assert "warning" in ran.err


def test_orders_without_ids_are_not_one_order(cli):
    rows = "09:30:00,a,add,buy,10,1\n09:30:01,,add,buy,10,2\n09:30:02,,cancel,,,\n"
    ran = cli("book o.csv --layout order-events", o=ORDERS + rows)
    assert tops(ran) == [(10, 1, None, None)]
    assert "warning" in ran.err


def test_a_modify_of_an_unknown_order_adds_it_and_is_counted(cli):
    ran = cli("book o.csv --layout order-events", o=ORDERS + "09:30:00,a,modify,buy,10,1\n")
    assert tops(ran) == [(10, 1, None, None)]
    assert "unknown orders" in ran.err


def test_an_unknown_action_is_refused(cli):
    ran = cli("book o.csv --layout order-events", o=ORDERS + "09:30:00,a,juggle,buy,10,1\n")
    assert ran.fails(1, "juggle")


@pytest.mark.parametrize("command", ["book", "depth", "spread --every 1s", "l2price --size 1"])
def test_a_feed_with_no_rows(cli, command):
    assert cli(f"{command} u.csv --layout updates", u=UPDATES).rows == []
    assert cli(f"{command} t.csv --sym Z", t=tardis(*SNAPSHOT)).rows == []


def test_the_limits(cli, monkeypatch):
    adds = ORDERS + "".join(f"09:30:{n:02},{n},add,buy,{10 + n},1\n" for n in range(40))
    line = "o.csv --layout order-events"
    assert cli(f"book {line} --levels 1001", o=adds).fails(2, "limit")
    for name, command, said in (
        ("ladders.MOST_LEVELS", "book", "limit of 9 levels"),
        ("views.MOST_LEVELS_SHOWN", "depth --per-level", "the 9 that can be listed"),
        ("resting_orders.MOST_ORDERS", "book", "limit of 9"),
    ):
        with monkeypatch.context() as patch, batches_of(10):
            patch.setattr(f"fincli.market.books.{name}", 9)
            assert cli(f"{command} {line} -o out.csv").fails(1, said)
    monkeypatch.setattr("fincli.market.books.replay.MOST_ORDERS", 2)
    assert cli("book m.csv", m=mbo(*["1 A B 10 5 1 0"] * 3)).fails(1, "an event has more rows")


def test_lobster_messages_alone_give_no_book(cli):
    name = "AAPL_2012-06-21_34200000_57600000_message_1.csv"
    Path(name).write_text("34200.1,1,7,100,5850000,1\n34200.2,3,7,100,5850000,1\n")
    assert cli(f"book {name}").fails(1, "orderbook")


@needs_real_files
def test_tardis_agrees_with_its_own_snapshots():
    updates, snapshots = (
        REAL / f"tardis/bitmex_{kind}_2019-04-01_XBTUSD.csv.gz"
        for kind in ("incremental_book_L2", "book_snapshot_5")
    )
    names = {
        f"{side}s[{n}].{theirs}": f"{side}{ours}{n + 1}"
        for n in range(5)
        for side in ("bid", "ask")
        for theirs, ours in (("price", ""), ("amount", "_size"))
    }
    theirs = pl.read_csv(snapshots, infer_schema_length=None).rename({"timestamp": "time", **names})
    ours = fincli.book(updates, levels=5).select(pl.col("time").dt.epoch("us"), *names.values())
    assert_frame_equal(ours, theirs[ours.columns], check_dtypes=False, check_exact=True)


@needs_real_files
def test_databento_orders_agree_with_its_levels_at_the_ends_of_events():
    names = {
        f"{side}_{theirs}_0{n}": f"{side}{ours}{n + 1}"
        for n in range(10)
        for side in ("bid", "ask")
        for theirs, ours in (("px", ""), ("sz", "_size"))
    }
    theirs = pl.read_csv(REAL / "databento/arl/mbp.csv", infer_schema_length=None).rename(names)
    records = pl.read_csv(REAL / "databento/arl/mbo.csv", infer_schema_length=None)
    # The levels' file omits deeper records, and has one row for a trade, its fill and its cancel.
    last = records.filter(pl.col("flags") & 128 != 0).unique("ts_recv", keep="last")
    last = last.select(
        "sequence", time=pl.col("ts_recv").str.to_datetime(time_unit="ns", time_zone="UTC")
    )
    last = last.sort("sequence")
    ends = last.join_asof(theirs, on="sequence").select(pl.col(*names.values()).replace(0, None))
    ours = last.join_asof(fincli.book(REAL / "databento/arl/mbo.csv"), on="time")[ends.columns]
    assert ends.height > 3_000
    assert_frame_equal(ours, ends, check_dtypes=False, check_exact=True)


EXECUTIONS = """time,sym,order_id,action,side,price,size
09:30:00,A,1,add,buy,10,0.3
09:30:00,A,2,add,sell,11,100
09:30:00,B,1,add,sell,21,50
09:30:01,A,1,cancel,,,0.1
09:30:02,A,1,execute,,,
09:30:03,A,2,modify,,12,
09:30:04,A,2,execute,,,30
09:30:05,B,1,execute,,20.5,5
09:30:06,B,1,execute,sell,21,
09:30:07,A,9,execute,,,1
"""
EXECUTED = [(10, 0.2, -0.2), (12, 30, 30), (20.5, 5, 5), (21, 45, 45), (None, 1, 0)]


def executed(ran):
    return list(zip(*map(ran.numbers, ("price", "size", "delta")), strict=True))


@pytest.mark.parametrize("batch", [1, 3, 1000])
def test_an_execution_takes_what_it_leaves_blank_from_its_order(cli, batch):
    line = "vwap e.csv --layout order-events --ticks 1 --flow"
    with batches_of(batch):
        assert executed(cli(line, e=EXECUTIONS)) == EXECUTED
        chosen = f"{line} --sym A --from 09:30:03 --where 'size > 1' --allow selected-events"
        assert executed(cli(chosen)) == [EXECUTED[1]]


def test_executions_meet_the_orders_of_earlier_runs_and_files(cli):
    line, (header, *rows) = "vwap --layout order-events --ticks 1 --flow", EXECUTIONS.splitlines(1)
    runs = [cli(f"{line} e.csv --state s", e=header + "".join(rows[:n])) for n in (2, 4, 4, 8, 10)]
    assert [trade for run in runs for trade in executed(run)] == EXECUTED
    halves = {"a": header + "".join(rows[:6]), "b": header + "".join(rows[6:])}
    assert executed(cli(f"{line} a.csv b.csv", **halves)) == EXECUTED


def test_an_events_own_columns_can_be_kept(cli):
    ran = cli("book e.csv --layout order-events --sym B --by none --keep action,size", e=EXECUTIONS)
    assert ran.texts("action") == ["add", "execute", "execute"]
    assert ran.texts("size") == ["50", "5", ""]


@pytest.mark.parametrize(
    ("condition", "stops"),
    [
        ("size > 1", True),
        ("time > '09:30:00'", True),
        ("sym = 'B'", False),
        ("time > '09:00:00'", False),
        ("time < '09:30:05'", False),
        ("sym = 'B' and time > '09:00:00'", False),
    ],
)
def test_a_condition_that_takes_events_from_a_book_stops_the_run(cli, condition, stops):
    ran = cli(f'book e.csv --layout order-events --where "{condition}"', e=EXECUTIONS)
    assert (ran.code, "before the replay" in ran.err) == (int(stops), stops)


def test_each_instrument_needs_its_own_snapshot(cli):
    def of_b(*rows):
        return mbo(*rows).partition("\n")[2].replace(",A\n", ",B\n")

    sound, late = mbo(CLEAR, "1 A B 10 5 1 128"), "2 A B 20 5 2 128"
    assert cli("book m.csv --strict", m=sound + of_b(late)).fails(1, "no snapshot", ": 1")
    assert cli("book m.csv --strict", m=sound + of_b("2 R N - 0 0 128", late)).code == 0


def capture_with_a_gap():
    def message(kind, time, **fields):
        return {"e": kind, "E": 1700000000000 + time, "s": "X", **fields}

    def update(number, time, size):
        return message("depthUpdate", time, U=number, u=number, b=[], a=[["11", size]])

    seed = {"bids": [["9", "10"]], "asks": [["11", "1"]]}
    hit = message("trade", 950, T=1700000000950, p="11", q="5", m=False)
    lines = [{"lastUpdateId": 1, **seed}, update(2, 0, "100"), hit, update(4, 1000, "95")]
    lines += [update(5, 2000, "94"), {"lastUpdateId": 5, **seed}]
    lines += [update(6, 3000, "20"), update(7, 4000, "30")]
    return "".join(json.dumps(line) + "\n" for line in lines)


@pytest.mark.parametrize("every", ["", "--every 50ms"])
def test_a_book_that_a_gap_hides_is_not_taken_for_one_that_emptied(cli, every):
    means = cli(f"depth c.csv --window all {every}", c=capture_with_a_gap())
    assert (means.numbers("bid_volume"), means.numbers("ask_volume")) == ([10], [60])
    assert cli(f"imbalance c.csv --ofi {every}").numbers("ofi") == [None, None, None, -10]
    assert cli(f"imbalance c.csv --ofi --window all {every}").numbers("ofi") == [-10]
    assert cli(f"fading-detect c.csv --rule fade {every}").rows == []


def test_only_a_gap_makes_an_empty_book_of_orders_unknown(cli):
    def records(*rows):
        head = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags"
        lines = (f"2024-03-04T15:00:0{r[0]}Z," * 2 + f"160,1,7,{r[2:]}" for r in rows)
        return "\n".join([head, *lines]) + "\n"

    text = records(
        "0 R,N,,0,0,0",
        "0 A,B,9.0,6,1,128",
        "1 C,B,9.0,6,1,128",
        "2 A,B,9.0,3,2,128",
        "3 A,B,9.0,1,3,4",
        "3 A,B,9.0,1,4,128",
        "8 R,N,,0,0,0",
        "8 A,B,9.0,5,5,128",
    )
    assert cli("depth m.csv --window all --allow feed-gap", m=text).numbers("bid_volume") == [3]
