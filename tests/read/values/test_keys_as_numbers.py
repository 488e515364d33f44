"""--by takes numbers as numbers, and ids as they are written."""

import random
import shutil
from pathlib import Path

import polars as pl
import pytest

from fincli.contract.stream import KEY
from fincli.engine import sizes
from fincli.engine.sorter import Sorter

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize(
    ("header", "cells", "groups"),
    [
        ("price", "10.0 9.50 10 10.00", {"9.5": 1, "10": 3}),
        ("price", "999,50 1.000 1000,00", {"999.5": 1, "1000": 2}),
        ("price", "$10.00 $9.50 $10", {"9.5": 1, "10": 2}),
        ("price;strike", "1.5;10.0 1.5;-2 1.5;10 1.5;-11", {"-11": 1, "-2": 1, "10": 2}),
        (
            "price;desk",
            "1;100 1;007 1;7 1;07.0 1;A",
            {"007": 1, "07.0": 1, "7": 1, "100": 1, "A": 1},
        ),
    ],
)
def test_groups_and_their_order(cli, header, cells, groups):
    by = header.rpartition(";")[2]
    text = f"size;{header}\n" + "".join(f"1;{cell}\n" for cell in cells.split())
    ran = cli(f"vwap t.csv --by {by}", t=text)
    assert list(zip(ran.texts(by), ran.numbers("volume"), strict=True)) == list(groups.items())


def test_a_sort_that_spills_has_the_same_order(monkeypatch):
    monkeypatch.setattr(sizes, "SORT_ROWS", 8)
    monkeypatch.setattr(sizes, "SPILL_ROWS", 2)
    monkeypatch.setattr(sizes, "rows_for", lambda width: 4)
    names = ["", *map(str, range(-12, 30)), "A", "B"]
    frame = pl.DataFrame({"@desk": random.Random(1).sample(names, len(names))}, {"@desk": KEY})
    assert pl.concat(Sorter(["@desk"]).take(frame.iter_slices(4)))["@desk"].to_list() == names


def test_an_earlier_states_spellings_are_merged(cli):
    """Both states have trades of 1 at 10.0, 20 at 10.00 and 300 at 9.50."""
    text = "time,sym,price,size\n09:31:00,A,10,4000\n09:31:01,A,9.5,50000\n"
    shutil.copy(FIXTURES / "format-3-prices.state", "s")
    assert cli("vwap t.csv --by price --state s", t=text).numbers("volume") == [50300, 4021]
    shutil.copy(FIXTURES / "format-3-running-prices.state", "s")
    assert cli("vwap t.csv --by price --running --state s").fails(1, "as two series")
