import datetime as dt
import inspect
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fincli
from tests import make_sample_data
from tests.support import SAMPLES

TRADES = SAMPLES / "trades.parquet"


def test_paths_frames_and_python_values_are_taken():
    expected = fincli.vwap(str(TRADES), window="5m", sym="ACME,BOLT", start="2024-03-04T10:00")
    options = {
        "window": dt.timedelta(minutes=5),
        "sym": {"ACME", "BOLT"},
        "tz": ZoneInfo("America/New_York"),
        "day_start": dt.time(17),
        "start": dt.datetime(2024, 3, 4, 10),
    }
    renamed = pl.read_parquet(TRADES).rename({"price": "x"})
    assert expected.height == 12
    assert_frame_equal(fincli.vwap([TRADES], **options), expected)
    assert_frame_equal(fincli.vwap(pl.scan_parquet(TRADES), **options), expected)
    assert_frame_equal(fincli.vwap(renamed, col={"price": "x"}, **options), expected)


def test_the_nanoseconds_of_a_pandas_timedelta_count():
    class Timedelta(dt.timedelta):
        nanoseconds = 1

    quotes = pl.DataFrame({"time": ["09:30:00", "09:30:01"], "bid": [1, 5], "ask": [3, 7]})
    trade = pl.DataFrame({"time": ["09:30:01"], "price": [3]})
    assert fincli.effective_spread(trade, quotes=quotes, quote_lag=Timedelta())["mid"][0] == 2


def test_errors_and_warnings_are_our_own():
    with pytest.raises(fincli.DataError, match="no such file"):
        fincli.vwap("missing.csv")
    with pytest.raises(fincli.UsageError, match="Did you mean 'window'"):
        fincli.vwap(TRADES, windw="1m")
    with pytest.raises(fincli.UsageError, match="quotes"):
        fincli.tca(TRADES)
    with pytest.raises(fincli.UsageError, match="not 5"):
        fincli.vwap(5)
    with pytest.warns(fincli.FincliWarning, match="0 or less: 1") as caught:
        fincli.vwap(pl.DataFrame({"price": [1], "size": [0]}))
    assert caught[0].filename == __file__


def test_functions_describe_themselves():
    assert "rolling" in inspect.signature(fincli.vwap).parameters
    assert all(getattr(fincli, name).__doc__ for name in fincli.__all__)


def test_the_samples_are_what_their_generator_makes():
    for name, table in make_sample_data.tables().items():
        if name.endswith(".parquet"):
            assert_frame_equal(pl.read_parquet(SAMPLES / name), table)
        else:
            timeless = pl.exclude("time")
            assert_frame_equal(pl.read_csv(SAMPLES / name).select(timeless), table.select(timeless))
    assert sum(path.stat().st_size for path in SAMPLES.iterdir()) < 2_000_000


@pytest.mark.parametrize(("option", "hint"), [("state", "the command"), ("output", "write_csv")])
def test_a_flag_that_only_commands_have_is_not_taken_for_a_typo(option, hint):
    with pytest.raises(fincli.UsageError, match=hint):
        fincli.vwap("trades.csv", **{option: "x"})
