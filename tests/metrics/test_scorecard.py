import random
import statistics
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

import fincli
from tests.oracle.scorecard import scorecard

SPREADS = {"AAA": 0.02, "BBB": 0.06, "ZZZ": 0.30}  # about a mid of 100
OPEN = datetime(2024, 6, 3, 10)
QUOTES = pl.DataFrame(
    {"time": OPEN + timedelta(days=day, minutes=minute), "sym": sym}
    | {"bid": 100 - spread / 2, "ask": 100 + spread / 2}
    for day in range(2)
    for minute in range(0, 300, 5)
    for sym, spread in SPREADS.items()
)
VOLUMES = {(sym, day): 1e5 * (1 + n + 3 * day) for n, sym in enumerate(SPREADS) for day in range(2)}
TRADES = pl.DataFrame(
    {"time": OPEN + timedelta(days=day, hours=hour), "sym": sym, "price": 100.0, "size": size / 2}
    for (sym, day), size in VOLUMES.items()
    for hour in (0, 4)
).sort("time")


def desk(seed, brokers="ABCDE" * 40, extra=None, wide="A"):
    """Orders that pay half the spread, an impact, a fee and noise. The `wide` broker's are hard."""
    rng, orders = random.Random(seed), []
    for number, broker in enumerate(brokers):
        sym = (
            "ZZZ" if rng.random() < (0.8 if broker == wide else 0.2) else rng.choice(["AAA", "BBB"])
        )
        size, sign = round(rng.lognormvariate(7, 0.7)) + 1, rng.choice([1, -1])
        paid = (
            SPREADS[sym] * 50 + (size / 70) ** 0.5 + (extra or {}).get(broker, 0) + rng.gauss(0, 4)
        )
        time = OPEN + timedelta(days=number % 2, seconds=60 + 20 * number)
        orders.append(
            {"order_id": number, "time": time, "sym": sym, "side": "buy" if sign > 0 else "sell"}
            | {"price": round(100 + sign * paid / 100, 4), "size": size, "broker": broker}
            | {"fee": round(rng.uniform(1, 9), 2), "decision_price": 100 - sign * (broker == "C")}
        )
    return pl.DataFrame(orders).sort("time")


def scored(orders, **options):
    return fincli.tca(orders, **{"quotes": QUOTES, "by": "broker", "scorecard": True} | options)


def verdicts(orders):
    return dict(scored(orders).drop_nulls("verdict").select("broker", "verdict").rows())


@pytest.mark.parametrize("trades", [None, TRADES], ids=["median order", "day's volume"])
@pytest.mark.parametrize("extra", [{}, {"B": 6, "D": 5}, {"E": -3}], ids=str)
def test_against_the_oracle(extra, trades):
    orders, plain = desk(1, "ABCDE" * 40 + "FFF", extra), []
    for row in orders.rows(named=True):
        usual = statistics.median(orders.filter(sym=row["sym"])["size"])
        usual = usual if trades is None else VOLUMES[row["sym"], row["order_id"] % 2]
        paid = (row["price"] - 100) * (1 if row["side"] == "buy" else -1) + row["fee"] / row["size"]
        terms = [SPREADS[row["sym"]] * 100, (row["size"] / usual) ** 0.5]
        plain.append(
            {"group": row["broker"], "value": row["size"], "cost": paid * 100, "terms": terms}
        )
    result = scored(orders, trades=trades)
    assert result["orders"].to_list() == [40] * 5 + [3]
    assert result["notional"].sum() == pytest.approx((orders["price"] * orders["size"]).sum())
    for row, expected in zip(result.rows(named=True), scorecard(plain), strict=True):
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_neither_hard_orders_nor_the_desks_delay_are_blamed():
    assert scored(desk(2))["cost_bps"].arg_max() == 0
    assert verdicts(desk(2)) == {}


def test_two_bad_brokers_do_not_hide_each_other():
    assert verdicts(desk(3, extra={"B": 40, "D": 6})) == {"B": "worse", "D": "worse"}


def test_trades_that_miss_most_orders_give_way_to_the_median_size():
    with pytest.warns(fincli.FincliWarning, match="no market trades"):
        assert scored(desk(1), trades=TRADES.clear()).equals(scored(desk(1)))


def test_the_rows_order_changes_nothing():
    orders = desk(4)
    assert scored(orders).equals(scored(orders.sample(fraction=1, shuffle=True, seed=1)))


def test_one_group_is_of_the_desks_difficulty():
    [row] = scored(desk(5), by="none").rows(named=True)
    assert (row["adjusted_bps"], row["verdict"]) == (pytest.approx(row["cost_bps"]), None)


def test_too_few_orders_are_not_adjusted(caplog):
    caplog.set_level("INFO", "fincli")
    result = scored(desk(6, "AB" * 6))
    assert result["adjusted_bps"].to_list() == pytest.approx(result["cost_bps"].to_list())
    assert "no cost is adjusted" in caplog.text


def test_no_verdict_where_the_spread_is_the_groups_own(caplog):
    caplog.set_level("INFO", "fincli")
    orders = desk(7).with_columns(broker="sym")
    assert verdicts(orders) == {}
    assert "not adjusted for spread" in caplog.text


def test_what_was_not_filled_costs_too(cli):
    log = "time,order_id,side,quantity,state,fill_price,fill_size,fee,decision_price,broker\n"
    log += "2024-03-04 10:00,1,B,100,N,,,,9,x\n2024-03-04 10:01,1,B,100,PF,10.1,60,2,9,x\n"
    log += "2024-03-04 10:03,1,B,100,C,,,,9,x\n"
    quotes = "time,bid,ask\n2024-03-04 09:59,9.9,10.1\n2024-03-04 10:02,10.4,10.6\n"
    out = cli("tca o.csv --quotes q.csv --by broker --scorecard --plot p.svg", o=log, q=quotes).out
    # 60 x 0.1 + 40 x 0.5 + 2, over 100 x 10
    assert out.splitlines()[1] == "x,1,606,280,280,,,"
    assert "95% interval" in Path("p.svg").read_text()


def test_a_group_that_mostly_lacks_quotes_is_blank_and_moves_no_other():
    orders = desk(8)
    is_lost = (pl.col("broker") == "E") & (pl.col("order_id") > 30)
    with pytest.warns(fincli.FincliWarning):
        result = scored(
            orders.with_columns(sym=pl.when(is_lost).then(pl.lit("NEW")).otherwise("sym"))
        )
    assert result.row(4)[3:] == (None,) * 5
    assert result["adjusted_bps"].count() == 4


def test_currencies_are_not_compared():
    orders = desk(9).with_columns(
        currency=pl.col("sym").replace_strict({"AAA": "EUR"}, default="USD")
    )
    with pytest.warns(fincli.FincliWarning, match="can't be added up"):
        assert scored(orders).row(0) == ("A", 40, *[None] * 6)


def test_no_order_gives_no_row():
    assert scored(desk(1).clear()).shape == (0, 8)


@pytest.mark.parametrize(
    "options",
    [{"by": None}, {"window": "1d"}, {"horizon": "1m"}, {"quotes": None, "trades": TRADES}],
)
def test_flags_that_do_not_go_with_it(options):
    with pytest.raises(fincli.UsageError, match="--scorecard"):
        scored(desk(1), **options)
