import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.metrics.test_book_properties import books, numbered
from tests.metrics.test_vwap_properties import vwap
from tests.oracle import books as book_oracle
from tests.oracle import trades as trade_oracle
from tests.oracle.common import DAY, group_of, mean_over_time
from tests.oracle.series import filled
from tests.support import (
    assert_matches,
    batch_sizes,
    batches_of,
    examples,
    trade_rows,
    trades_frame,
)

groupings = st.sampled_from([["sym"], ["sym"], []])
windows = st.sampled_from([2, 3, 5, DAY])
few = examples(1 / 2)


@few
@given(trade_rows(), batch_sizes, groupings, windows)
def test_trades(rows, batch, by, window):
    nothing = dict.fromkeys(["vwap", "open", "close"]) | {"volume": 0, "notional": 0, "trades": 0}
    good = trade_oracle.usable(sorted(rows, key=lambda row: row["time"]))

    def held(labels):
        group = [row for row in good if group_of(row, by) == group_of(labels, by)]
        return {"twap": mean_over_time(group, "price", [], labels["time"], window)}

    buckets = trade_oracle.totals(rows, by, window)
    with batches_of(batch):
        result = vwap(
            trades_frame(rows), by=by, window=f"{window}s", ohlc=True, twap=True, fill_gaps=True
        )
    assert_matches(result, filled(buckets, by, window, lambda labels: nothing | held(labels)))


@few
@given(books, batch_sizes, groupings, windows)
def test_means_over_time(rows, batch, by, window):
    def empty(labels):
        group = [r | book_oracle.spread(r) for r in rows if group_of(r, by) == group_of(labels, by)]
        group = [r | {"mid": None} if (r["spread"] or 0) < 0 else r for r in group]
        group.sort(key=lambda row: row["time"])
        return {"snapshots": 0, "mid": mean_over_time(group, "mid", [], labels["time"], window)}

    with batches_of(batch):
        result = fincli.spread(
            numbered(rows), by=by, window=f"{window}s", fill_gaps=True, allow="crossed-quotes"
        )
    buckets = book_oracle.over_time(rows, book_oracle.spread, by, window)
    assert_matches(result, filled(buckets, by, window, empty))


QUOTES = "time,sym,bid,ask,bid_size,ask_size,price,size\n"
TICKS = [
    f"10:{minute:02}:30,{sym},{10 + n},{12 + 2 * n},{n + 1},3,{11 + n},{size}\n"
    for n, (minute, sym, size) in enumerate(
        [(0, "A", 1), (1, "B", 1), (3, "A", 0), (3, "A", 0), (6, "A", 0), (9, "A", 1), (12, "B", 1)]
    )
]


@pytest.mark.parametrize(
    ("command", "step"),
    [
        ("vwap --twap", 1),
        ("imbalance --ofi", 3),
        ("spread --by none", 2),
        ("l2price --size 1,2", 4),
    ],
)
def test_runs_with_a_state_give_the_rows_of_one(cli, command, step):
    line = f"{command} t.csv --window 1m --fill-gaps"
    whole, latest = cli(line, t=QUOTES + "".join(TICKS)).rows, {}
    for end in range(step, len(TICKS) + step, step):
        for row in cli(f"{line} --state s", t=QUOTES + "".join(TICKS[:end])).rows:
            latest[row.get("sym", ""), row["time"], row.get("size", "")] = row
    assert [latest[key] for key in sorted(latest)] == whole
    assert {row["time"] for row in whole} == {f"10:{minute:02}:00" for minute in range(13)}


def test_a_gap_is_given_once(cli):
    line, rows = "vwap t.csv --window 1m --fill-gaps --state s", "time,price,size\n10:00:00,1,1\n"
    cli(line, t=rows)
    rows += "10:02:00,1,1\n"
    assert cli(line, t=rows).numbers("trades") == [0, 1]
    assert cli(line, t=rows + "10:02:01,1,1\n").numbers("trades") == [2]


def test_a_quote_prevails_up_to_a_break_in_the_hours(cli):
    ran = cli(
        "spread q.csv --window 1h --fill-gaps --hours 09:00-11:00,13:30-16:00",
        q="time,bid,ask\n09:10:00,10,11\n15:10:00,10,12\n",
    )
    assert [time[:2] for time in ran.texts("time")] == ["09", "10", "13", "14", "15"]
    assert ran.numbers("spread") == [1, 1, None, None, 2]


