"""Orders in money: the whole cost, benchmarks and `fills`, against plain arithmetic."""

import random
from fractions import Fraction
from itertools import pairwise

import polars as pl
import pytest

import fincli
from tests.support import SAMPLES, batches_of, frame_of

MONEY = ["shortfall", "delay_cost", "opportunity_cost", "fees", "total_cost"]
seeds = pytest.mark.parametrize("seed", range(4))


def desk(seed, mirror=1):
    """Orders, quotes and trades. The mirror turns sides, and prices about 100."""
    rng = random.Random(seed)

    def price():
        return 100 + mirror * Fraction(rng.randrange(-50, 50), 100)

    quotes = [{"time": t, "mid": price()} for t in range(0, 200, 7)]
    quotes = [
        q | {"bid": q["mid"] - Fraction(1, 10), "ask": q["mid"] + Fraction(1, 10)} for q in quotes
    ]
    trades = [
        {"time": t, "price": price(), "size": rng.randrange(1, 30)}
        for t in sorted(rng.choices(range(200), k=60))
    ]
    orders, rows = [], []
    for number, start in enumerate(sorted(rng.sample(range(1, 150), 6))):
        fills = [
            (start + n + 1, price(), rng.randrange(1, 20), Fraction(rng.randrange(9), 10))
            for n in range(rng.randrange(4))
        ]
        order = {
            "order_id": str(number),
            "sign": mirror * rng.choice([1, -1]),
            "quantity": 60,
            "decision_price": price(),
        }
        order |= {"start": start, "end": start + rng.randrange(5, 40), "fills": fills}
        terms = order | {
            "side": "buy" if order["sign"] > 0 else "sell",
            "currency": rng.choice(["EUR", "JPY"]),
        }
        events = [
            (start, None, None, None, "N"),
            *((*f, "PF") for f in fills),
            (order["end"], None, None, None, "C"),
        ]
        rows += [
            terms | dict(zip(["time", "fill_price", "fill_size", "fee", "state"], e, strict=True))
            for e in events
        ]
        orders.append(order)
    texts = dict.fromkeys(["order_id", "side", "state", "currency"], pl.String)
    numbers = dict.fromkeys(
        ["quantity", "fill_price", "fill_size", "fee", "decision_price"], pl.Float64
    )
    log = frame_of(rows, time=pl.Int64, **texts, **numbers)
    market = {"quotes": frame_of(quotes, time=pl.Int64, bid=pl.Float64, ask=pl.Float64)}
    return orders, quotes, trades, log, market


@seeds
def test_the_parts_add_up_to_the_paper_return_less_the_real_one(seed):
    orders, quotes, _, log, market = desk(seed)
    found = fincli.tca(log, **market, breakdown=True, multiplier=50)
    for order, cost in zip(orders, found["total_cost"], strict=True):
        last = [q["mid"] for q in quotes if q["time"] <= order["end"]][-1]
        paper = order["sign"] * 50 * order["quantity"] * (last - order["decision_price"])
        real = sum(
            order["sign"] * 50 * size * (last - price) - fee
            for _, price, size, fee in order["fills"]
        )
        assert cost == float(paper - real)


@seeds
def test_a_mirror_of_sides_and_prices_costs_the_same(seed):
    costs = [
        fincli.tca(log, **market, breakdown=True)[MONEY]
        for *_, log, market in (desk(seed), desk(seed, -1))
    ]
    assert costs[0].equals(costs[1])


@seeds
def test_doubling_every_rate_doubles_money_and_changes_no_bps(seed):
    *_, log, market = desk(seed)
    once, twice = (
        fincli.tca(
            log,
            **market,
            breakdown=True,
            by="none",
            currency="USD",
            fx={"EUR": 1.1 * n, "JPY": 0.007 * n},
        ).row(0, named=True)
        for n in (1, 2)
    )
    assert twice == pytest.approx(
        {k: v * (2 if k in (*MONEY, "notional") else 1) for k, v in once.items()}
    )


