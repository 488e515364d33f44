"""Times that are easily misread, and files that don't simply run forwards."""

import re

import polars as pl
import pytest

HEAD = "time,price,size\n"
NIGHT = HEAD + "23:58:00,10,1\n23:59:00,11,1\n00:01:00,12,1\n"


def rows(*times):
    return HEAD + "".join(f"{time},10,1\n" for time in times)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("2024030414", "", "2024-03-04T14:00:00"),
        ("202403041430", "", "2024-03-04T14:30:00"),
        ("20240304143005123", "", "2024-03-04T14:30:05.123"),
        ("2024030414", "--time-unit s", "2034-02-20T06:40:14Z"),
        ("2403041430", "--time-format %y%m%d%H%M", "2024-03-04T14:30:00"),
        ("20240304 143000 9", "--time-format '%Y%m%d %H%M%S %f'", "2024-03-04T14:30:00.900"),
        ("14300025", "--time-format %H%M%S%f", "14:30:00.250"),
        ("14:30:00:5", "--time-format %H:%M:%S:%f", "14:30:00.500"),
    ],
)
def test_digits(cli, text, flags, expected):
    ran = cli(f"vwap t.csv --running {flags}", t=rows(text))
    assert (ran.texts("time"), ran.err) == ([expected], "")


def test_a_count_of_more_than_a_day_beside_a_date(cli):
    ran = cli("vwap t.csv --running --date 2024-03-04 --time-unit ms", t=rows(100001500))
    remedy = re.search(r"--time-format \S+", ran.err)[0]
    mended = cli(f"vwap t.csv --running --date 2024-03-04 {remedy}")
    assert mended.texts("time") == ["2024-03-04T10:00:01.500"]


@pytest.mark.parametrize("times", [(45355.5, 0.5), (0.5,) * 30 + (45355.5,)])
def test_excel_dates_and_times_of_day_do_not_mix(cli, times):
    assert cli("vwap t.csv --running --time-unit excel", t=rows(*times)).fails(1, "below 1")


def test_a_date_in_the_path_is_no_time(cli, tmp_path):
    (tmp_path / "date=2024-03-04").mkdir()
    (tmp_path / "date=2024-03-04/t.csv").write_text("price,size\n10,1\n")
    line = "vwap date=2024-03-04/t.csv --window 1d"
    assert cli(line).fails(1, "--col time=date")
    assert cli(f"{line} --col time=date").texts("time") == ["2024-03-04T00:00:00"]


def test_a_day_that_starts_in_the_repeated_hour(cli):
    times = rows("2024-11-03T05:10Z", "2024-11-03T05:40Z", "2024-11-03T06:10Z")
    ran = cli("vwap t.csv --window 1d --day-start 01:30 --tz America/New_York", t=times)
    assert ran.numbers("trades") == [1, 2]


def test_times_past_midnight(cli):
    assert "--day-start" in cli("vwap t.csv --ohlc", t=NIGHT).err
    assert "midnight" not in cli("vwap t.csv --ohlc --day-start 00:00").err
    ran = cli("vwap t.csv --ohlc --day-start 17:00")
    assert (ran.numbers("open"), ran.numbers("close"), ran.err) == ([10], [12], "")
    assert cli("vwap t.csv --day-start 17:00 --from 23:59 --to 01:00").numbers("vwap") == [11.5]
    dated = cli("vwap t.csv --window 1h --day-start 17:00 --date 2024-03-04")
    assert dated.texts("time") == ["2024-03-04T23:00:00", "2024-03-05T00:00:00"]


@pytest.mark.parametrize("date", ["", "--date 2024-03-04"])
def test_a_trade_after_midnight_meets_the_evening_quote(cli, date):
    line = f"effective-spread t.csv --quotes q.csv --day-start 17:00 {date}"
    ran = cli(line, t=rows("00:01:00"), q="time,bid,ask\n23:59:00,8,10\n00:02:00,1,3\n")
    assert ran.numbers("effective_spread") == [2]


def test_a_calendar_day_runs_through_the_start_of_the_trading_day(cli):
    ran = cli("vwap t.csv --running --day-start 17:00", t=rows("16:00:00", "18:00:00"))
    assert (ran.texts("time"), ran.err) == (["16:00:00", "18:00:00"], "")


