import csv
import io
import json
import os
import stat
import subprocess
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fincli
from tests.support import FINCLI, SAMPLES, batches_of

TRADES = "time,sym,price,size\n2024-03-04T09:30:00.000000001Z,A,0.00001234,1\n2024-03-04T09:30:01Z,B,65000.5,2\n"


def with_symbols(*symbols):
    buffer = io.StringIO()
    csv.writer(buffer).writerows([("sym", "price", "size"), *((sym, -1, 1) for sym in symbols)])
    return buffer.getvalue()


@pytest.mark.parametrize("ending", ["csv", "tsv", "csv.gz", "parquet", "arrow", "jsonl"])
def test_what_is_written_reads_back(cli, ending):
    assert cli(f"vwap t.csv --running -o out.{ending}", t=TRADES).code == 0
    assert_frame_equal(
        *(fincli.vwap(path, running=True) for path in (f"out.{ending}", "t.csv")), check_exact=True
    )
    assert cli(f"vwap t.csv --running --sym none -o out.{ending}").code == 0
    assert ending == "jsonl" or fincli.vwap(f"out.{ending}").is_empty()


def test_json_markdown_and_format_over_ending(cli):
    cli("vwap t.csv --running -o out.csv --format json", t=TRADES)
    first = {
        "time": "2024-03-04T09:30:00.000000001Z",
        "sym": "A",
        "price": 1.234e-5,
        "size": 1,
        "vwap": 1.234e-5,
    }
    assert json.loads(Path("out.csv").read_text())[0] == first
    assert json.loads(cli("vwap t.csv --format json --sym none").out) == []
    lines = cli("vwap t.csv --format markdown", t=with_symbols("a|<b>")).out.splitlines()
    assert lines[1:] == ["| --- | --: | --: | --: | --: |", r"| a\|\<b\> | -1 | 1 | -1 | 1 |"]
    assert cli("vwap t.csv -o out.docx").fails(2, "--format")


def test_formulas_are_neutralised_and_real_symbols_are_not(cli):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "=cmd|' /C calc'!A0"]
    real = ["@ES", "^GSPC", "EURUSD=X", "BRK-B", "@", "@ TI", "-", "-1.5"]
    ran = cli("vwap t.csv --running", t=with_symbols(*formulas, *real))
    assert ran.texts("sym") == ["'" + text for text in formulas] + real
    assert set(ran.texts("price")) == {"-1"}
    assert [
        row["sym"] for row in json.loads(cli("vwap t.csv --running --format json").out)
    ] == formulas + real
    assert cli("vwap t.csv --by =x", t="=x,price,size\na,1,1\n").out.startswith("'=x,")


def test_markup_and_escapes_are_shown_literally(cli):
    table = cli(
        "vwap t.csv --format table", t=with_symbols("[red]A[/red]", "\x1b[2JB", ":smile:")
    ).out
    assert all(text in table for text in ("[red]A[/red]", r"\x1b[2JB", ":smile:"))
    assert cli("vwap '[bold]\x1b.csv'").fails(1, r"[bold]\x1b.csv")
    assert "\x1b" not in table + cli("inspect t.csv").out


def test_tables_align_decimals_and_cut_no_number(cli, monkeypatch):
    small, large = cli("vwap t.csv --format table", t=TRADES).out.splitlines()[2:]
    assert small.index("0.00001234") + 1 == large.index("65,000.5") + 6
    monkeypatch.setenv("COLUMNS", "40")
    lines = cli(f"spread {SAMPLES / 'quotes.parquet'} --format table").out.splitlines()
    assert max(map(len, lines)) <= 40
    assert all(word in " ".join(lines) for word in ("7,200 rows", "wmid", "187.24"))


def test_an_input_is_never_overwritten(cli):
    cli("vwap t.csv", t=TRADES)
    os.symlink("t.csv", "link.csv")
    for flags in ("-o t.csv", "-o link.csv", "-o s --state s"):
        assert cli(f"vwap t.csv {flags}").fails(2, "is also")
    assert Path("t.csv").read_text() == TRADES


@pytest.mark.parametrize("nameless", [True, False])
def test_a_file_is_replaced_whole_through_its_link_and_keeps_its_mode(cli, monkeypatch, nameless):
    if not nameless:
        monkeypatch.setattr("fincli.write.drafts._Replacing._open_nameless", lambda _: None)
    Path("real.csv").write_text("old")
    os.chmod("real.csv", 0o640)
    os.symlink("real.csv", "out.csv")
    with batches_of(1):
        assert (
            cli("vwap t.csv --running -o out.csv", t=TRADES + "2024-03-04T09:30:02Z,A,x,1\n").code
            == 1
        )
    assert Path("real.csv").read_text() == "old"
    cli("vwap t.csv -o out.csv", t=TRADES)
    assert Path("real.csv").read_text().startswith("sym,vwap")
    assert stat.S_IMODE(os.stat("real.csv").st_mode) == 0o640
    assert sorted(os.listdir()) == ["out.csv", "real.csv", "t.csv"]


@pytest.mark.thorough
def test_bytes_depend_neither_on_threads_nor_on_batches(cli):
    rows = pl.int_range(300_000, eager=True)
    trades = {
        "time": rows + 1_700_000_000,
        "sym": rows % 7,
        "price": rows.sqrt(),
        "size": (rows * rows % 101 + 1).log1p(),
    }
    pl.DataFrame(trades).write_parquet("t.parquet")
    for line in (
        "--rolling 1m -o out.parquet",
        "--rolling 1m -o out.arrow",
        "--window 1h --twap -o out.csv",
    ):
        out = Path(line.split()[-1])
        with batches_of(70_000):
            cli(f"vwap t.parquet {line}")
        first = out.read_bytes()
        for threads in "12":
            out.unlink()
            subprocess.run(
                [*FINCLI, "vwap", "t.parquet", *line.split()],
                env=os.environ | {"POLARS_MAX_THREADS": threads},
                check=True,
            )
            assert out.read_bytes() == first, (line, threads)
