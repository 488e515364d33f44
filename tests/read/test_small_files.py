"""More than 100 small files are read as one, which must never show in a result or a message."""

import gzip
import zipfile
from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest

from fincli.read.formats.table import Table

pytestmark = pytest.mark.thorough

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


def pack(path, text):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(text.encode()))
        return
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.csv", text)


def write_packed(ending):
    write("csv")
    for path in list(Path("parts").iterdir()):
        pack(path.with_suffix(ending), path.read_text())
        path.unlink()
    return Path(f"parts/{ODD:03}{ending}")


@pytest.mark.parametrize("ending", [".csv.gz", ".zip"])
def test_packed_files_are_read_as_one(cli, bundled, ending):
    write_packed(ending)
    assert_vwaps(cli(VWAP), TRADES)
    assert set(bundled) == {True}


@pytest.mark.parametrize("ending", [".csv.gz", ".zip"])
@pytest.mark.parametrize("harm", ["cut", "flipped"])
def test_a_damaged_file_among_many_is_named(cli, ending, harm):
    path = write_packed(ending)
    data = bytearray(path.read_bytes())
    data[60] ^= 0xFF * (harm == "flipped")
    path.write_bytes(data[:-12] if harm == "cut" else data)
    ran = cli(VWAP)
    assert ran.fails(1, path.name, "damaged or cut short"), ran


def write_days(symbols):
    """Binance's zips, which have no header, and the symbol only in their names."""
    Path("parts").mkdir()
    trades = [trade | {"sym": symbols[n // ROWS % 2]} for n, trade in enumerate(TRADES)]
    for day in range(FILES):
        own = list(enumerate(trades))[day * ROWS : (day + 1) * ROWS]
        rows = (
            f"{n + 1},{t['price']},{t['size']},{t['price'] * t['size']},{1709546400000 + n},True,True\n"
            for n, t in own
        )
        name = f"{symbols[day % 2]}-trades-2024-{1 + day // 28:02}-{1 + day % 28:02}.zip"
        pack(Path("parts", name), "".join(rows))
    return trades


def test_each_file_of_a_bundle_has_the_symbol_in_its_own_name(cli, bundled):
    trades = write_days(["ETHUSDT", "SOLUSDT"])
    ran = cli(VWAP)
    assert set(bundled) == {True}
    assert ran.texts("sym") == ["ETHUSDT", "SOLUSDT"]
    assert ran.numbers("volume") == [
        sum(trade["size"] for trade in trades if trade["sym"] == sym) for sym in ran.texts("sym")
    ]


@pytest.mark.parametrize("change", ["name", "venue"])
def test_a_vendor_s_file_of_another_kind_is_read_as_if_there_were_few(cli, monkeypatch, change):
    Path("parts").mkdir()
    for n in range(FILES):
        venue = "deribit,BTC-PERPETUAL" if (n, change) == (ODD, "venue") else "coinbase,ETH-EUR"
        kind = "liquidations" if (n, change) == (ODD, "name") else "trades"
        stamp = 1709546400_000_000 + n
        text = "exchange,symbol,timestamp,local_timestamp,id,side,price,amount\n"
        text += f"{venue},{stamp},{stamp},{n + 1},buy,3000.5,20\n"
        pack(Path(f"parts/{n:03}_{kind}_2024.csv.gz"), text)
    together = cli(VWAP)
    monkeypatch.setattr(Table, "bundle", lambda *_: None)
    assert together == cli(VWAP)
    assert change != "name" or together.fails(1, "liquidations")
