"""Twenty sound files for each check that can stop a run: four kinds, in five lengths.

Only the shortest are run, unless FINCLI_SOUND_FILES=all.
"""

import os

import pytest

from fincli.contract.verdicts import VERDICTS, Verdict
from tests.read.checks.sound import of_orders, of_quotes, of_runs, of_trades
from tests.read.checks.sound.market import Market, as_csv

pytestmark = pytest.mark.thorough

STOPPING = sorted({case.partition("/")[0] for case, own in VERDICTS.items() if own is Verdict.STOP})
LENGTHS = (20, 8, 60, 150, 500) if os.environ.get("FINCLI_SOUND_FILES") == "all" else (20,)
ACROSS_RUNS = ("revised-fills", "rewritten-file")  # which stop only a later run under --state
PROVOCATIONS = vars(of_trades) | vars(of_quotes) | vars(of_orders)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("name", [name for name in STOPPING if name not in ACROSS_RUNS])
def test_a_sound_file_is_neither_stopped_nor_mended(cli, name, length):
    cases = list(PROVOCATIONS[name.replace("-", "_")](Market(f"{name} {length}", length)))
    alarms = {}
    for kind, command, *tables in cases:
        ran = cli(f"{command} t.csv", **dict(zip("tqx", map(as_csv, tables), strict=False)))
        if ran.code or not ran.rows or f"[{name}]" in ran.err:
            alarms[kind] = ran.err
    assert len(cases) == 4
    assert alarms == {}


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("name", ACROSS_RUNS)
def test_a_sound_file_goes_on_in_a_later_run(cli, name, length):
    cases = list(vars(of_runs)[name.replace("-", "_")](Market(f"{name} {length}", length)))
    alarms = {}
    for nth, (kind, *versions) in enumerate(cases):
        for rows in versions:
            ran = cli(f"vwap t{nth}.csv --ohlc --state {nth}.state", **{f"t{nth}": as_csv(rows)})
            alarms |= {kind: ran.err} if ran.code else {}
    assert len(cases) == 4
    assert alarms == {}
