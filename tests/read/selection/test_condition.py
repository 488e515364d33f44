"""Long conditions keep their meaning when they are regrouped."""

import polars as pl
import pytest

from fincli.errors import UsageError
from fincli.read.selection.condition import parse_condition

ROWS = pl.DataFrame({"n": range(100), "s": ["a or (b"] * 100})
EVEN = range(0, 100, 2)


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        (" or ".join(f"n = {n}" for n in range(0, 2000, 2)), EVEN),
        (" AND ".join(f"n <> {n + 1}" for n in EVEN), EVEN),
        (" or ".join(f"n > {n - 1} and not n > {n} and s = 'a or (b'" for n in EVEN), EVEN),
        (" and ".join(f"n not between {n + 1} and {n + 1}" for n in EVEN), EVEN),
        ("n < 9 and not (" + " or ".join(f"n = {n} -- or\n" for n in EVEN) + ")", [1, 3, 5, 7]),
    ],
    ids=["or", "and", "both", "between", "nested"],
)
def test_long_chains(typed, kept):
    assert ROWS.filter(parse_condition(typed).evaluate(ROWS))["n"].to_list() == list(kept)


def test_an_error_names_the_flag_and_what_was_typed():
    with pytest.raises(UsageError, match=r"--quotes-where '\(n = 0x1'"):
        parse_condition("(n = 0x1", "--quotes-where")
