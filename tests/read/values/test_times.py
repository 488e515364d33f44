import datetime as dt
from zoneinfo import ZoneInfo

import polars as pl
import pyarrow.feather
import pyarrow.parquet
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fincli
from fincli.read.values.times.spellings import parse_stamp
from fincli.read.values.times.text_columns import parse_text
from tests.support import batches_of


def trades_at(*times):
    return "time,price,size\n" + "".join(f'"{time}",1,1\n' for time in times)


@pytest.mark.parametrize(
    ("written", "flags", "meant"),
    [
        ("2024-03-25T14:11:47.841485123", "", "2024-03-25T14:11:47.841485123"),
        ("2024-03-25 14:11:47,5", "", "2024-03-25T14:11:47.500"),
        ("2024-03-25 14:11", "", "2024-03-25T14:11:00"),
        ("2024-03-25", "", "2024-03-25T00:00:00"),
        ("2024-03-25T14:11:47+05:30", "", "2024-03-25T08:41:47Z"),
        ("2024-03-25 14:11:47-04", "", "2024-03-25T18:11:47Z"),
        ("2024-03-25 14:11:47.000 GMT+0100", "", "2024-03-25T13:11:47Z"),
        ("20240325T141147Z", "", "2024-03-25T14:11:47Z"),
        ("2024.03.25D14:11:47.841485000", "", "2024-03-25T14:11:47.841485"),
        ("20240325-14:11:47.123", "", "2024-03-25T14:11:47.123"),
        ("20240325;141147", "", "2024-03-25T14:11:47"),
        ("20240325141147123", "", "2024-03-25T14:11:47.123"),
        ("3/25/2024 2:11:47 PM", "", "2024-03-25T14:11:47"),
        ("3/25/24 12:11 am", "", "2024-03-25T00:11:00"),
        ("25.03.2024 14:11:47", "", "2024-03-25T14:11:47"),
        ("25MAR2024:14:11:47", "", "2024-03-25T14:11:47"),
        ("25MAR2024:14:11", "", "2024-03-25T14:11:00"),
        ("Mon, 25 Mar 2024 14:11:47 +0000", "", "2024-03-25T14:11:47Z"),
        ("March 25, 2024 2:11 PM", "", "2024-03-25T14:11:00"),
        ("1711375907", "", "2024-03-25T14:11:47Z"),
        ("1711375907.841485123", "", "2024-03-25T14:11:47.841485123Z"),
        ("1711375907841.5", "", "2024-03-25T14:11:47.841500Z"),
        ("1711375907841485", "", "2024-03-25T14:11:47.841485Z"),
        ("1711375907841485123", "", "2024-03-25T14:11:47.841485123Z"),
        ("4:06:02.246831104", "", "04:06:02.246831104"),
        ("0D09:30:00.000000000", "--date 2024-03-25", "2024-03-25T09:30:00"),
        ("34200000", "--time-unit ms --date 2024-03-25", "2024-03-25T09:30:00"),
        ("93000500", "--time-format %H%M%S%3f", "09:30:00.500"),
        ("45376.375", "--time-unit excel", "2024-03-25T09:00:00"),
        ("03/04/2024 09:00:00.5", "--time-format '%d/%m/%Y %H:%M:%S'", "2024-04-03T09:00:00.500"),
        ("03/04/2024 09:00", "--time-format mdy", "2024-03-04T09:00:00"),
        ("2024-03-25 09:30:00", "--tz America/New_York", "2024-03-25T09:30:00-04:00"),
        ("2024-03-25 09:30:00", "--input-tz Asia/Tokyo --tz UTC", "2024-03-25T00:30:00Z"),
    ],
)
def test_spellings(cli, written, flags, meant):
    assert cli(f"vwap t.csv --running {flags}", t=trades_at(written)).texts("time") == [meant]


@pytest.mark.parametrize(
    ("name", "date", "time", "flags"),
    [
        ("Date", "20240325", "9:30:00", ""),
        ("BusinessDate", "2024-03-25", "0 days 09:30:00", ""),
        ("date", "2024-03-25 00:00:00+09:00", "09:30:00", ""),
        ("date", "2024-03-25", "1899-12-31 09:30:00", ""),
        ("date", "2024-03-25", "1900-01-01T09:30:00Z", ""),
        ("date", "45376", "0.395833333", "--time-unit excel"),
    ],
)
def test_separate_date_and_time_columns(cli, name, date, time, flags):
    ran = cli(f"vwap t.csv --running {flags}", t=f"{name},Time,price,size\n{date},{time},1,1\n")
    assert ran.texts("time") == ["2024-03-25T09:30:00"]


def test_the_unnamed_index_of_pandas_may_be_the_time(cli):
    ran = cli("vwap t.csv --window 1h", t=",price,size\n2024-03-25 09:30:00,1,1\n")
    assert ran.texts("time") == ["2024-03-25T09:00:00"]
    assert cli("vwap t.csv --window 1h", t=",price,size\n0,1,1\n").fails(1, "--col time")


def test_typed_dates_and_times_apart():
    date = dt.datetime(2024, 3, 25, tzinfo=ZoneInfo("Asia/Tokyo"))
    trade = {"date": [date], "time": [dt.datetime(1900, 1, 1, 9, 30)], "price": 1, "size": 1}
    result = fincli.vwap(pl.DataFrame(trade), running=True)
    assert result["time"][0] == dt.datetime(2024, 3, 25, 9, 30)


def test_a_share_of_the_day_is_not_taken_for_seconds(cli):
    trade = "date,time,price,size\n2024-03-25,0.395833333,1,1\n"
    assert cli("vwap t.csv --running", t=trade).fails(1, "--time-unit excel")


