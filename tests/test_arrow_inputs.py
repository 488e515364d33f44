"""Other libraries' tables as inputs."""

from datetime import datetime

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import fincli

TIMES = [datetime(2024, 3, 4, 9, 30), datetime(2024, 3, 4, 9, 45), datetime(2024, 3, 4, 10, 5)]
TRADES = {"time": TIMES, "sym": ["A"] * 3, "price": [10.0, 20.0, 30.0], "size": [3, 1, 2]}
KINDS = {
    "pandas": pd.DataFrame,
    "pandas by time": lambda c: pd.DataFrame(c).set_index("time"),
    "pandas by time, twice": lambda c: pd.DataFrame(c).set_index("time", drop=False),
    "pandas by nameless time": lambda c: pd.DataFrame(c).set_index("time").rename_axis(None),
    "pandas by symbol and time": lambda c: pd.DataFrame(c).set_index(["sym", "time"]),
    "pandas with stray row numbers": lambda c: pd.DataFrame(c, index=[7, 3, 5]),
    "pandas with categories": lambda c: pd.DataFrame(c).astype({"sym": "category"}),
    "pyarrow": pa.table,
    "a stream that is read once": lambda c: pa.table(c).to_reader(max_chunksize=1),
    "duckdb": lambda c: duckdb.from_arrow(pa.table(c)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_serves_as_either_input(kind):
    rows = fincli.vwap(KINDS[kind](TRADES), window="1h").select("sym", "vwap").rows()
    assert rows == [("A", 12.5), ("A", 30)]
    quotes = {"time": TIMES, "sym": ["A"] * 3, "bid": [9.0, 18, 27], "ask": [10.0, 20, 30]}
    paid = fincli.effective_spread(KINDS[kind](TRADES), quotes=KINDS[kind](quotes), quote_lag="0s")
    assert paid["effective_spread"].to_list() == [1, 2, 3]


def test_an_index_keeps_its_zone_and_the_frame_is_left_alone():
    trades = pd.DataFrame(TRADES).set_index("time").tz_localize("Asia/Tokyo")
    hours = fincli.vwap(trades, window="1h")["time"].dt.to_string("%H%z")
    assert hours.to_list() == ["09+0900", "10+0900"]
    assert list(trades.columns) == ["sym", "price", "size"]


def test_a_column_of_mixed_types_is_a_clear_error():
    with pytest.raises(fincli.DataError, match="can't be read as a table"):
        fincli.vwap(pd.DataFrame({"price": [1.0, "x"], "size": [1, 2]}))
