import sys
from pathlib import Path

import polars as pl
import pytest
from matplotlib.figure import Figure

from fincli.charts import HeatMap, Lines
from fincli.stream import Result
from fincli.write.heat_map import heat_map
from fincli.write.thinning import Sketch
from tests.support import SAMPLES

TRADES, QUOTES, BOOK, ORDERS = (
    SAMPLES / name for name in ("trades.parquet", "quotes.parquet", "book.parquet", "orders.csv")
)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"vwap {TRADES} --window 1m", ["volume", "America/New_York"]),
        (f"vwap {TRADES}", ["price", "187.1"]),
        (f"spread {QUOTES}", ["spread (bps)"]),
        (f"l2price {BOOK} --size 100,5000", ["order size"]),
        (f"l2price {BOOK} --size 5000 --side buy", ["order of 5000"]),
        (f"depth {BOOK} --per-level", ["cumulative size"]),
        (f"imbalance {BOOK} --window 1m", ["imbalance"]),
        (f"fading-detect {BOOK}", ["resting size", "bid drop"]),
        (f"num-spreads {ORDERS} --quotes {QUOTES}", ["signed spreads"]),
        (f"tca {ORDERS} --quotes {QUOTES} --horizon 1s,1m", ["horizon"]),
        (f"effective-spread {TRADES} --quotes {QUOTES}", ["effective spread (bps)"]),
    ],
    ids=range(11),
)
def test_every_command_draws_beside_its_output(cli, line, words):
    assert cli(f"{line} --plot p.svg").out == cli(line).out
    assert all(word in Path("p.svg").read_text() for word in ["ACME", *words])
    assert cli(f"{line} --sym none --plot p.svg").code == 0


def test_formats_and_text_that_looks_like_maths(cli):
    trades = "time,sym,price,size\n" + "".join(f"09:30:00,$\\bad{n}$,1,1\n" for n in range(8))
    for ending, mark in [
        ("png", b"PNG"),
        ("pdf", b"%PDF"),
        ("svg", b"$\\bad0$"),
        ("svg", b"first 6"),
    ]:
        cli(f"vwap t.csv --running --plot p.{ending}", t=trades)
        assert mark in Path(f"p.{ending}").read_bytes()
    assert cli("vwap t.csv --plot p.gif").fails(2, ".png")


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "fincli.write.plots", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert cli(f"vwap {TRADES} --plot p.png").fails(1, ".[plot]")


def test_thinning_keeps_spikes():
    values = pl.zeros(1_000_000, eager=True).scatter([123_457, 876_543], [9.0, -7.0])
    sketch = Sketch(Lines("", ("y",), ""))
    frames = pl.DataFrame({"y": values}).iter_slices(100_000)
    assert sum(frame.height for frame in sketch.watch(Result(frames, [], True))) == 1_000_000
    assert sketch.frame.height < 10_000
    assert sketch.frame.filter(pl.col("y") != 0).select("~x", "y").rows() == [
        (123_458, 9),
        (876_544, -7),
    ]


def test_a_book_is_drawn_as_a_heat_map(cli):
    line = f"book {SAMPLES / 'updates.parquet'} --layout updates"
    assert cli(f"{line} --plot p.svg").out == cli(line).out
    assert all(word in Path("p.svg").read_text() for word in ["BOLT", "ask size", "best bid"])
    cli(f"{line} --sym none --plot p.svg")
    assert "no rows" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    "quotes", ["bid,ask\n1,2\n", "time,bid,bid_size,ask,ask_size\n09:30:00,0.5,3,,\n"]
)
def test_a_heat_map_needs_no_time_size_or_second_side(cli, quotes):
    assert cli("book q.csv --plot p.svg", q=quotes).code == 0
    assert "best bid" in Path("p.svg").read_text()


def test_a_heat_map_has_each_size_at_its_price_for_as_long_as_it_stood():
    rows = pl.DataFrame(
        {"bid1": [10.0, 11], "bid_size1": [5.0, 7], "ask1": [12.0, 12], "ask_size1": [1.0, 2]}
    )
    axes = Figure().add_subplot()
    heat_map(axes, pl.Series([0, 100]).to_numpy(), rows)
    bids, asks = (image.get_array().filled(0) for image in axes.images)
    assert axes.images[0].get_extent() == [0, 101, 9.5, 12.5]
    assert [bids[:, at].tolist() for at in (0, 980, -1)] == [[5, 0, 0], [5, 0, 0], [0, 7, 0]]
    assert [asks[:, at].tolist() for at in (0, -1)] == [[0, 0, 1], [0, 0, 2]]


def test_a_long_book_is_thinned():
    prices = pl.int_range(300_000, eager=True) % 7
    frames = pl.DataFrame({"bid1": prices, "ask1": prices + 1}).iter_slices(50_000)
    sketch = Sketch(HeatMap(""))
    assert sum(frame.height for frame in sketch.watch(Result(frames, [], True))) == 300_000
    assert (sketch.frame.height < 10_000, sketch.frame["~x"].max()) == (True, 300_000)
