"""--having and --fail-on-match."""

from pathlib import Path

import pytest

import fincli
from tests.support import batches_of

TRADES = """time,sym,price,size,desk
2024-03-04T14:30:00Z,A,10.1,100,9
2024-03-04T14:30:30Z,B,20,50,10
2024-03-04T14:31:00Z,A,10.3,300,9
2024-03-04T14:31:10Z,B,21,50,
"""


@pytest.mark.parametrize(
    ("flags", "volumes"),
    [
        ("--having 'volume > 100'", [400]),
        ("--having 'VWAP = 10.25'", [400]),
        ("--having 'vwap - 10.2 = 0.05'", [400]),
        ("--having \"sym = 'B'\"", [100]),
        ("--having 'vwap > 1' --having 'vwap > 20 or volume < 0'", [100]),
        ("--having 'volume > 400'", []),
        ("--by desk --having 'desk > 9'", [50]),
        ("--by desk --having 'desk is null'", [50]),
        ("--window 1m --having \"time >= '2024-03-04 14:31:00'\"", [300, 50]),
        ("--window 1m --tz America/New_York --having \"time < '2024-03-04 09:31'\"", [100, 50]),
        ("--window 1m --last --having 'volume <= 100'", [50]),
    ],
)
def test_having_selects_among_results(cli, flags, volumes):
    with batches_of(1):
        assert cli(f"vwap t.csv {flags}", t=TRADES).numbers("volume") == volumes
    assert cli(f"vwap t.csv {flags} --fail-on-match").code == (3 if volumes else 0)


def test_having_changes_no_figure_and_is_a_keyword(cli):
    Path("t.csv").write_text(TRADES)
    rows = fincli.vwap("t.csv", running=True, having="size = 300")
    assert rows["vwap"].to_list() == [10.25]


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("volum > 1", "Did you mean 'volume'"),
        ("desk = 9", "use --where"),
        ("volume", "not true or false"),
        ("time > 5", "needs a date"),
        ("volume >", "can't be used"),
        ("sum(volume) > 1", "each row by itself"),
    ],
)
def test_a_bad_condition_says_why(cli, condition, words):
    assert cli(f"vwap t.csv --window 1m --having '{condition}'", t=TRADES).fails(2, words)


@pytest.mark.parametrize(
    ("flags", "codes"),
    [
        ("", [0, 3, 0, 0, 3]),
        ("--window 1m", [0, 3, 0, 3, 3]),
        ("--by none", [0, 3, 0, 0, 0]),
    ],
)
def test_with_a_state_a_row_alerts_once(cli, flags, codes):
    rows = ["10:00:00,A,1,60", "10:00:01,A,1,60", "10:00:02,A,1,60", "10:01:00,A,1,200"]
    rows.append("10:01:01,B,1,200")
    line = f"vwap t.csv {flags} --state s --having 'volume > 100' --fail-on-match"
    for count, code in enumerate(codes, 1):
        assert cli(line, t="\n".join(["time,sym,price,size", *rows[:count], ""])).code == code
        assert cli(line).code == 0


def test_rates_of_events_match_by_their_condition(cli):
    quotes = "time,bid,bid_size\n10:00,9,100\n10:01,9,100\n"
    line = "fading-detect q.csv --rule drop --window all --fail-on-match"
    assert cli(line, q=quotes).code == 0
    assert cli(f"{line} --having 'snapshots > 1'").code == 3
