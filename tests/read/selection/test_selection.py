import polars as pl
import pytest

TRADES = """time,sym,price,size,Sale Cond,corr
2024-03-04 09:29:59,005930,1,1,Z,00
2024-03-04 09:30:00,A,2,100,,00
2024-03-04 16:00:00,A,3,1,@,01
2024-03-05 09:30:00,B,4,100,@,00
"""


@pytest.mark.parametrize(
    ("flags", "prices"),
    [
        ("--sym A,B", [2, 3, 4]),
        ("--sym 005930 --sym B", [1, 4]),
        ("--from 2024-03-04T09:30 --to 2024-03-05T09:30", [2, 3]),
        ("--from 2024-03-05", [4]),
        ("--from 2024-03-04T21:00Z --tz America/New_York", [3, 4]),
        ("--hours 09:30-16:00", [2, 4]),
        ("--hours 16:00-09:30", [1, 3]),
        ("--hours 09:00-09:30 --hours 16:00-17:00", [1, 3]),
        ("--where 'price > 1' --where 'size = 1 or price = 1'", [3]),
        ("""--where "size > '50'" """, [2, 4]),
        ("""--where "\\"Sale Cond\\" <> 'Z'" """, [2, 3, 4]),
        ("--where 'sale_cond is null'", [2]),
        ("--where 'SIZE >= 100 and corr = 0'", [2, 4]),
        ("""--where "corr = '01' or sym = '005930'" """, [1, 3]),
        ("""--where "time > '2024-03-04T09:30:00'" """, [3, 4]),
    ],
)
def test_selection(cli, flags, prices):
    assert cli(f"vwap t.csv --running {flags}", t=TRADES).numbers("price") == prices


@pytest.mark.parametrize(
    ("days", "condition"),
    [
        (("2024.03.14", "2024.03.15"), "day >= '2024-03-15'"),
        (("2024.03.14", "2024.03.15"), "day = '2024.03.15'"),
        (("2024.03.14", "2024.03.15"), "day like '%.15'"),
        (("20240314", "20240315"), "day > '2024-03-14'"),
        (("20240314", "20240315"), "day > 20240314"),
        (("3/2/2024", "3/14/2024"), "day > '3/2/2024'"),
        (("28-Feb-2024", "01-Mar-2024"), "day between '2024-03-01' and '2024-03-31'"),
        (("2024-03-14 09:30:00", "2024-03-14 09:30:00.5"), "day > '2024.03.14D09:30:00.000000001'"),
    ],
)
@pytest.mark.parametrize("time", ["", "09:30:00"])
def test_where_compares_dates_as_dates(cli, days, condition, time):
    trades = f"day,{time and 'time'},price,size\n{days[0]},{time},1,1\n{days[1]},{time},2,1\n"
    assert cli(f'vwap t.csv --where "{condition}"', t=trades).numbers("vwap") == [2]


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("condition", "bids"),
    [
        ("ask - bid = 0.01", [1.13, 10.11]),
        ("ask - bid > 0.01", [10]),
        ("bid * 100 = 113", [1.13]),
        ("bid_size - ask_size > 500", [10]),
        ("bid_size * ask_size * bid > 1e19", [10]),
        ("bid_size / ask_size < 1", [1.13]),
        ("id = 1234567890123456789", [10.11]),
        ("time > 1711375907000000001", [10]),
    ],
)
def test_arithmetic_in_where_is_exact(cli, ending, condition, bids):
    quotes = {
        "time": [1711375907000000000 + n for n in range(3)],
        "id": [1234567890123456788 + n for n in range(3)],
        "bid": [1.13, 10.11, 10],
        "ask": [1.14, 10.12, 10.05],
        "bid_size": pl.Series([100, 7, 4 * 10**9], dtype=pl.UInt32),
        "ask_size": pl.Series([900, 0, 3 * 10**9], dtype=pl.UInt32),
    }
    getattr(pl.DataFrame(quotes), f"write_{ending}")(f"q.{ending}")
    assert cli(f"spread q.{ending} --where '{condition}'").numbers("bid") == bids


def test_where_keeps_the_digits_of_tiny_prices(cli):
    ran = cli("vwap t.csv --where 'price * size > 123.4'", t="price,size\n1.2345e-10,1e12\n")
    assert ran.numbers("notional") == [123.45]


@pytest.mark.parametrize("date", ["2024-03-05", "20240305"])
def test_where_does_not_compare_a_time_with_a_number(cli, date):
    assert cli(f"vwap t.csv --where 'time > {date}'", t=TRADES).fails(2, "'2024-")


def test_mistypings_get_a_suggestion(cli):
    assert "Did you mean 'A'" in cli("vwap t.csv --sym a", t=TRADES).err
    assert cli("vwap t.csv --by cor").fails(1, "Did you mean 'corr'")
    assert cli("vwap t.cvs").fails(1, "Did you mean 't.csv'")
    assert cli("vwp t.csv").fails(2, "vwap")