def test_ties_run_newest_first_within_each_symbol(cli):
    ticks = ["10:00:02,13,9", "10:00:02,12,7", "10:00:01,11,4", "10:00:01,10,3"]
    text = "sym," + HEAD + "".join(f"{sym},{tick}\n" for sym in "AB" for tick in ticks)
    ran = cli("vwap t.csv --ohlc", t=text)
    assert (ran.numbers("open"), ran.numbers("close")) == ([10, 10], [13, 13])
    assert cli("vwap t.csv --running --sym A --from 10:00:02").numbers("price") == [12, 13]
    assert cli("vwap t.csv --cumulative-size").numbers("notional") == [11 + 36 + 26] * 2


def test_the_last_quote_of_a_time_is_the_first_in_a_falling_file(cli):
    quotes = "time,bid,ask\n10:00:02,8,10\n10:00:02,1,3\n10:00:01,1,3\n10:00:00,1,3\n"
    ran = cli("effective-spread t.csv --quotes q.csv", t=rows("10:00:03"), q=quotes)
    assert ran.numbers("effective_spread") == [2]


@pytest.mark.parametrize(
    ("head", "late", "early"),
    [
        ("stamped", "10:00:02", "10:00:01"),
        ("date,hms", "2024-03-04,10:00:02", "2024-03-04,10:00:01"),
        ("time,exact", "10:00:01,10:00:01.7", "10:00:01,10:00:01.2"),
        ("time,nanos", "10:00:01,700", "10:00:01,20"),
    ],
)
def test_both_remedies_for_a_missed_time(cli, head, late, early):
    text = f"{head},price,size\n{late},11,1\n{early},10,1\n"
    assert cli("vwap t.csv", t=text).err == ""
    ran = cli("vwap t.csv --ohlc")
    *use, ignore = re.findall(r"--col time=\S*", ran.err)
    used = cli(f"vwap t.csv --ohlc {use[0]}") if use else ran  # a finer stamp is taken unasked
    assert (used.numbers("open"), bool(use)) == ([10], ran.code == 1)
    ignored = cli(f"vwap t.csv --ohlc {ignore}")
    assert (ignored.numbers("open"), ignored.err) == ([11], "")


@pytest.mark.parametrize(
    "flag",
    [
        *("--date 2024-03-04", "--time-unit ms", "--time-format dmy", "--input-tz UTC"),
        *("--separator tab", "--encoding gbk", "--names a,b,c"),
        *("--col quotes.time=x", "--layout fills=none"),
    ],
)
def test_flags_that_bear_on_nothing(cli, flag):
    frame = pl.DataFrame({"time": [17 * 10**17], "price": [10], "size": [1], "^x$": ["a"]})
    frame.with_columns(pl.col("time").cast(pl.Datetime("ns", "UTC"))).write_parquet("t.parquet")
    ran = cli(f"vwap t.parquet --running --keep '^x$' {flag}")
    assert list(ran.rows[0].values())[-1] == "a"
    assert f"{flag} has no effect" in ran.err


def test_undated_times_that_pass_midnight_between_files(cli):
    evening, night, noon = (
        f"time,price,size\n{hour}:10:00,{price},1\n{hour}:20:00,{price + 1},1\n"
        for hour, price in (("23", 10), ("00", 20), ("15", 30))
    )
    assert "--day-start 17:00" in cli("vwap a.csv b.csv --window 1h", a=evening, b=night).err
    assert cli("vwap a.csv b.csv --window 1h --day-start 17:00 --strict").numbers("vwap") == [
        10.5,
        20.5,
    ]
    assert cli("vwap b.csv a.csv --window 1h --strict").code == 0
    assert cli("vwap a.csv c.csv --window 1h --strict", c=noon).code == 0


def test_a_repeated_hour_stops_only_a_result_that_it_can_change(cli):
    text = "time,sym,price,size\n2024-11-03 01:30,A,10,1\n2024-11-03 09:30,B,10,2\n"
    line = "vwap t.csv --tz America/New_York --window"
    assert cli(f"{line} 1m", t=text).fails(1, "[repeated-hour]")
    assert cli(f"{line} 1m --sym B --strict").numbers("volume") == [2]
    assert cli(f"{line} 1d --strict").numbers("volume") == [1, 2]


def test_the_advised_start_of_a_day_lies_in_the_sessions_break(cli):
    text = "time,price,size\n15:30,10,1\n20:00,11,1\n23:50,12,1\n00:10,13,1\n02:00,14,1\n"
    assert cli("vwap t.csv --ohlc", t=text).fails(1, "--day-start 15:00")
    assert cli("vwap t.csv --ohlc --day-start 15:00").numbers("close") == [14]
    assert cli("vwap t.csv --hours 23:00-01:00 --strict").numbers("volume") == [2]
