import pytest

TIMES = ("2024-03-09T18:00:00Z", "2024-03-10T05:00:00Z", "2024-03-10T05:00:01Z")


@pytest.mark.parametrize("layout", ["", "--layout levels"])
def test_multiples_are_those_of_the_zone(cli, layout):
    rows = "".join(f"{time},{10 + n},1,20,1\n" for n, time in enumerate(TIMES))
    line = f"spread q.csv {layout} --every 1d --tz America/New_York"
    ran = cli(line, q="time,bid,bid_size,ask,ask_size\n" + rows)
    assert ran.numbers("bid") == [11, 12]
    days = [(time[:16], time[-6:]) for time in ran.texts("time")]
    assert days == [("2024-03-10T00:00", "-05:00"), ("2024-03-11T00:00", "-04:00")]


def test_the_latest_snapshot_counts_whatever_the_order_of_the_file(cli):
    rows = "time,bid,ask\n09:30:00.9,3,9\n09:30:01.5,4,9\n09:30:00.2,1,9\n"
    assert cli("spread q.csv --every 1s", q=rows).numbers("bid") == [3, 4]


def test_each_venue_is_sampled(cli):
    rows = "time,venue,bid,ask\n09:30:00.2,N,3,9\n09:30:00.5,P,4,9\n"
    assert cli("spread q.csv --every 1s --by venue", q=rows).numbers("bid") == [3, 4]


def test_samples_need_times(cli):
    assert cli("spread q.csv --every 1s", q="bid,ask\n3,9\n").fails(1, "time")
