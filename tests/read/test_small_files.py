"""More than 100 small files are read as one, which must never show in a result or a message."""

from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest

from fincli.read.formats.table import Table

FILES, ROWS, ODD = 120, 3, 77
TRADES = [
    {"time": f"2024-03-04T10:{n // 60:02}:{n % 60:02}", "sym": "AB"[n % 2], "price": 10 + n % 17 / 4, "size": 1 + n % 7}
    for n in range(FILES * ROWS)
]  # fmt: skip
VWAP = "vwap parts/* --by sym"


def write(form, change=lambda frame: frame):
    """The trades as many files, of which one is changed. Gives that one's path."""
    Path("parts").mkdir()
    for n, part in enumerate(pl.DataFrame(TRADES).iter_slices(ROWS)):
        getattr(change(part) if n == ODD else part, f"write_{form}")(f"parts/{n:03}.{form}")
    return Path(f"parts/{ODD:03}.{form}")


def assert_vwaps(ran, trades):
    expected = {}
    for sym in "AB":
        own = [trade for trade in trades if trade["sym"] == sym]
        money = sum(Fraction(trade["price"]) * trade["size"] for trade in own)
        expected[sym] = float(money / sum(trade["size"] for trade in own))
    found = dict(zip(ran.texts("sym"), ran.numbers("vwap"), strict=True))
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.fixture
def bundled(monkeypatch):
    """For each bundle tried, whether it was read as one."""
    outcomes, bundle = [], Table.bundle

    def watched(*arguments):
        frame = bundle(*arguments)
        outcomes.append(frame is not None)
        return frame

    monkeypatch.setattr(Table, "bundle", watched)
    return outcomes


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_many_files_give_what_one_does(cli, bundled, form):
    write(form)
    assert_vwaps(cli(VWAP), TRADES)
    assert set(bundled) == {True}
    one = cli("vwap t.csv --by sym --rolling 10s", t=pl.DataFrame(TRADES).write_csv())
    assert cli(f"{VWAP} --rolling 10s").rows == one.rows


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.select("time", "sym", "size", "price"),
        lambda frame: frame.select(pl.lit("X").alias("note"), pl.all()),
        lambda frame: frame.cast({"size": pl.Float64}),
    ],
    ids=["reordered", "another column", "another type"],
)
def test_one_file_may_be_laid_out_differently(cli, bundled, form, change):
    write(form, change)
    assert_vwaps(cli(VWAP), TRADES)
    assert bundled


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_one_file_may_have_no_rows(cli, form):
    write(form, pl.DataFrame.clear)
    assert_vwaps(cli(VWAP), TRADES[: ODD * ROWS] + TRADES[(ODD + 1) * ROWS :])


@pytest.mark.parametrize(
    ("form", "column", "place"),
    [("csv", "price", "line 3"), ("csv", "time", "line 3"), ("parquet", "time", "row 2")],
)
def test_a_bad_row_is_placed_in_its_own_file(cli, bundled, form, column, place):
    def spoil(frame):
        return frame.with_columns(frame[column].cast(pl.String).scatter(1, "oops"))

    path = write(form, spoil)
    command = f"{VWAP} --window 1h"  # so that times are read
    ran = cli(command)
    assert ran.fails(1, f"{path.name}, {place}", "oops"), ran
    assert bundled
    bad = ODD * ROWS + 1
    assert_vwaps(cli(f"{command} --skip-bad-rows"), TRADES[:bad] + TRADES[bad + 1 :])
