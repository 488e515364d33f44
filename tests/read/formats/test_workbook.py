import datetime as dt
import gzip
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from fincli.read.vocabulary import limits

TRADES = [["price", "size"], [10, 1], [20, 3]]
DISPLAY = {dt.datetime: "d/m/yy h:mm", dt.date: "d-mmm", dt.time: "h:mm AM/PM"}


def save(path, options=None, **sheets):
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for at, cell in enumerate(cells):
                    if str(cell).startswith("#"):
                        sheet.write_formula(row, at, "=1/0", None, cell)
                    elif type(cell) in DISPLAY:
                        style = book.add_format({"num_format": DISPLAY[type(cell)]})
                        sheet.write(row, at, cell, style)
                    else:
                        sheet.write(row, at, cell)


def test_titles_and_totals_are_left_out(cli):
    rows = [[], [None, "Blotter"], [], [None, "sym", "price", "size"], [None, "A", 10, 1]]
    save("t.xlsx", Empty=[], Day=[*rows, [None, "A", 20, 3], [None, "Total", None, 4]])
    assert cli("vwap t.xlsx").numbers("vwap") == [17.5]


def test_a_sheet_is_chosen_by_name(cli):
    save("t.xlsx", Fills=TRADES, Old=[["price", "size"], [1, 1]])
    assert cli("vwap t.xlsx").fails(1, "Fills", "Old", "--sheet")
    assert cli("vwap t.xlsx --sheet Fils").fails(2, "Fills", "Old")
    ran = cli("vwap t.xlsx --sheet fills")
    assert (ran.numbers("vwap"), ran.err) == ([17.5], "")
    assert cli("vwap t.xlsx --sheet trades=Old").numbers("vwap") == [1]
    assert "--sheet" in cli("vwap t.csv --sheet Old", t="price,size\n1,1\n").err


@pytest.mark.parametrize("date_1904", [False, True])
def test_dates_and_times_keep_their_milliseconds(cli, date_1904):
    moment, options = dt.datetime(2024, 3, 25, 9, 30, 1, 7_000), {"date_1904": date_1904}
    one = [["time", "price", "size"], [moment, 1, 1]]
    two = [["date", "time", "price", "size"], [moment.date(), moment.time(), 1, 1]]
    save("t.xlsx", options, One=one, Two=two)
    for sheet in ("One", "Two"):
        ran = cli(f"vwap t.xlsx --running --sheet {sheet}")
        assert ran.texts("time") == ["2024-03-25T09:30:01.007"]


def test_ids_and_small_prices_keep_their_digits(cli):
    ids = ["007", "1.50", "12345678901234567891", 123456789012345]
    save("t.xlsx", S=[["sym", "price", "size"], *([sym, 1.23456789e-7, 1] for sym in ids)])
    ran = cli("vwap t.xlsx")
    assert (set(ran.texts("sym")), ran.err) == (set(map(str, ids)), "")
    assert ran.numbers("vwap") == [1.23456789e-7] * 4
    save("t.xlsx", S=[["sym", "price", "size"], [12345678901234567891, 1, 1]])
    assert cli("vwap t.xlsx").fails(1, "last digits are lost", "[odd-file]")
    save("t.xlsx", S=[["unused", "price", "size"], [12345678901234567891, 1, 1]])
    assert cli("vwap t.xlsx --strict").numbers("vwap") == [1]


def test_a_decimal_comma_applies_to_text_alone(cli):
    save("t.xlsx", S=[["price", "size"], [1.234, "2,5"]])
    assert cli("vwap t.xlsx --decimal-comma").numbers("vwap") == [1.234]
    assert cli("vwap t.xlsx").fails(1, "--decimal-comma")


def test_an_error_cell_is_named_with_its_row(cli):
    save("t.xlsx", Day=[[], ["Two\nlines"], *TRADES, ["#DIV/0!", 5]])
    assert cli("vwap t.xlsx").fails(1, "t.xlsx, sheet Day, row 6", "#DIV/0!")
    assert cli("vwap t.xlsx --skip-bad-rows").numbers("vwap") == [17.5]


def test_open_document(cli):
    def row(*cells):
        return "<table:table-row>" + "".join(cells) + "</table:table-row>"

    def cell(kind, attribute, value):
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    header = row(*(cell("string", "string-value", n) for n in ("date", "time", "price", "size")))
    when = cell("date", "date-value", "2024-03-25") + cell("time", "time-value", "PT09H30M01.5S")
    rows = header + row(when, cell("float", "value", 2.5) * 2)
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
    ran = cli("vwap t.ods --running")
    assert (ran.texts("time"), ran.numbers("vwap")) == (["2024-03-25T09:30:01.500"], [2.5])


def test_damaged_protected_and_huge_workbooks(cli, monkeypatch):
    save("t.xlsx", S=TRADES)
    whole = Path("t.xlsx").read_bytes()
    assert cli("vwap t.csv", t=gzip.compress(whole)).numbers("vwap") == [17.5]
    assert cli("vwap t.csv", t=whole[:-200]).fails(1, "t.csv", "damaged")
    locked = b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")
    assert cli("vwap t.csv", t=locked).fails(1, "t.csv", "password")
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD4000", 1)
    assert cli("vwap far.xlsx").fails(1, "stray cells")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", len(whole) + 1)
    assert cli("vwap t.xlsx").fails(1, "unpacks to more")
