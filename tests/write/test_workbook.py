import datetime as dt
import zipfile
from pathlib import Path

import fastexcel
import polars as pl

from fincli.write import workbook

TRADES = "time,sym,price,size\n2024-03-25T13:30:00.123999Z,=1+1,2.5,1\n2024-03-25T13:31:00Z,7,3,1\n"


def written(*frames):
    parts = []
    workbook.write_workbook(iter(frames), parts.append)
    return b"".join(parts)


def test_cells_have_their_types(cli):
    assert cli("vwap t.csv --running --tz America/New_York -o r.xlsx", t=TRADES).code == 0
    rows = fastexcel.read_excel("r.xlsx").load_sheet(0).to_polars()
    first = (dt.datetime(2024, 3, 25, 9, 30, 0, 123_000), "=1+1", 2.5)
    assert rows.select("time", "sym", "vwap").row(0) == first
    with zipfile.ZipFile("r.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert b"<t>7</t>" in sheet


def test_what_a_cell_can_not_hold_is_text():
    frame = pl.DataFrame({"id": [2**62 + 1], "day": [dt.date(1850, 1, 2)], "x": [float("inf")]})
    rows = fastexcel.read_excel(written(frame)).load_sheet(0).to_polars()
    assert rows.row(0) == (str(2**62 + 1), "1850-01-02", "inf")


def test_the_bytes_depend_on_the_rows_alone():
    frame = pl.DataFrame({"n": [1, 2, 3], "day": [None, dt.date(2024, 1, 2), None]})
    assert written(frame) == written(frame[:1], frame[1:1], frame[1:])


def test_too_many_rows_leave_the_old_file(cli, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    Path("r.xlsx").write_text("old")
    assert cli("vwap t.csv --running -o r.xlsx", t=TRADES).fails(1, "Excel", ".parquet")
    assert Path("r.xlsx").read_text() == "old"
