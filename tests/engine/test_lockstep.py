from unittest.mock import patch

import polars as pl
import pytest

import fincli
from fincli.engine.attempt import Attempt
from tests.support import DAY, MONDAY, batches_of


def ticks(order, **columns):
    """Two symbols at noon and a second before midnight on two days."""
    seconds = [MONDAY + day * DAY + second for day in (0, 1) for second in (DAY // 2, DAY - 1)]
    rows = pl.DataFrame({"time": seconds * 2, "sym": list("AAAABBBB"), **columns})
    return rows.sort(pl.col("time") // DAY if key == "day" else key for key in order)


def spreads(order, **options):
    mids = [10.0, 11, 12, 13, 20, 21, 22, 23]
    trades = ticks(order, price=[mid + 0.5 for mid in mids])
    quotes = ticks(order, bid=[mid - 1 for mid in mids], ask=[mid + 1 for mid in mids])
    with batches_of(2):
        result = fincli.effective_spread(trades, quotes=quotes, **options)
    assert result["price"].equals(trades["price"])
    return result


@pytest.mark.parametrize("order", [["time"], ["sym", "time"], ["day", "sym", "time"]])
def test_inputs_in_the_same_order_are_not_sorted(order):
    with patch.object(Attempt, "_sort", side_effect=AssertionError):
        assert spreads(order)["effective_spread"].to_list() == [1] * 8


def test_a_horizon_may_reach_into_the_next_days_rows():
    result = spreads(["day", "sym", "time"], horizon="13h").sort("sym", "time")
    # From the first noon it ends in the night, past one day's last quote and before the next's.
    assert result["price_impact_13h"].to_list() == [None, 2, None, None] * 2