def test_hours_and_days_that_pass_midnight(cli):
    ran = cli(
        "vwap t.csv --window 1h --fill-gaps --day-start 17:00 --hours 22:00-01:00,03:00-05:00",
        t="time,price,size\n2024-03-04 22:10,1,1\n2024-03-05 04:10,1,1\n2024-03-05 23:10,1,1\n",
    )
    assert [time[11:13] for time in ran.texts("time")] == ["22", "23", "00", "03", "04", "23"]


@pytest.mark.parametrize(
    ("window", "first", "last", "starts"),
    [
        ("1d", "03-09T12", "03-12T12", ["03-09T00", "03-10T00", "03-11T00", "03-12T00"]),
        ("1h", "03-10T00", "03-10T04", ["03-10T00", "03-10T01", "03-10T03", "03-10T04"]),
        ("2h", "03-10T00", "03-10T06", ["03-10T00", "03-10T03", "03-10T04", "03-10T06"]),
        ("1h", "11-03T00", "11-03T02", ["11-03T00", "11-03T01", "11-03T01", "11-03T02"]),
        ("1mo", "01-31T12", "04-01T12", ["01-01T00", "02-01T00", "03-01T00", "04-01T00"]),
    ],
)
def test_through_a_clock_change(cli, window, first, last, starts):
    ran = cli(
        f"vwap t.csv --window {window} --fill-gaps --tz America/New_York",
        t=f"time,price,size\n2024-{first}:00,1,1\n2024-{last}:00,1,1\n",
    )
    assert [time[5:13] for time in ran.texts("time")] == starts


def test_each_rule_and_side_of_fading_is_filled(cli):
    ran = cli(
        "fading-detect t.csv --rule drop --window 1m --fill-gaps --sym B", t=QUOTES + "".join(TICKS)
    )
    assert ran.texts("side") == ["bid", "ask"] * 12
    assert ran.numbers("rate")[2:-2] == [None] * 20


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "needs a --window"),
        ("--window all", "needs a --window"),
        ("--window 1m --running", "a row for each bucket"),
        ("--window 1m --per-trade", "a row for each bucket"),
        ("--window 1ns", "10,000,000"),
    ],
)
def test_refusals(cli, flags, words):
    assert cli(f"vwap t.csv --fill-gaps {flags}", t=QUOTES + "".join(TICKS)).fails(2, words)


@pytest.mark.parametrize(
    ("flags", "hours"),
    [
        ("--from 02:00", "22 23 02 03 04"),
        ("--to 23:00", "22 00 01 02 03 04"),
        ("--from 02:00 --to 23:00", "22 02 03 04"),
        ("--from 02:00 --hours 03:00-23:00", "22 03 04"),
        ("--from 2024-03-04T02:00", "22 23 00 01 02 03 04"),
    ],
)
def test_times_of_day_that_are_left_out_within_a_trading_day_stay_empty(cli, flags, hours):
    ran = cli(
        f"vwap t.csv --window 1h --fill-gaps --day-start 17:00 {flags}",
        t="time,price,size\n2024-03-04 22:10,1,1\n2024-03-05 04:10,1,1\n",
    )
    assert [time[11:13] for time in ran.texts("time")] == hours.split()


@pytest.mark.parametrize("flags", ["--to 23:00", "--from 02:00 --to 23:00", "--from 02:00"])
def test_no_price_holds_through_times_of_day_that_are_left_out(cli, flags):
    rows = ["04 21:00,1,1", "04 22:00,100,1", "05 04:00,3,1", "05 05:00,7,1"]
    trades = "time,price,size\n" + "".join(f"2024-03-{row}\n" for row in rows)
    ran = cli(f"vwap t.csv --twap --day-start 17:00 {flags}", t=trades)
    assert ran.numbers("twap") == [2]


def test_a_gap_never_shows_a_price_that_a_later_trade_has_replaced(cli):
    t = "time,price,size\n10:00,10,1\n10:02,11,1\n10:04,12,0\n"
    ran = cli("vwap t.csv --window 1m --twap --fill-gaps", t=t)
    assert ran.numbers("twap") == [10, 10, 11, None, None]
