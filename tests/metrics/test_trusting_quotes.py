"""Stale quotes, horizons past the day's end, and quotes that show the book after their trade."""

import pytest

from tests.support import batches_of

EFFECTIVE = "effective-spread t.csv --quotes q.csv"
BATCHES = pytest.mark.parametrize("batch", [1, 1_000])


def quotes(*rows):
    lines = (f"2024-03-{at},A,{mid - 1},{mid + 1}\n" for at, mid in rows)
    return "time,sym,bid,ask\n" + "".join(lines)


def trades(*rows):
    lines = (f"2024-03-{at},{n},A,buy,{price},1\n" for n, (at, price) in enumerate(rows, 1))
    return "time,order_id,sym,side,price,size\n" + "".join(lines)


HOLE = quotes(("04 10:00:00", 100), ("04 15:00:00", 104))
MIDS = pytest.mark.parametrize(
    ("command", "column"), [(EFFECTIVE, "mid"), ("tca t.csv --quotes q.csv", "arrival_mid")]
)


@BATCHES
@MIDS
def test_a_quote_that_most_trades_lie_outside_is_none_once_it_is_old(cli, batch, command, column):
    early = ("04 10:15:00", 102), ("04 10:30:00", 101)
    moved = trades(*early, ("04 11:00:00", 103), ("04 15:00:01", 105))
    with batches_of(batch):
        ran = cli(command, t=moved, q=HOLE)
    assert ran.numbers(column) == [100, None, None, 104]
    [note] = (line for line in ran.err.splitlines() if "is stale" in line)
    assert note.endswith("(--max-quote-age SPAN takes any quote up to that age): 2 [no-quote]")
    for undo in ("--max-quote-age 1d", "--allow no-quote", "--allow no-quote:A"):
        assert cli(f"{command} {undo}").numbers(column) == [100, 100, 100, 104]


@BATCHES
@MIDS
def test_a_quiet_market_keeps_its_old_quote(cli, batch, command, column):
    quiet = trades(("04 10:01:00", 101), ("04 10:02:00", 99), ("04 14:30:00", 102))
    with batches_of(batch):
        assert cli(f"{command} --strict", t=quiet, q=HOLE).numbers(column) == [100] * 3


@MIDS
def test_an_earlier_days_quote_serves_only_if_the_rows_day_has_quotes(cli, command, column):
    days = quotes(("04 22:00:00", 100), ("06 09:30:00", 100))
    rows = trades(("05 01:00:00", 101), ("05 09:00:00", 101), ("06 09:00:00", 101))
    assert cli(command, t=rows, q=days).numbers(column) == [100, None, 100]


def test_the_next_days_trades_say_nothing_of_a_quote_on_its_own_day(cli):
    days = quotes(("04 15:00:00", 100), ("05 09:30:00", 110))
    rows = trades(("04 15:50:00", 101), ("05 09:00:00", 109), ("05 09:01:00", 109))
    assert cli(EFFECTIVE, t=rows, q=days).numbers("mid") == [100, None, None]


def test_a_horizon_in_a_stale_silence_is_null(cli):
    rows = trades(("04 10:01:00", 101), ("04 11:00:00", 103), ("04 12:00:00", 103))
    ran = cli(f"{EFFECTIVE} --horizon 1m,30m", t=rows, q=HOLE)
    assert (ran.numbers("price_impact_1m")[0], ran.numbers("price_impact_30m")[0]) == (0, None)


@BATCHES
@pytest.mark.parametrize(
    ("reopening", "impact"), [("05 00:05:00", 2), ("05 00:05:01", None), ("06 09:30:00", None)]
)
@pytest.mark.parametrize("horizon", ["10m", "21m"])
def test_a_horizon_ends_with_its_day_unless_trading_goes_on(cli, batch, reopening, impact, horizon):
    late = quotes(("04 23:40:00", 100), ("04 23:50:00", 101), (reopening, 110))
    with batches_of(batch):
        ran = cli(f"{EFFECTIVE} --horizon {horizon}", t=trades(("04 23:41:00", 101)), q=late)
    assert ran.numbers(f"price_impact_{horizon}") == [impact]


def test_trades_near_the_last_quote_alone_are_not_on_another_clock(cli):
    early = trades(*((f"04 09:59:0{n}", 101) for n in range(6)))
    assert cli(EFFECTIVE, t=early, q=quotes(("04 10:00:00", 100))).numbers("mid") == [None] * 6


def test_another_clock_is_named_though_it_makes_the_quotes_stale(cli):
    day = quotes(*((f"04 10:{n}0:00", 100 + 10 * n) for n in range(6)))
    later = trades(*((f"04 15:{n}0:01", 101 + 10 * n) for n in range(6)))
    zones = "--input-tz trades=UTC --input-tz quotes=UTC-05:00"
    assert cli(f"{EFFECTIVE} --window all", t=later, q=day).fails(1, "[clock-offset]", zones)
    assert cli(f"{EFFECTIVE} {zones}").numbers("effective_spread") == [2] * 6


def lifting(count, touch):
    """Each quote is 5 above the last, and has the time of a trade at the `touch` ask."""
    times = [f"04 10:{n // 60:02}:{n % 60:02}" for n in range(count + 1)]
    asks = ((at, 101 + 5 * (n - (touch == "earlier"))) for n, at in enumerate(times))
    return {
        "t": trades(*[*asks][1:]),
        "q": quotes(*((at, 100 + 5 * n) for n, at in enumerate(times))),
    }


@pytest.mark.parametrize("command", [EFFECTIVE, "fills t.csv --quotes q.csv"])
def test_a_trade_meets_the_quote_before_its_own_effect(cli, command):
    with batches_of(16):
        ran = cli(f"{command} --strict", **lifting(50, "earlier"))
    assert set(ran.numbers("effective_spread")) == {2}
    assert "(--quote-lag 0 takes the quote of their own time): 50 [book-after-trade]" in ran.err
    for undo in ("--quote-lag 0", "--allow book-after-trade"):
        assert set(cli(f"{command} {undo}").numbers("effective_spread")) == {-8}
    assert set(cli(command, **lifting(49, "earlier")).numbers("effective_spread")) == {-8}
    assert set(cli(command, **lifting(50, "later")).numbers("effective_spread")) == {2}


@pytest.mark.parametrize(
    ("inputs", "role"), [("t.csv", "fee"), ("o.csv --fills t.csv", "fills.fee")]
)
def test_fees_that_are_all_negative_need_their_sign_named(cli, inputs, role):
    command = f"tca {inputs} --quotes q.csv --breakdown"
    order = "time,order_id,sym,side\n2024-03-04 10:01:00,1,A,buy\n"
    fill = "time,order_id,sym,side,price,size,commission\n2024-03-04 10:01:00,1,A,buy,101,1,-2\n"
    answers = {
        f"--col {role}=-commission": 2,
        f"--col {role}=commission": -2,
        f"--col {role}=": None,
    }
    assert cli(command, t=fill, o=order, q=HOLE).fails(1, "[odd-fees]", *answers)
    for flag, fees in answers.items():
        assert cli(f"{command} {flag}").numbers("fees") == [fees]
