import sys
from pathlib import Path

import polars as pl
import pytest

from fincli.charts import Lines
from fincli.stream import Result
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
