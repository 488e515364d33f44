"""--clean gives what a run gives on files that were cleaned by hand."""

import random
from fractions import Fraction
from statistics import median

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fincli
from tests.support import DAY, batches_of, frame_of

CENT = Fraction(1, 100)


def market(seed):
    draw, quotes, trades = random.Random(seed), [], []
    for at in (day * DAY + 36_000 + 2 * n for day in (0, 1) for n in range(30)):
        sym, bid = draw.choice("AB"), draw.randint(10_000, 10_003) * CENT
        cents = draw.choice([2] * 9 + [-1, 100, 101, 160]) * (1 + at // DAY)
        sizes = {"bid_size": draw.randint(1, 9), "ask_size": draw.randint(1, 9)}
        quotes.append({"time": at, "sym": sym, "bid": bid, "ask": bid + cents * CENT} | sizes)
        price = bid + draw.choice([0, 0, 1, 1, 2, 2, 4, 5, -2, -3, 30]) * CENT
        trades.append({"time": at + 1, "sym": sym, "price": price, "size": draw.randint(1, 9)})
    return quotes, trades


def sound(quotes):
    def usual(quote):
        day = (q for q in quotes if (q["sym"], q["time"] // DAY) == (quote["sym"], quote["time"] // DAY))  # fmt: skip
        return median(q["ask"] - q["bid"] for q in day if q["ask"] >= q["bid"])

    return [quote for quote in quotes if 0 <= quote["ask"] - quote["bid"] <= 50 * usual(quote)]


def is_stray(trade, quotes):
    earlier = [q for q in quotes if q["sym"] == trade["sym"] and q["time"] <= trade["time"]]
    return any(not 2 * q["bid"] - q["ask"] <= trade["price"] <= 2 * q["ask"] - q["bid"] for q in earlier[-1:])  # fmt: skip


def table(rows):
    return frame_of(rows, **dict.fromkeys(rows[0], pl.Float64) | {"time": pl.Int64, "sym": pl.String})  # fmt: skip


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("spread", {}),
        ("spread", {"window": "1m", "percentiles": 50}),
        ("spread", {"every": "10s"}),
        ("spread", {"window": "1d", "start": "10:00:40"}),
        ("book", {"hours": "10:00-10:00:10"}),
        ("imbalance", {"ofi": True}),
        ("l2price", {"size": 1, "side": "sell"}),
    ],
)
def test_quotes(command, flags):
    quotes, run = market(1)[0], getattr(fincli, command)
    assert len(sound(quotes)) < len(quotes)
    with batches_of(16):
        found = run(table(quotes), clean=True, **flags)
    assert_frame_equal(found, run(table(sound(quotes)), **flags))


@pytest.mark.parametrize("flags", [{}, {"window": "1d"}, {"sign": "tick", "horizon": "5s"}])
@pytest.mark.parametrize(("seed", "in_order"), [(2, True), (3, False)])
def test_trades(seed, in_order, flags):
    quotes, trades = market(seed)
    kept = [trade for trade in trades if not is_stray(trade, sound(quotes))]
    assert len(kept) < len(trades)
    given = quotes if in_order else quotes[30:] + quotes[:30]
    with batches_of(16):
        found = fincli.effective_spread(table(trades), quotes=table(given), clean=True, **flags)
    by_hand = fincli.effective_spread(table(kept), quotes=table(sound(quotes)), **flags)
    assert_frame_equal(found, by_hand)


def test_a_note_counts_each_kind_where_trades_carry_their_quotes(cli):
    rows = ["10.01,9.99,10.01", "10.01,9,11.5", "9.99,10.02,10", "12,9.99,10.01", "9.99,9.99,10.01"]
    t = "time,price,bid,ask\n" + "".join(f"10:00:0{n},{row}\n" for n, row in enumerate(rows))
    ran = cli("effective-spread t.csv --clean", t=t)
    assert ran.numbers("effective_spread") == [0.02] * 4
    for kind in ("crossed quotes", "median spread", "outside their quote"):
        assert f"{kind}, left out by --clean: 1\n" in ran.err


def test_a_day_whose_median_spread_is_0_keeps_its_other_quotes(cli):
    q = "time,bid,ask\n10:00:00,10,10\n10:00:01,10,10\n10:00:02,10,11\n"
    assert cli("spread q.csv --clean", q=q).numbers("spread") == [0, 0, 1]


def test_it_stops_rather_than_leave_out_most_trades(cli):
    q, t = "time,bid,ask\n10:00:00,9.99,10.01\n", "time,price,size\n10:00:01,10,1\n10:00:02,11,1\n10:00:03,11,2\n"  # fmt: skip
    assert cli("effective-spread t.csv --quotes q.csv --clean", q=q, t=t).fails(1, "most trades")
    assert cli("liquidity t.csv --clean").fails(2, "--clean needs quotes")
    assert cli("spread q.csv --clean --state s").fails(2, "--clean", "--state")