def test_dates_under_an_unknown_name_are_pointed_out(cli):
    trade = "jour,time,price,size\n2024-03-25,09:30:00,1,1\n"
    assert "--col date=jour" in cli("vwap t.csv --running", t=trade).err
    assert not cli("vwap t.csv --running", t=trade.replace("jour", "expiry")).err


@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_an_offset_stored_as_a_zone(cli, write):
    time = pyarrow.array([1_711_375_907_000], pyarrow.timestamp("ms", "+05:30"))
    write(pyarrow.table({"time": time, "price": [1], "size": [1]}), "t")
    assert cli("vwap t --running").texts("time") == ["2024-03-25T19:41:47+05:30"]


@pytest.mark.parametrize(
    ("times", "flags", "words"),
    [
        (["03/04/2024 09:00:00"], "", ["day-first", "--time-format"]),
        (["13/04/2024 09:00", "04/14/2024 09:00"], "", ["line 3", "04/14/2024"]),
        (["2024-02-30 09:00:00"], "", ["line 2", "2024-02-30"]),
        (["2024-03-25 09:00:00", "2024-03-25 09:00:61"], "", ["line 3"]),
        (["2024-03-25 09:00:00", "2024-03-25 09:00:01Z"], "", ["line 3", "--input-tz"]),
        (["2024-03-10 02:30:00"], "--tz America/New_York", ["never showed"]),
        (["9999-12-31 00:00:00"], "", ["line 2"]),
        (["34200000"], "", ["--time-unit"]),
        (["1711375907841", "17113759"], "", ["line 3"]),
        (["1.71138E+12"], "", ["line 2"]),
    ],
)
def test_doubtful_times_are_refused(cli, times, flags, words):
    assert cli(f"vwap t.csv --running {flags}", t=trades_at(*times)).fails(1, *words)


def test_day_order_is_settled_by_a_late_row_or_another_file(cli):
    doubtful = trades_at(*["03/04/2024 09:00"] * 5_000)
    late = doubtful + "13/04/2024 09:00,1,1\n"
    assert cli("vwap t.csv --window 1d", t=late).texts("time")[0] == "2024-04-03T00:00:00"
    ran = cli("vwap a.csv b.csv --window 1d", a=doubtful, b=trades_at("03/13/2024 09:00"))
    assert ran.texts("time")[0] == "2024-03-04T00:00:00"


@pytest.mark.parametrize(
    ("times", "flags", "starts"),
    [
        (
            ["03-10T20:59", "03-10T21:00"],
            "1d --day-start 17:00",
            ["03-09T17:00:00-05:00", "03-10T17:00:00-04:00"],
        ),
        (["11-03T05:30", "11-03T06:30"], "1h", ["11-03T01:00:00-04:00", "11-03T01:00:00-05:00"]),
        (["11-03T04:30", "11-04T04:30"], "1d", ["11-03T00:00:00-04:00"]),
        (["03-10T07:30"], "2h", ["03-10T03:00:00-04:00"]),
        (["03-13T12:00"], "1w", ["03-11T00:00:00-04:00"]),
    ],
)
def test_buckets_follow_the_wall_clock(cli, times, flags, starts):
    trades = trades_at(*(f"2024-{time}Z" for time in times))
    ran = cli(f"vwap t.csv --tz America/New_York --window {flags}", t=trades)
    assert ran.texts("time") == [f"2024-{start}" for start in starts]


def test_an_hour_starts_on_the_hour_in_a_half_hour_zone(cli):
    ran = cli("vwap t.csv --tz Asia/Kolkata --window 1h", t=trades_at("2024-03-25T04:00Z"))
    assert ran.texts("time") == ["2024-03-25T09:00:00+05:30"]


def test_a_repeated_hour_is_called_out(cli):
    assert (
        "repeats"
        in cli("vwap t.csv --running --tz Europe/Paris", t=trades_at("2024-10-27 02:30")).err
    )


@pytest.mark.parametrize(
    "time",
    [dt.date(2024, 3, 25), dt.time(9, 30), dt.datetime(2024, 3, 25, 9, 30, tzinfo=dt.UTC)],
)
def test_typed_times_keep_their_meaning(time):
    result = fincli.vwap(pl.DataFrame({"time": [time], "price": 1, "size": 1}), running=True)
    assert result["time"][0] == (dt.datetime(2024, 3, 25) if type(time) is dt.date else time)


moments = st.datetimes(dt.datetime(1981, 1, 1), dt.datetime(2099, 1, 1))
formats = st.sampled_from(
    ["%Y-%m-%dT%H:%M:%S.%f", "%Y.%m.%dD%H:%M:%S.%f", "%d %b %Y %I:%M:%S.%f %p", "%Y%m%d %H%M%S%f"]
)


@given(st.lists(st.tuples(moments, formats), min_size=1, max_size=5))
def test_written_times_come_back(pairs):
    frame = pl.DataFrame({"time": [m.strftime(f) for m, f in pairs], "bid": 1, "ask": 2})
    with batches_of(2):
        assert fincli.spread(frame)["time"].to_list() == [moment for moment, _ in pairs]


@given(st.lists(st.tuples(st.integers(0, 29), st.text("019:.-+eZT é", max_size=2)), max_size=3))
@example([(17, "1e")])
@example([])
def test_damaged_times_read_alike_alone_and_among_others(damage):
    good = text = "2024-03-25T14:11:47.841485Z"
    for at, other in damage:
        text = text[:at] + other + text[at + len(other or " ") :]
    stamp = parse_stamp(text)
    for column in ([text], [good, text]):
        times = parse_text(pl.Series(column), None)
        found = [values[-1] for values in times.values() if values[-1] is not None]
        assert found == ([stamp.ns] if stamp else []), text
