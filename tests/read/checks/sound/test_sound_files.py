"""Twenty sound files for each check that can stop a run: four kinds, in five lengths.

Only the shortest are run, unless FINCLI_SOUND_FILES=all.
"""

import os

import pytest

from fincli.contract.verdicts import VERDICTS, Verdict
from tests.read.checks.sound import of_orders, of_quotes, of_trades
from tests.read.checks.sound.market import Market, as_csv

STOPPING = sorted({case.partition("/")[0] for case, own in VERDICTS.items() if own is Verdict.STOP})
LENGTHS = (20, 8, 60, 150, 500) if os.environ.get("FINCLI_SOUND_FILES") == "all" else (20,)
PROVOCATIONS = vars(of_trades) | vars(of_quotes) | vars(of_orders)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("name", STOPPING)
def test_a_sound_file_is_neither_stopped_nor_mended(cli, name, length):
    cases = list(PROVOCATIONS[name.replace("-", "_")](Market(f"{name} {length}", length)))
    alarms = {}
    for kind, command, *tables in cases:
        ran = cli(f"{command} t.csv", **dict(zip("tqx", map(as_csv, tables), strict=False)))
        if ran.code or not ran.rows or f"[{name}]" in ran.err:
            alarms[kind] = ran.err
    assert len(cases) == 4
    assert alarms == {}
