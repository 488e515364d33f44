import math
from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.metrics.test_vwap_properties import vwap
from tests.oracle import trades as oracle
from tests.oracle.common import in_order
from tests.support import (
    ODDITIES_OF_DRAWN_TRADES,
    assert_matches,
    batch_sizes,
    batches_of,
    decimals,
    examples,
    ticks,
    trade_rows,
    trades_frame,
)

groupings = st.sampled_from([["sym"], ["sym"], []])
sided_rows = trade_rows(side=st.sampled_from([1, -1, None]))
BARS = [("trades", "1"), ("trades", "3"), ("volume", "0.8"), ("volume", "3000"), ("notional", "25")]
fewer = examples(1 / 2)


def computed(rows, batch, by, *, sided=True, **options):
    frame = trades_frame(rows, **({"side": pl.Int64} if sided else {}))
    with batches_of(batch):
        return vwap(frame, by=by or "none", bands=2, flow=True, signed_sizes=False, **options)


def only(frame, expected):
    return frame, [{k: v for k, v in row.items() if k in frame.columns} for row in expected]


@fewer
@given(sided_rows, batch_sizes, groupings, st.sampled_from([None, 5]), st.booleans())
def test_totals_and_buckets(rows, batch, by, window, sided):
    told = rows if sided else oracle.with_ticks(in_order(rows, ["sym"]))
    result = computed(rows, batch, by, sided=sided, window=window and f"{window}s")
    assert_matches(*only(result, oracle.totals(told, by, window, oracle.more)))


@fewer
@given(
    sided_rows,
    batch_sizes,
    groupings,
    st.sampled_from([{}, {"window": 5}, {"ticks": 2}, {"rolling": 4}]),
    st.booleans(),
)
def test_running_and_moving(rows, batch, by, mode, sided):
    told = rows if sided else oracle.with_ticks(in_order(rows, by))
    options = {name: n if name == "ticks" else f"{n}s" for name, n in mode.items()}
    result = computed(rows, batch, by, sided=sided, running=not mode or "window" in mode, **options)
    assert_matches(*only(result, oracle.cumulative(told, by, **mode, extra=oracle.more)))


@fewer
@given(sided_rows, batch_sizes, groupings, st.sampled_from(BARS))
def test_bars(rows, batch, by, bar):
    result = computed(rows, batch, by, bar="=".join(bar), twap=True, ohlc=True)
    assert_matches(result, oracle.bars(rows, by, bar[0], Fraction(bar[1]), oracle.more))


@fewer
@given(
    ticks(price=decimals(10**7, 10**7 + 2, 2), size=decimals(1, 10**9, 5), side=st.just(1)),
    batch_sizes,
)
def test_a_small_deviation_of_a_large_price_keeps_its_digits(rows, batch):
    expected = oracle.cumulative(rows, ["sym"], ticks=3, extra=oracle.more)
    for found, row in zip(computed(rows, batch, ["sym"], ticks=3)["stdev"], expected, strict=True):
        assert math.isclose(found**2, row["stdev"] ** 2, rel_tol=1e-13, abs_tol=1e-20)
        assert (found == 0) == (row["stdev"] == 0)


@pytest.mark.parametrize("price", [0.1, 1 / 3, 1.2345e-8, 100_000.01, -37.63, 9.87654321e11])
def test_a_constant_price_has_no_deviation_once_others_have_left(price):
    sizes = [10.0 ** (n % 17 - 8) * (n + 1) / 7 for n in range(500)]
    frame = pl.DataFrame({"price": [3e9, 1e-7] + [price] * 498, "size": sizes})
    moving = fincli.vwap(frame, ticks="5,400", bands=1, allow="price-step")
    assert moving["stdev_5"][6:].to_list() == [0] * 494
    assert moving["upper_1_400"][401:].equals(moving["vwap_400"][401:])
    assert fincli.vwap(frame[2:], bands=1)["stdev"].to_list() == [0]


@pytest.mark.parametrize("mode", ["--bar volume=2.5 --ohlc --twap", "--window 5s", "--ticks 3"])
@pytest.mark.hypothesis
def test_any_split_into_runs_gives_the_rows_of_one_run(cli, mode):
    @examples(1 / 8)
    @given(trade_rows(), st.lists(st.integers(0, 700), min_size=1, max_size=2))
    def check(rows, cuts):
        by_time = sorted({row["time"]: row for row in rows}.values(), key=lambda row: row["time"])
        text, line = trades_frame(by_time).write_csv(), f"vwap t.csv {mode} --bands 2 --flow"
        line += f" --allow {ODDITIES_OF_DRAWN_TRADES}"
        Path("s").unlink(missing_ok=True)
        runs = [cli(f"{line} --state s", t=text[:cut]).rows for cut in [*sorted(cuts), len(text)]]
        latest = {(row["sym"], row["time"]): row for run in runs for row in run}
        assert latest == {(row["sym"], row["time"]): row for row in cli(line).rows}

    check()


def test_an_unfinished_bar_is_shown_again_only_when_it_grows(cli):
    text, line = (
        "sym,price,size\nA,10,0.1\nB,5,0.1\n",
        "vwap t.csv --bar volume=0.8 --ohlc --state s",
    )
    assert cli(line, t=text).numbers("volume") == [0.1, 0.1]
    ran = cli(line, t=(text := text + "A,20,0.7\nA,30,0.2\n"))
    assert (ran.numbers("volume"), ran.numbers("open")) == ([0.8, 0.2], [10, 30])
    assert ran.numbers("close") == [20, 30]
    assert cli(line).rows == []
    size = Path("s").stat().st_size
    assert len(cli(line, t=text + "A,30,1\n" * 2_000).rows) == 2_000
    assert Path("s").stat().st_size < size + 100


def test_each_trade_gets_its_group_s_bands_and_flow(cli):
    ran = cli("vwap t.csv --per-trade --bands 2 --flow", t="price,size\n10,4\n20,1\n")
    assert (ran.numbers("upper_2"), ran.numbers("delta")) == ([20, 20], [1, 1])
    assert "tick rule" in ran.err


@pytest.mark.parametrize("sides", [("up", "down"), ("0", "1")])
def test_a_strange_side_has_a_remedy(cli, sides):
    text = "price,size,side\n10,4,{}\n9,1,{}\n".format(*sides)
    assert cli("vwap t.csv --flow", t=text).fails(1, "--col trades.side=")
    assert cli("vwap t.csv --flow --col trades.side=").numbers("delta") == [-1]


@pytest.mark.parametrize(
    "flags",
    [
        "--bar 5m",
        "--bar trades=1.5",
        "--bar volume=0",
        "--bar volume=5 --window 1m",
        "--bar volume=5 --running",
        "--bands 0",
        "--bands x",
    ],
)
def test_what_has_no_meaning_is_refused(cli, flags):
    assert cli(f"vwap t.csv {flags}", t="price,size\n1,1\n").fails(2, flags.split()[0])


@pytest.mark.parametrize("mode", ["", "--ticks 2,3"])
def test_bands_are_drawn(cli, mode):
    assert (
        cli(f"vwap t.csv {mode} --bands 2 --flow --plot p.svg", t="price,size\n10,4\n9,1\n").code
        == 0
    )
    assert "± 2 stdev" in Path("p.svg").read_text()
