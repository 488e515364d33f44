"""--percentiles, --across-days and --profile, against their definitions in plain Python."""

import random
from collections import Counter, defaultdict
from datetime import time
from fractions import Fraction
from itertools import pairwise

import polars as pl
import pytest

import fincli
from tests.support import DAY, SAMPLES, assert_matches, batches_of, frame_of

CASES = pytest.mark.parametrize(("seed", "batch"), [(1, 1_000), (2, 7), (3, 16)])


def made_up(seed):
    """Rows on whole seconds of two minutes, on three days."""
    draw = random.Random(seed)
    times = sorted(draw.randrange(3) * DAY + 36_000 + draw.randrange(120) for _ in range(50))
    prices = (Fraction(draw.randint(3_090, 3_130), 100) for _ in times)
    return [
        {"time": at, "sym": draw.choice("AB"), "price": price, "size": draw.randint(1, 3)}
        | {"bid": price, "ask": price + Fraction(draw.choice([-1, *range(12)]), 100)}
        for at, price in zip(times, prices, strict=True)
    ]


def trades_of(rows):
    return frame_of(rows, time=pl.Int64, sym=pl.String, price=pl.Float64, size=pl.Int64)


def quotes_of(rows):
    return frame_of(rows, time=pl.Int64, sym=pl.String, bid=pl.Float64, ask=pl.Float64)


def spreads_each_second(rows, length, *, pooled=False):
    """For each group and bucket that has a row: the spread of each second, and of each row."""

    def key(row, at):
        return "" if pooled else row["sym"], at // length * length

    def bps(row):
        return [] if row["ask"] < row["bid"] else [20_000 * (row["ask"] - row["bid"]) / (row["ask"] + row["bid"])]  # fmt: skip

    buckets = {key(row, row["time"]): ([], []) for row in rows}
    for row in rows:
        buckets[key(row, row["time"])][1].extend(bps(row))
    for sym in "AB":
        for row, later in pairwise(row for row in rows if row["sym"] == sym):
            is_one_day = row["time"] // DAY == later["time"] // DAY
            for second in range(row["time"], later["time"]) if is_one_day else ():
                buckets.get(key(row, second), ([], []))[0].extend(bps(row))
    return dict(sorted(buckets.items()))


