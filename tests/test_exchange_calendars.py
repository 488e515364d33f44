"""--calendar, against the hours that the exchanges publish."""

import pytest


def trades(*times):
    """Sizes are powers of two, so that a volume tells which rows were kept."""
    return "time,price,size\n" + "".join(f"{t},10,{2**n}\n" for n, t in enumerate(times))


@pytest.mark.parametrize(
    ("code", "kept", "left_out"),
    [
        ("XNYS", ["2024-03-08T14:30:00Z", "2024-03-11T13:30:00Z"], ["2024-03-08T13:30:00Z", "2024-03-11T20:00:00Z"]),
        ("xnys", ["2024-07-03 12:59:59"], ["2024-07-03 13:00:00", "2024-07-04 10:00:00", "2024-07-06 10:00:00"]),
        ("XNYS", ["2001-09-17 10:00:00"], ["2001-09-12 10:00:00"]),
        ("XHKG", ["2024-03-04 11:59:59", "2024-03-04 13:00:00"], ["2024-03-04 12:00:00"]),
        ("XSHG", ["2024-03-04 09:30:00"], ["2024-03-04 11:45:00"]),
    ],
)  # fmt: skip
def test_sessions(cli, code, kept, left_out):
    ran = cli(f"vwap t.csv --calendar {code}", t=trades(*kept, *left_out))
    assert ran.numbers("volume") == [2 ** len(kept) - 1]


def test_no_quote_holds_through_lunch_and_no_bucket_fills_it(cli):
    rows = [("11:00", 11), ("11:30", 19), ("13:00", 13), ("14:30", 11)]
    quotes = "time,bid,ask\n" + "".join(f"2024-03-04 {t}:00,10,{ask}\n" for t, ask in rows)
    ran = cli("spread q.csv --calendar XHKG --window 1d", q=quotes)
    assert ran.numbers("spread") == [(30 * 1 + 90 * 3) / 120]
    filled = "spread q.csv --window 30m --fill-gaps"
    by_hand = cli(f"{filled} --tz Asia/Hong_Kong --hours 09:30-12:00,13:00-16:00").rows
    assert cli(f"{filled} --calendar XHKG").rows == by_hand
    assert len(by_hand) == 6


def test_days_are_filled_only_where_the_exchange_was_open(cli):
    t = trades("2024-07-02 10:00:00", "2024-07-08 10:00:00")
    days = cli("vwap t.csv --calendar XNYS --window 1d --fill-gaps", t=t).texts("time")
    assert [day[8:10] for day in days] == ["02", "03", "05", "08"]


def test_a_marked_closing_auction_is_kept_and_other_late_trades_are_counted(cli):
    rows = [("15:59:00", "@", 1), ("16:00:02", "@6 X", 2), ("16:00:30", "T", 4), ("16:01:00", "T", 8), ("16:03:00", "6", 16)]  # fmt: skip
    t = "DATE,TIME_M,SYM_ROOT,TR_SCOND,PRICE,SIZE\n"
    t += "".join(f"20240304,{time},A,{code},10,{size}\n" for time, code, size in rows)
    ran = cli("vwap t.csv --calendar XNYS", t=t)
    assert ran.numbers("volume") == [19]
    assert "minute after the close, left out by --calendar: 1" in ran.err


def test_another_zone_shows_the_same_sessions(cli):
    t = trades("2024-03-04T14:00:00Z", "2024-03-04T15:00:00Z")
    ran = cli("vwap t.csv --calendar XNYS --tz UTC --window 1h", t=t)
    assert ran.texts("time") == ["2024-03-04T15:00:00Z"]


def test_refusals(cli):
    t = trades("2024-03-04 10:00:00", "2150-03-04 10:00:00")
    assert cli("vwap t.csv --calendar XNYZ", t=t).fails(2, "XNYS")
    assert cli("vwap t.csv --calendar XNYS").fails(1, "2150-03-04", "outside the calendar")
    assert cli("vwap t.csv --calendar XNYS --to 2025-01-01").numbers("volume") == [1]
    assert cli("vwap t.csv --calendar XNYS", t=trades("10:00:00")).fails(2, "--date")


def test_a_state_goes_on(cli):
    line = "vwap t.csv --calendar XNYS --twap --state s"
    assert cli(line, t=trades("2024-03-04 10:00:00")).numbers("volume") == [1]
    t = trades("2024-03-04 10:00:00", "2024-03-04 11:00:00", "2024-03-04 17:00:00")
    assert cli(line, t=t).numbers("volume") == [3]
