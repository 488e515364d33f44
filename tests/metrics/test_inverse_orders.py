"""Orders in inverse contracts, against their coins counted by hand."""

import pytest

import fincli

# 40,000 dollars at 40,000 and 50,000 at 50,000 are 2 coins, at 45,000 each. 30,000 stay unfilled.
FILLS = [(1, 40_000), (2, 50_000)]


@pytest.fixture
def written(tmp_path):
    def write(name, *lines):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


def at(second):
    return f"2024-03-25T10:00:0{second}Z"


def quotes_of(written, sym):
    rows = (f"{at(0)},{sym},39999,40001", f"{at(3)},{sym},59999,60001")
    return written("q.csv", "time,sym,bid,ask", *rows)


def log_of(written, sym, face, coins, state="state"):
    """`coins` is the heading of a column of ones, which a sale signs."""
    head = f"time,order_id,sym,side,{state},order_qty,last_px,last_qty,decision_price,{coins}"
    order = f"o,{sym},buy"
    fills = (f"{at(t)},{order},PartiallyFilled,,{p},{p // face},,1" for t, p in FILLS)
    new = f"{at(0)},{order},New,{120_000 // face},,,30000,"
    return written("o.csv", head, new, *fills, f"{at(4)},{order},Canceled,,,,,")


KINDS = pytest.mark.parametrize(
    ("sym", "face", "coins"),
    [
        ("XBTUSD", 1, "homeNotional"),
        ("BTCUSD", 1, "execValue"),
        ("OURS", 10, "base_qty"),
        ("BTC-PERPETUAL", 1, "desk"),
        ("BTCUSD_PERP", 100, "desk"),
    ],
)


@KINDS
@pytest.mark.parametrize("state", ["state", "OrdStatus"])
def test_costs_are_coins_valued_at_the_arrival_mid(written, sym, face, coins, state):
    log, quotes = log_of(written, sym, face, coins, state), quotes_of(written, sym)
    expected = {
        "filled": 90_000 / face,
        "vwap": 45_000,
        "slippage_bps": 1250,
        "shortfall": (90_000 / 40_000 - 2) * 40_000,
        "opportunity_cost": (30_000 / 40_000 - 30_000 / 60_000) * 40_000,
        "delay_cost": (120_000 / 30_000 - 120_000 / 40_000) * 40_000,
        "total_cost_bps": 5000,
        "fill_rate": 0.75,
    }
    order = fincli.tca(log, quotes=quotes, breakdown=True).row(0, named=True)
    assert {name: order[name] for name in expected} == pytest.approx(expected)
    assert fincli.tca(log, quotes=quotes, by="sym")["notional"].item() == 90_000
    fills = fincli.fills(log, quotes=quotes, by="sym")
    assert fills.select("notional", "improvement").row(0) == pytest.approx((90_000, 1 - 9999))
    assert fincli.num_spreads(log, quotes=quotes)["num_spreads"].item() == pytest.approx(4999 / 2)


@KINDS
def test_the_trades_of_executions_count_coins(written, sym, face, coins):
    trades = fincli.vwap(log_of(written, sym, face, coins, "OrdStatus"))
    assert trades.select("vwap", "volume", "notional").row(0) == (45_000, 2, 90_000)


def test_the_markets_contracts_are_weighted_by_coins_too(written):
    rows = (f"{at(t)},XBTUSD,{price},{4 * price}" for t, price in FILLS)
    tape = written("t.csv", "time,sym,price,size", *rows)
    order = fincli.tca(log_of(written, "XBTUSD", 1, "desk"), trades=tape, benchmark="pwp:40,ex-own")
    found = order.select("market_vwap", "participation", "market_pwp_40", "market_ex_own")
    assert found.row(0) == pytest.approx((45_000, 0.25, 42_000, 45_000))


def test_an_average_price_so_far_is_harmonic(written):
    head = "time,order_id,sym,side,cum_qty,avg_px"
    rows = (f"{at(1)},o,PI_XBTUSD,buy,40000,40000", f"{at(2)},o,PI_XBTUSD,buy,90000,45000")
    fills = fincli.fills(written("o.csv", head, *rows), quotes=quotes_of(written, "PI_XBTUSD"))
    assert fills["price"].to_list() == pytest.approx([40_000, 50_000])


@pytest.mark.parametrize(
    ("sym", "sizes", "allow"),
    [
        ("BTC-PERPETUAL", (0.5, 1.5), None),
        ("XBTUSD", (1, 3), None),
        ("PI_XBTUSD", (1, 3), "inverse-contract"),
    ],
)
def test_sizes_in_coins_stay_linear(written, sym, sizes, allow):
    rows = (f"{at(t)},o,{sym},buy,{p},{size}" for (t, p), size in zip(FILLS, sizes, strict=True))
    log = written("o.csv", "time,order_id,sym,side,price,size", *rows)
    assert fincli.tca(log, quotes=quotes_of(written, sym), allow=allow)["vwap"].item() == 47_500


def test_fees_that_may_be_in_coins_stop_the_run(written):
    log = written(
        "o.csv",
        "time,order_id,sym,side,price,size,fee",
        f"{at(1)},o,PI_XBTUSD,buy,40000,500,0.0001",
    )
    with pytest.raises(fincli.DataError, match="may be in coins"):
        fincli.tca(log, quotes=quotes_of(written, "PI_XBTUSD"), breakdown=True)


@pytest.mark.parametrize("coins", [(1, 1), (1, 3)])
def test_fills_alone_have_the_same_costs_whichever_unit_is_their_size(written, coins):
    rows = (
        f"{at(t)},o,XBTUSD,sell,{price},{price * n},{-n}"
        for (t, price), n in zip(FILLS, coins, strict=True)
    )
    log = written("o.csv", "time,order_id,sym,side,price,size,homeNotional", *rows)
    order = fincli.tca(log, quotes=quotes_of(written, "XBTUSD"))
    vwap = (40_000 * coins[0] + 50_000 * coins[1]) / sum(coins)
    assert order.select("vwap", "shortfall").row(0) == pytest.approx((vwap, -10_000 * coins[1]))
