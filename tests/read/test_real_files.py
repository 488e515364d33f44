"""Vendors' own files, where a `shared` folder beside the checkout has them."""

import json
import re

import pytest

import fincli
from tests.support import REAL, needs_real_files

pytestmark = pytest.mark.thorough

FILES = sorted(path for path in REAL.glob("*/**/*") if path.is_file())
_OF_TRADES = ("vwap", "effective-spread", "liquidity")
STOPS = {
    "test_data.mbo.v3.dbn": ("feed-gap", "odd-events"),  # two events from the midst of a day
    "sec_bhavdata_full_01012024.csv": ("mixed-instruments",),  # shares and bonds under one symbol
    "small_SPLITS_US_ALL_BBO_Z_20180730": ("mixed-venues", "lot-size"),
    "data_multi_account.csv": ("negative-sizes",),
}


@needs_real_files
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_real_files_work_with_the_commands_that_fit(cli, path):
    found = json.loads(cli(f"inspect {path} --format json").out)
    commands = found["commands"]
    assert commands
    quotes = "time,bid,ask\n"
    for command in commands:
        flags = {"l2price": "--size 1"}.get(command, "")
        if command in ("num-spreads", "tca", "fills", "report", "effective-spread"):
            flags = f"--quotes q.csv --sym '{next(filter(None, found['symbols']), 'any')}'"
        has_no_trade = ".mbo." in path.name and command in _OF_TRADES
        is_tiny = "mbp-10" in path.name or path.name.startswith("test_data.mbo")
        has_no_trade |= "stuffing" in path.name and command in _OF_TRADES
        is_tiny |= path.name.startswith("esh4") and command == "activity"  # only a snapshot
        may_be_empty = command in ("fading-detect", "fills", "surveil") or has_no_trade or is_tiny
        ran = cli(f"{command} {path} {flags}", q=quotes)
        if ran.code:  # with no quotes, no order can be judged
            stops = ",".join(re.findall(r"--allow ([a-z-]+)", ran.err))
            assert set(stops.split(",")) <= {"no-quote", *STOPS.get(path.name, ())}, ran.err
            ran = cli(f"{command} {path} {flags} --allow {stops}")
        assert ran.code == 0, ran.err
        assert ran.out.count("\n") > 1 or may_be_empty


@needs_real_files
def test_the_effective_spread_that_highfrequency_publishes():
    folder = REAL / "highfrequency"
    result = fincli.effective_spread(
        folder / "sampleTData.csv",
        quotes=folder / "sampleQData.parquet",
        window="all",
        weight="equal",
        quote_lag="0",  # as that package matches them
    )
    assert result["effective_spread"][0] == pytest.approx(0.0211609933, rel=1e-8)