def percentiles(seconds, rows):
    values = sorted(seconds or rows)
    ranks = {percent: -(-percent * len(values) // 100) for percent in (50, 95, 100)}
    return {f"spread_bps_p{p}": values[n - 1] if values else None for p, n in ranks.items()}


@CASES
@pytest.mark.parametrize(("length", "by"), [(DAY, None), (20, None), (20, "none")])
def test_percentiles(seed, batch, length, by):
    rows = made_up(seed)
    buckets = spreads_each_second(rows, length, pooled=bool(by))
    flags = {"window": f"{length}s", "by": by, "allow": "crossed-quotes"}
    with batches_of(batch):
        found = fincli.spread(quotes_of(rows), percentiles=[50, 95, 100], **flags)
    assert_matches(found, [{"time": at} | percentiles(*own) for (_, at), own in buckets.items()])


def test_percentiles_of_quotes_out_of_order_from_a_time_on_and_in_empty_buckets(cli):
    rows = [("10:03:00", 103), ("09:00:00", 101), ("10:03:30", 102), ("10:00:40", 102)]
    q = "time,bid,ask\n" + "".join(f"2024-03-04 {t},{200 - ask},{ask}\n" for t, ask in rows)
    ran = cli("spread q.csv --window 1m --from 10:00 --fill-gaps --percentiles 50,70", q=q)
    assert ran.numbers("spread_bps_p50") == [200, 400, 400, 600]
    assert ran.numbers("spread_bps_p70") == [400, 400, 400, 600]


@CASES
def test_spreads_across_days(seed, batch):
    rows, pools = made_up(seed), defaultdict(list)
    for (sym, at), own in spreads_each_second(rows, 30).items():
        pools[sym, at % DAY].append(own)
    expected = []
    for _, days in sorted(pools.items()):
        seconds, plain = ([value for day in days for value in day[n]] for n in (0, 1))
        mean = sum(seconds or plain) / len(seconds or plain)
        expected.append({"days": len(days), "spread_bps": mean} | percentiles(seconds, plain))
    flags = {"window": "30s", "percentiles": "50,95,100", "allow": "crossed-quotes"}
    with batches_of(batch):
        assert_matches(fincli.spread(quotes_of(rows), across_days=True, **flags), expected)


@CASES
def test_volume_curve(seed, batch):
    rows, pools = made_up(seed), defaultdict(list)
    for row in rows:
        pools[row["sym"], row["time"] % DAY // 10 * 10].append(row)
    expected = [
        {
            "time": time(at // 3600, at // 60 % 60, at % 60),
            "sym": sym,
            "days": len({row["time"] // DAY for row in own}),
            "volume": (volume := sum(row["size"] for row in own)),
            "vwap": sum(row["price"] * row["size"] for row in own) / volume,
            "close": own[-1]["price"],
            "share": Fraction(volume, sum(row["size"] for row in rows if row["sym"] == sym)),
        }
        for (sym, at), own in sorted(pools.items())
    ]
    with batches_of(batch):
        found = fincli.vwap(trades_of(rows), window="10s", across_days=True, ohlc=True)
    assert_matches(found, expected)


def test_liquidity_pools_days_as_the_commands_of_its_columns_do():
    rows = made_up(4)
    flags = {"window": "30s", "across_days": True, "calendar": "XNYS", "start": "10:00:10"}
    flags["allow"] = "crossed-quotes,no-quote,no-direction"
    table = fincli.liquidity(trades_of(rows), quotes=quotes_of(rows), **flags)
    shared = ["time", "sym", "days", "vwap", "volume", "close"]
    assert table[shared].equals(fincli.vwap(trades_of(rows), ohlc=True, **flags)[shared])
    spreads = fincli.spread(quotes_of(rows), **flags)["spread_bps"]
    assert table["quoted_bps"].to_list() == pytest.approx(spreads.to_list())
    assert table["return_bps"].count() == table["amihud"].count() == 0


def test_days_pool_by_the_wall_clock_from_the_start_of_the_day(cli):
    times = ["11-02T05:30", "11-02T22:30", "11-03T05:30", "11-03T06:30", "11-04T23:30"]
    t = "time,price,size\n" + "".join(f"2024-{at}:00Z,10,1\n" for at in times)
    ran = cli("vwap t.csv --window 1h --across-days --tz America/New_York --day-start 17:00", t=t)
    found = [(row["time"], row["days"], row["trades"]) for row in ran.rows]
    assert found == [("18:00:00", "2", "2"), ("01:00:00", "2", "3")]


def test_the_median_life_is_of_all_days_cancels(cli):
    log = "time,order_id,action,side,price,size\n"
    for order, (day, seconds) in enumerate([(4, 1), (5, 2), (5, 8), (6, 9), (6, 30)]):
        log += f"2024-03-0{day} 10:0{order}:00,{order},new,buy,10,1\n"
        log += f"2024-03-0{day} 10:0{order}:{seconds:02},{order},cancel,buy,10,1\n"
    ran = cli("activity o.csv --window 1h --across-days", o=log)
    assert (ran.numbers("days"), ran.numbers("median_life")) == ([3], [8])


def test_days_in_two_currencies_have_no_pooled_money(cli):
    q = "time,bid,ask\n2024-03-04 09:59:59,9,11\n2024-03-05 09:59:59,9,11\n"
    o = "order_id,time,side,price,size,currency\n1,2024-03-04 10:00:00,buy,11,1,USD\n2,2024-03-05 10:00:00,buy,11,1,EUR\n"
    ran = cli("tca o.csv --quotes q.csv --window 1h --across-days", q=q, o=o)
    assert (ran.numbers("days"), ran.numbers("notional")) == ([2], [None])


@CASES
def test_profile(seed, batch):
    rows, step, expected = made_up(seed), Fraction(5, 100), []
    for sym in "AB":
        volumes = Counter()
        for row in (row for row in rows if row["sym"] == sym):
            volumes[row["price"] // step * step] += row["size"]
        area = [min(volumes, key=lambda price: (-volumes[price], price))]
        while 10 * sum(map(volumes.get, area)) < 7 * volumes.total():
            below = sorted(price for price in volumes if price < min(area))[-1:]
            above = sorted(price for price in volumes if price > max(area))[:1]
            area.append(max(below + above, key=volumes.get))
        expected += [
            {"sym": sym, "price": price, "volume": size, "share": Fraction(size, volumes.total())}
            | {"poc": price == area[0], "value_area": price in area}
            for price, size in sorted(volumes.items())
        ]
    with batches_of(batch):
        assert_matches(fincli.vwap(trades_of(rows), profile=0.05), expected)


def test_a_profile_has_exact_edges_and_stops_at_exactly_70_percent(cli):
    t = "price,size\n-0.05,0.1\n0.3,0.2\n0.7,0.5\n0.8,0.2\n"
    ran = cli("vwap t.csv --profile 0.1", t=t)
    assert ran.numbers("price") == [-0.1, 0.3, 0.7, 0.8]
    assert ran.texts("value_area") == ["false", "true", "true", "false"]


def test_a_profile_for_each_bucket_is_drawn(cli, tmp_path):
    ran = cli(f"vwap {SAMPLES}/trades.parquet --sym ACME --profile 1000 --window 1h --plot p.svg")
    assert ran.numbers("share") == [1, 1]
    assert "point of control" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("vwap --across-days", "--window"),
        ("vwap --across-days --window 1d", "under a day"),
        ("vwap --across-days --window 7m", "divides"),
        ("vwap --across-days --window 1m --running", "each bucket"),
        ("vwap --across-days --window 1m --fill-gaps", "--fill-gaps"),
        ("vwap --across-days --window 1m --state s", "--state"),
        ("vwap --profile 0", "above 0"),
        ("vwap --profile 1e-20", "too fine"),
        ("vwap --profile 1 --ohlc", "--ohlc"),
        ("vwap --profile 1 --state s", "--state"),
        ("spread --percentiles 50", "--window"),
        ("spread --window 1d --percentiles 101", "at most 100"),
        ("spread --window 1d --percentiles 50 --state s", "--state"),
    ],
)
def test_refusals(cli, line, words):
    t = "time,price,size,bid,ask\n2024-03-04 10:00:00,10,1,9,11\n"
    assert cli(f"{line} t.csv", t=t).fails(2, words)
