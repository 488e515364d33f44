"""A merged range keeps its value in its top left cell alone."""

import zipfile

import pytest
import xlsxwriter

from fincli.read.formats.merged_cells import merges_in


def save(rows, merges, top=0, left=0):
    with xlsxwriter.Workbook("t.xlsx") as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet("Fills & more")
        for row, column, last_row, last_column in merges:
            sheet.merge_range(top + row, left + column, top + last_row, left + last_column, "")
        for number, row in enumerate(rows):
            sheet.write_row(top + number, left, row)


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 2)])
def test_each_row_has_the_symbol_and_price_of_its_range(cli, top, left):
    rows = [
        ["Fills"],
        ["sym", "price", "size"],
        ["A", 10, 1],
        [None, None, 2],
        ["B", 20, 1],
        [None, 21, 3],
    ]
    save(rows, [(0, 0, 0, 2), (2, 0, 3, 0), (2, 1, 3, 1), (4, 0, 5, 0)], top, left)
    ran = cli("vwap t.xlsx --strict")
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([10, 20.75], [3, 4])


def test_a_trade_that_is_two_rows_high_counts_once(cli):
    save(
        [["sym", "price", "size"], ["A", 10, 1], [], ["A", 10, 2]], [(1, n, 2, n) for n in range(3)]
    )
    assert cli("vwap t.xlsx").numbers("volume") == [3]


def test_a_size_of_several_rows_is_refused(cli):
    save([["price", "size"], [10, 5], [11]], [(1, 1, 2, 1)])
    assert cli("vwap t.xlsx").fails(1, "merged over rows 2 to 3")


def test_the_ranges_of_an_open_document(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.ods", "w") as book:
        book.writestr(
            "content.xml",
            '<a xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><t:table t:name="S">'
            '<t:table-row t:number-rows-repeated="2"/><t:table-row>'
            '<t:table-cell t:number-columns-repeated="3"/><t:table-cell t:number-rows-spanned="4"/>'
            "</t:table-row></t:table></a>",
        )
    assert merges_in(path.read_bytes(), "S") == [(3, 2, 5)]
