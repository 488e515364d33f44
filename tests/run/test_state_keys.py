"""The keys of a state's carry and memory are part of its format."""

import re
from pathlib import Path

import pytest

from fincli.contract.state_keys import Carried, Remembered
from fincli.run import state_file

FIXTURES = Path(__file__).parents[1] / "fixtures"
# That one is refused, since it holds one series as two.
STORED_STATES = sorted({*FIXTURES.glob("*.state")} - {FIXTURES / "format-3-running-prices.state"})


@pytest.mark.parametrize("keys", [Carried, Remembered])
def test_keys_are_distinct_and_in_snake_case(keys):
    assert len(keys) == len(keys.__members__)
    assert [key for key in keys if not re.fullmatch("[a-z]+(_[a-z]+)*", key)] == []


@pytest.mark.parametrize("path", STORED_STATES, ids=lambda path: path.stem)
def test_older_formats_open_with_declared_keys(path):
    stored = state_file.decode(path.name, path.read_bytes())
    carried = {re.sub(":.*|(?<=window)_.*", "", key) for key in stored.carry}
    assert Carried.NO_ROWS in carried
    assert carried <= set(Carried)
    assert {key.partition(":")[0] for key in stored.memory} <= set(Remembered)