@seeds
def test_fills_add_up_to_tca(seed):
    *_, log, market = desk(seed)
    options = market | {"by": "side", "currency": "EUR", "fx": "JPY=0.006"}
    columns = ["side", "filled", "notional"]
    assert fincli.fills(log, **options)[columns].equals(
        fincli.tca(log, **options).filter(pl.col("filled") > 0)[columns]
    )
    fills = fincli.fills(log, **market, quote_at="arrival")
    paid = (fills["effective_spread"] / 2 * fills["size"]).sum()
    assert paid == pytest.approx(fincli.tca(log, **market)["shortfall"].sum())


@seeds
@pytest.mark.parametrize("rows", [3, 1_000])
def test_benchmarks(seed, rows):
    orders, _, trades, log, _ = desk(seed)
    tape = frame_of(trades, time=pl.Int64, price=pl.Float64, size=pl.Float64)
    with batches_of(rows):
        found = fincli.tca(log, trades=tape, benchmark="open,close,twap,pwp:10,rank")
    for order, row in zip(orders, found.rows(named=True), strict=True):
        start, end, filled = order["start"], order["end"], sum(fill[2] for fill in order["fills"])
        held = [
            t["price"]
            for second in range(start, end)
            for t in [t for t in trades if t["time"] <= second][-1:]
        ]
        shares = [t["price"] for t in trades if t["time"] >= start for _ in range(t["size"])][
            : 10 * filled
        ]
        expected = {"market_open": trades[0]["price"], "market_close": trades[-1]["price"]}
        expected["market_twap"] = sum(held) / len(held)
        expected["market_pwp_10"] = (
            sum(shares) / len(shares) if len(shares) == 10 * filled > 0 else None
        )
        during = [t["price"] for t in trades if start <= t["time"] <= end for _ in range(t["size"])]
        if filled and during:
            vwap = sum(price * size for _, price, size, _ in order["fills"]) / filled
            worse = sum(
                (order["sign"] * (price - vwap) > 0) + (price == vwap) / 2 for price in during
            )
            expected["relative_performance"] = worse / len(during)
        assert {name: row[name] for name in expected} == pytest.approx(
            {k: v and float(v) for k, v in expected.items()}
        )


ORDER = "time,sym,order_id,side,price,size,currency,a,b\n2024-03-05 10:00,A,1,B,11,2,GBp,1.5,-2\n"
QUOTE = "time,sym,bid,ask\n2024-03-05 09:00,A,9,11\n"


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--currency GBP --fx EUR=1", 1, "--fx GBX=RATE"),
        ("--currency GBP --fx GBX=0", 2, "above 0"),
        ("--fx GBX=1", 2, "--currency"),
        ("--multiplier A=-1", 2, "above 0"),
        ("--multiplier B=2 --strict", 1, "[no-multiplier]"),
        ("--trades o.csv --benchmark clsoe", 2, "close"),
        ("--benchmark close", 2, "--trades"),
    ],
)
def test_what_is_refused(cli, flags, code, words):
    assert cli(f"tca o.csv --quotes q.csv {flags}", o=ORDER, q=QUOTE).fails(code, words)


def test_fees_from_several_columns_and_rates_by_date(cli):
    rates = "date,currency,rate\n2024-03-01,GBX,0.5\n2024-03-05,GBX,0.01\n2024-03-06,GBX,9\n"
    line = "tca o.csv --quotes q.csv --breakdown --col fee=a-b --currency GBP --fx r.csv --multiplier m.csv"
    ran = cli(f"{line} --strict", o=ORDER, q=QUOTE, r=rates, m="Symbol,Multiplier\nA,10\n")
    assert (ran.numbers("fees"), ran.numbers("shortfall")) == ([0.035], [0.2])


