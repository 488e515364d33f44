import random
import warnings
from fractions import Fraction

import polars as pl
import pytest

import fincli
from tests.oracle.common import DAY
from tests.oracle.liquidity import liquidity
from tests.support import batches_of

START = 19_800 * DAY + 36_000
TRADES = """time,sym,price,size,venue,broker
2024-03-18T10:00:01,A,10.01,100,X,ours
2024-03-18T10:00:03,A,9.98,300,Y,theirs
"""
QUOTES = """time,sym,bid,ask,bid_size,ask_size,venue
2024-03-18T10:00:00,A,9.99,10.01,100,300,X
2024-03-18T10:00:02,A,9.98,10.02,500,100,Y
"""


def market(rng, sym, *, sided):
    """Two days, each of which opens with a quote."""
    trades, quotes = [], []
    for opening in (START, START + DAY):
        for nth, time in enumerate(sorted(rng.choices(range(opening, opening + 40), k=24))):
            bid = Fraction(rng.randint(998, 1_002), 100)
            if not nth or rng.random() < 0.5:
                sizes = {f"{side}_size": rng.randint(1, 9) * 100 for side in ("bid", "ask")}
                ask = bid + Fraction(rng.randint(1, 4), 100)
                quotes.append({"time": time, "sym": sym, "bid": bid, "ask": ask, **sizes})
            else:
                trade = {"time": time, "sym": sym, "price": bid, "size": rng.randint(1, 9) * 10}
                trades.append(trade | ({"side": rng.choice([1, -1])} if sided else {}))
    return trades, quotes


def frame(rows):
    cells = [{k: float(v) if isinstance(v, Fraction) else v for k, v in r.items()} for r in rows]
    table = pl.DataFrame(cells).sort("time", maintain_order=True)
    if "side" in table.columns:
        table = table.with_columns(pl.col("side").replace_strict({1: "buy", -1: "sell"}))
    return table.with_columns(pl.from_epoch("time"))


def nearly(number):
    return None if number is None else pytest.approx(float(number), rel=1e-9, abs=1e-12)


def without(text, *names):
    return pl.read_csv(text.encode()).drop(names).write_csv()


@pytest.mark.parametrize("seed", range(8))
def test_every_column_is_the_oracles(seed):
    rng = random.Random(seed)
    markets = [market(rng, sym, sided=seed % 2) for sym in "AB"]
    markets = [(trades, quotes * (seed < 6)) for trades, quotes in markets]
    window, sample = [(DAY, 5), (10, 2), (6, 4)][seed % 3]
    trades, quotes = ([row for rows in each for row in rows] for each in zip(*markets, strict=True))
    given = {"quotes": frame(quotes), "quote_lag": "0"} if quotes else {}
    with batches_of(rng.choice([7, 1_000])):
        table = fincli.liquidity(
            frame(trades), window=f"{window}s", sample=f"{sample}s", horizon="3s", **given
        )
    expected = [row for each in markets for row in liquidity(*each, window, 3, sample)]
    for name in table.drop("time", "sym").columns:
        numbers = [nearly(row[name]) for row in expected]
        assert table[name].to_list() == numbers, name


@pytest.mark.parametrize(
    "flags",
    [
        {"window": "1d"},
        {"window": "all", "by": "none"},
        {"window": "10s", "start": "10:00:13", "end": "10:00:35"},
        {"window": "20s", "hours": "10:00:05-10:00:15,10:00:18-10:01", "by": "none"},
    ],
    ids=str,
)
def test_a_column_equals_that_of_the_command_it_comes_from(flags):
    markets = [market(random.Random(sym), sym, sided=True) for sym in "AB"]
    trades, quotes = (frame([*one, *other]) for one, other in zip(*markets, strict=True))
    quotes[9, "bid"], quotes[14, "ask"] = 10.5, None
    flags = flags | {"allow": "no-quote,crossed-quotes"}
    against = {"quotes": quotes, "horizon": "3s"}
    with warnings.catch_warnings(action="ignore", category=fincli.FincliWarning):
        table = fincli.liquidity(trades, **against, **flags)
        sources = {
            "trades volume notional vwap close delta": fincli.vwap(
                trades, ohlc=True, flow=True, **flags
            ),
            "quoted_bps": fincli.spread(quotes, **flags).rename({"spread_bps": "quoted_bps"}),
            "imbalance ofi": fincli.imbalance(quotes, ofi=True, **flags),
            "effective_bps": fincli.effective_spread(trades, weight="notional", **against, **flags),
        }
    keys = [key for key in ("time", "sym") if key in table.columns]
    for names, source in sources.items():
        rows = table.join(source, keys, how="semi", maintain_order="left") if keys else table
        assert rows[names.split()].rows() == source[names.split()].rows(), names


def test_venues_have_their_own_quotes(cli):
    ran = cli("liquidity t.csv --quotes q.csv --by sym,venue", t=TRADES, q=QUOTES)
    assert ran.numbers("quoted_bps") == ran.numbers("effective_bps") == [20, 40]
    assert ran.numbers("depth") == [400, 600]


def test_groups_that_the_quotes_lack_have_only_what_trades_tell(cli):
    line = "liquidity t.csv --quotes q.csv --by sym,broker"
    ran = cli(line, t=TRADES, q=without(QUOTES, "venue"))
    assert (ran.numbers("effective_bps"), ran.numbers("depth")) == ([20, 40], [None, None])
    assert "not told apart by broker" in ran.err


@pytest.mark.parametrize("unnamed", ["t", "q"])
def test_one_input_may_lack_the_symbol(cli, unnamed):
    files = {"t": TRADES, "q": without(QUOTES, "venue")}
    ran = cli("liquidity t.csv --quotes q.csv", **files | {unnamed: without(files[unnamed], "sym")})
    assert (ran.numbers("trades"), ran.numbers("quoted_bps")) == ([2], [20])


def test_quotes_without_sizes_give_no_depth_or_flow(cli):
    quotes = without(QUOTES, "venue", "bid_size", "ask_size")
    ran = cli("liquidity t.csv --quotes q.csv", t=TRADES, q=quotes)
    assert [ran.numbers(name) for name in ("depth", "imbalance", "ofi")] == [[None]] * 3
    assert ran.numbers("quoted_bps") == [20]


def test_quotes_may_lie_among_the_trades(cli):
    both = "time,price,size,bid,ask\n10:00:00,,,9.99,10.01\n10:00:01,10.01,100,,\n"
    ran = cli("liquidity b.csv", b=both)
    assert [ran.numbers(name) for name in ("trades", "quoted_bps", "delta")] == [[1], [20], [100]]


def test_no_return_runs_from_one_symbol_to_another(cli):
    ran = cli("liquidity t.csv --by none --window 1s", t=TRADES.replace("A,9.98", "B,9.98"))
    assert ran.numbers("return_bps") == ran.numbers("volatility_bps") == [None, None]
    assert "unless --by has sym" in ran.err


def test_a_sample_of_a_day_is_refused(cli):
    ran = cli("liquidity t.csv --sample 1d", t=TRADES)
    assert (ran.code, "shorter than 1d" in ran.err) == (2, True)
