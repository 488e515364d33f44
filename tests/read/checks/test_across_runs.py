"""Repeats and price steps are seen across batches, files and --state runs."""

import pytest

from tests.support import batches_of


def trades(ids, price=10):
    return "".join(f"{n},{1_709_560_800 + n},A,{price + n % 3 / 100},1\n" for n in ids)


HEAD = "trade_id,time,sym,price,size\n"


@pytest.mark.parametrize("rows", [3, 1_000])
def test_downloads_that_overlap(cli, rows):
    files = {"a": HEAD + trades(range(1, 41)), "b": HEAD + trades(range(31, 61))}
    with batches_of(rows):
        assert "keeps the first): 10 [repeated-rows]" in cli("vwap a.csv b.csv", **files).err
        assert cli("vwap a.csv b.csv --dedupe --strict").numbers("volume") == [60]


def test_a_later_run_knows_the_trades_of_an_earlier_one(cli):
    cli("vwap t.csv --state s --dedupe", t=HEAD + trades(range(1, 41)))
    later = cli("vwap t.csv --state s --dedupe", t=HEAD + trades([*range(1, 41), *range(31, 61)]))
    assert later.numbers("volume") == [60]


def test_a_step_between_two_runs_and_allow_may_change(cli):
    first = HEAD + trades(range(1, 9), 600)
    assert cli("vwap t.csv --state s --strict", t=first).code == 0
    grown = first + trades(range(9, 12), 6)
    assert cli("vwap t.csv --state s --strict", t=grown).fails(1, "[price-step]")
    assert cli("vwap t.csv --state s --strict --allow price-step").numbers("volume") == [11]
