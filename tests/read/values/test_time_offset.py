"""Days and hours of times that are written with an offset."""

import pytest

EVENING = ["2024-01-16 09:30:00-05:00", "2024-01-16 19:30:00-05:00", "2024-01-17 09:30:00-05:00"]


def trades(times):
    """Sizes are 1, 2, 4 and so on, so that a volume tells its rows."""
    return "time,price,size\n" + "".join(f"{time},10,{2**n}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("flags", "own", "in_utc"),
    [
        ("--window 1d", [3, 4], [1, 6]),
        ("--hours 09:00-15:00", [5], [5]),
        ("--hours 00:00-10:00", [5], [2]),
        ("--to 2024-01-17", [3], [1]),
        ("--where \"time < '2024-01-17'\"", [3], [1]),
    ],
)
def test_the_files_clock_is_the_zone(cli, flags, own, in_utc):
    ran = cli(f"vwap t.csv {flags} --strict", t=trades(EVENING))
    assert (ran.numbers("volume"), "--tz UTC" in ran.err) == (own, True)
    for undo in ("--tz UTC", "--allow time-offset"):
        assert cli(f"vwap t.csv {flags} {undo}").numbers("volume") == in_utc


@pytest.mark.parametrize(
    "flags", ["--window 1h", "--running", "--window 1m --to 2025-01-01T00:00Z"]
)
def test_a_result_that_the_clock_does_not_change_stays_in_utc(cli, flags):
    ran = cli(f"vwap t.csv {flags}", t=trades(EVENING))
    assert (ran.out, ran.err) == (cli(f"vwap t.csv {flags} --tz UTC").out, "")


def test_an_offset_of_half_an_hour_moves_hours(cli):
    ran = cli(
        "vwap t.csv --window 1h", t=trades(["2024-01-16 09:15+05:30", "2024-01-16 09:45+05:30"])
    )
    assert ran.texts("time") == ["2024-01-16T09:00:00+05:30"]


@pytest.mark.parametrize(("winter", "summer"), [("-05:00", "-04:00"), ("+00:00", "+01:00")])
def test_each_row_keeps_its_day_over_a_change_of_the_clocks(cli, winter, summer):
    files = {
        "a": trades([f"2024-03-01 00:30:00{winter}", f"2024-03-01 23:30:00{winter}"]),
        "b": trades([f"2024-04-02 00:30:00{summer}", f"2024-04-02 23:30:00{summer}"]),
    }
    ran = cli("vwap a.csv b.csv --window 1d --ohlc", **files)
    assert ran.texts("time") == [f"2024-03-01T00:00:00{winter}", f"2024-04-02T00:00:00{summer}"]


def test_offsets_of_several_markets_are_summed_as_written_but_not_put_in_order(cli):
    text = trades(["2024-01-16 08:00:00+09:00", "2024-01-16 19:30:00-05:00"])
    assert cli("vwap t.csv --window 1d", t=text).numbers("volume") == [3]
    assert cli("vwap t.csv --window 1d --ohlc").fails(1, "[time-offset]", "--tz")


def test_a_quote_lasts_over_the_midnight_of_utc(cli):
    rows = [("18:00", 11), ("18:30", 12), ("20:00", 13)]
    text = "time,bid,ask\n" + "".join(f"2024-01-16 {at}:00-05:00,10,{ask}\n" for at, ask in rows)
    assert cli("spread q.csv --window all", q=text).numbers("spread") == [1.75]


def test_the_first_inputs_clock_rules_and_times_stay_in_utc(cli):
    quotes = "time,bid,ask\n2024-01-16T23:59:00Z,9,11\n"
    line = "effective-spread t.csv --quotes q.csv --strict"
    ran = cli(line, t=trades(["2024-01-16 19:01:00-05:00"]), q=quotes)
    assert (ran.texts("time"), ran.numbers("mid")) == (["2024-01-17T00:01:00Z"], [10])


def test_a_state_keeps_the_clock_of_its_first_run(cli):
    line = "vwap t.csv --window 1d --state"
    assert cli(f"{line} own", t=trades(EVENING[:1])).numbers("volume") == [1]
    assert cli(f"{line} utc --allow time-offset").numbers("volume") == [1]
    assert cli(f"{line} own", t=trades(EVENING[:2])).numbers("volume") == [3]
    assert cli(f"{line} utc").numbers("volume") == [2]
    summer = [*EVENING[:2], "2024-04-02 09:30:00-04:00", "2024-04-03 00:30:00-04:00"]
    assert cli(f"{line} own", t=trades(summer[:3])).numbers("volume") == [4]
    assert cli(f"{line} own", t=trades(summer)).fails(1, "[time-offset]")
