"""Numbers and rows that look like something else."""

import pytest


def test_32nds_are_read_where_they_are_certain(cli):
    ran = cli("vwap t.csv --running", t="price,size\n110-16+,1\n110'08,1'000\n")
    assert (ran.numbers("price"), ran.numbers("size")) == ([110.515625, 110.25], [1, 1000])


def test_a_third_digit_is_refused_unless_it_is_thousands(cli):
    ran = cli("vwap t.csv", t="price,size\n110'165,1\n")
    assert ran.fails(1, "32nds", "--no-decimal-comma")
    assert cli("vwap t.csv --no-decimal-comma").numbers("vwap") == [110165]
    assert cli("vwap t.csv", t="price,size\n1'234.50,1\n").numbers("vwap") == [1234.5]


@pytest.mark.parametrize(
    ("last", "is_total"),
    [("Total,11,6", True), ("TOTAL,11,6", True), ("ALL,33,6", True), ("TOTAL,11,5", False)],
)
def test_a_full_row_of_totals(cli, last, is_total):
    ran = cli("vwap t.csv", t=f"sym,price,size\nA,10,1\nA,11,2\nA,12,3\n{last}\n")
    assert (ran.texts("sym") == ["A"], "left out" in ran.err) == (is_total, is_total)