def test_auctions_and_hours_choose_the_open_and_closes(cli):
    rows = [
        "04,15:59:00,,5",
        "04,16:00:01,6,6",
        "04,19:00:00,T,7",
        "05,4:00:00,T,8",
        "05,9:30:01,O,9",
        "05,15:00:00,,10",
        "05,19:00:00,T,11",
    ]
    tape = "DATE,TIME_M,TR_SCOND,PRICE,SYM_ROOT,SIZE\n" + "".join(
        f"202403{row},A,1\n" for row in rows
    )
    line = "tca o.csv --trades t.csv --tz America/New_York --benchmark open,close,prev-close --hours 09:00-16:00"
    [row] = cli(line, o=ORDER, t=tape).rows
    assert [float(row[f"market_{name}"]) for name in ("open", "close", "prev_close")] == [9, 10, 6]


def test_the_venue_may_be_in_the_file_of_fills_and_the_quote_is_the_markets(cli):
    orders, fills = (
        "time,order_id,side,broker\n10:00,1,B,x\n",
        "time,order_id,price,size,venue\n10:01,1,10,1,X\n10:02,1,11,3,Y\n",
    )
    ran = cli(
        "fills o.csv --fills f.csv --quotes q.csv --by broker,venue --strict",
        o=orders,
        f=fills,
        q="time,venue,bid,ask\n09:00,Z,9,11\n",
    )
    assert (ran.texts("venue"), ran.texts("broker"), ran.numbers("improvement")) == (
        ["X", "Y"],
        ["x", "x"],
        [1, 0],
    )


def test_an_order_of_two_days_in_five_decimals_that_is_never_ended(cli):
    log = "time,order_id,side,quantity,state,fill_price,fill_size\n2024-03-04 10:00,1,S,1000037,N,,\n2024-03-05 10:00,1,S,,PF,1.08501,37\n"
    quotes = "time,bid,ask\n2024-03-04 09:00,1.08510,1.08512\n2024-03-05 16:00,1.08400,1.08402\n2024-03-06 09:00,2,3\n"
    ran = cli("tca o.csv --quotes q.csv --breakdown", o=log, q=quotes)
    assert (ran.numbers("shortfall"), ran.numbers("opportunity_cost")) == ([0.0037], [1100])
    assert "day's last quote" in ran.err


def test_a_parent_beside_its_children_counts_once(cli):
    rows = [
        f"10:0{n},{own},{kind},B,{price},{size}"
        for n in range(3)
        for own, kind, price, size in (
            (f"p{n}", "parent", 10.5, 2 + 2 * n),
            (f"a{n}", "child", 10, 1 + n),
            (f"b{n}", "child", 11, 1 + n),
        )
    ]
    log = "time,order_id,level,side,price,size\n" + "\n".join(rows) + "\n"
    ran = cli("tca o.csv --quotes q.csv --strict", o=log, q="time,bid,ask\n09:00,9,11\n")
    assert ran.numbers("filled") == [1, 1, 2, 2, 3, 3]
    assert "[derived-rows]" in ran.err


def test_the_sample_month_is_small_and_sound():
    month = SAMPLES / "month"
    assert sum(path.stat().st_size for path in month.iterdir()) < 1_500_000
    options = {
        "quotes": month / "quotes.parquet",
        "currency": "USD",
        "fx": str(month / "fx.csv"),
        "strict": True,
    }
    venues = fincli.fills(month / "orders.csv", **options, by="venue", horizon="1m").sort(
        "markout_bps_1m"
    )
    gaps = [b - a for a, b in pairwise(venues["markout_bps_1m"])]
    assert (venues["venue"][0], gaps[0] > 2 > sum(gaps[1:])) == ("ORION", True)


def test_only_some_files_may_state_a_multiplier(cli):
    plain, stated = (
        "time,order_id,side,price,size\n10:00,1,B,11,1\n",
        "time,order_id,side,price,size,multiplier\n10:01,2,B,11,1,50\n",
    )
    assert cli(
        "tca a.csv b.csv --quotes q.csv", a=plain, b=stated, q="time,bid,ask\n09:00,9,11\n"
    ).numbers("shortfall") == [1, 50]
