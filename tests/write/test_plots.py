import sys
from pathlib import Path

import polars as pl
import pytest
from matplotlib.figure import Figure

from fincli.contract.stream import Result
from fincli.declarations.charts import HeatMap, Lines
from fincli.write.pictures.axis import SIDE_COLOURS
from fincli.write.pictures.downsampling import X
from fincli.write.pictures.heat_map import heat_map
from fincli.write.pictures.lines import line as draw_line
from fincli.write.pictures.lines import lines
from fincli.write.pictures.thinning import Sketch
from tests.support import SAMPLES

pytestmark = pytest.mark.thorough

TRADES, QUOTES, BOOK, ORDERS = (
    SAMPLES / name for name in ("trades.parquet", "quotes.parquet", "book.parquet", "orders.csv")
)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"vwap {TRADES} --window 1m", ["volume", "America/New_York"]),
        (f"vwap {TRADES}", ["price", "187.1"]),
        (f"spread {QUOTES}", ["spread (bps)", "spread_bps, mean", "min to max"]),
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
    monkeypatch.delitem(sys.modules, "fincli.write.pictures.plots", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert cli(f"vwap {TRADES} --plot p.png").fails(1, ".[plot]")


def sketched(chart, frame, groups=(), batch=100_000):
    sketch = Sketch(chart)
    watched = sketch.watch(Result(frame.iter_slices(batch), list(groups), True))
    assert sum(part.height for part in watched) == frame.height
    return sketch.frame


def test_thinning_keeps_spikes():
    values = pl.zeros(1_000_000, eager=True).scatter([123_457, 876_543], [9.0, -7.0])
    points = sketched(Lines("", ("y",), ""), pl.DataFrame({"y": values}))
    assert points.height < 1_000
    # Slivers of 2,048 rows: the 61st and the 429th.
    assert points.filter(pl.col("y") != 0).select("~x", "y~least", "y", "y~most").rows() == [
        (60 * 2048, 0, 9 / 2048, 9),
        (428 * 2048, -7, -7 / 2048, 0),
    ]


@pytest.mark.parametrize("batch", [700, 20_000])
def test_a_sliver_has_the_mean_and_extremes_of_its_rows_in_any_order(batch):
    at = pl.int_range(20_000).shuffle(seed=1)
    rows = pl.select(time=at.cast(pl.Datetime("ms")), y=pl.when(at % 11 > 0).then(at**2 % 97))
    rows = rows.with_columns(sym=pl.col("time").to_physical() // 15_000)
    points = sketched(Lines("", ("y",), ""), rows, ["sym"], batch).filter(~pl.col("~pause"))
    for sym in (0, 1):
        drawn = points.filter(pl.col("~panel") == str(sym))
        slivers = rows.filter(sym=sym).sort("time").join_asof(drawn, left_on="time", right_on="~x")
        y = pl.col("y")
        expected = slivers.group_by("~x").agg(a=y.min(), b=y.mean(), c=y.max()).sort("~x")
        assert 40 < drawn.height <= 720
        assert drawn.select("y~least", "y", "y~most").to_numpy() == pytest.approx(
            expected.drop("~x").to_numpy()
        )


def test_the_last_value_stands_through_a_pause_but_no_line_crosses_a_night():
    times = pl.Series([*range(2_000), 9_000, 90_000]) * 1_000
    rows = pl.DataFrame({"time": times.cast(pl.Datetime("ms")), "y": [1.0] * 1_999 + [5, 2, 3]})
    axes = Figure().add_subplot()
    draw_line(axes, sketched(Lines("", ("y",), ""), rows), "y", "y", color="black")
    assert str(axes.lines[0].get_ydata()[-6:].tolist()) == "[5.0, 2.0, 2.0, nan, 3.0, 3.0]"


def test_a_cumulative_line_runs_on_across_batches():
    rows = pl.DataFrame({"y": [1.0, None, -3, 5]})
    assert sketched(Lines("", ("y",), "", cumulative=True), rows, batch=2)["y"].to_list() == [
        1,
        1,
        -2,
        3,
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


def test_a_lone_row_shows_its_band_and_bids_keep_their_colour():
    axes, colours = Figure().add_subplot(), {}
    chart = Lines("", ("vwap",), "", apart=("side",), bands=("lower_", "upper_"))
    rows = pl.DataFrame({"side": ["ask", "bid"], "vwap": 5.0, "lower_2": 3.0, "upper_2": 7.0})
    lines(axes, chart, rows.with_columns(pl.lit(1).alias(X)), colours)
    assert colours == SIDE_COLOURS
    assert axes.collections[-1].get_segments()[0].tolist() == [[1, 3], [1, 7]]


def test_nights_take_next_to_none_of_the_axis():
    from matplotlib.figure import Figure

    from fincli.write.pictures.axis import X, label_across, places

    times = pl.Series(
        [
            f"2024-03-0{day} {hour}:{minute}0"
            for day in (4, 5)
            for hour in range(10, 16)
            for minute in range(6)
        ]
    )
    rows, axes = times.str.to_datetime().to_frame(X), Figure().add_subplot()
    label_across(axes, rows)
    edges = pl.Series([f"2024-03-0{day} {hour}:00" for day in (4, 5) for hour in (10, 16)])
    points = [(x, 0) for x in places(edges.str.to_datetime())]
    first, close, reopening, last = axes.transData.transform(points)[:, 0]
    assert 0 < (reopening - close) / (last - first) < 0.02
    assert len(axes.patches) == 1
