import io
import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fincli.metrics.vwap import Vwap
from fincli.run.state import holding
from tests.support import ODDITIES_OF_DRAWN_TRADES, ROOT, examples, trade_rows, trades_frame

HEADER = "time,sym,price,size\n"
RUN = "vwap '*.csv' --state s"
MODES = [
    "--twap --ohlc",
    "--window 5s --ohlc",
    "--window 5s --twap",
    "--window 5s --last",
    "--running --window 10s --twap",
    "--ticks 3",
    "--rolling 2s,1d --twap",
    "--rolling 2s,1d --twap --last",
]


def at(second, price, sym="A"):
    return f"2024-03-04 09:{second // 60:02}:{second % 60:02},{sym},{price},1\n"


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.hypothesis
def test_any_split_into_runs_gives_the_values_of_one_run(cli, mode):
    mode += f" --allow {ODDITIES_OF_DRAWN_TRADES}"

    @examples(1 / 4)
    @given(trade_rows(), st.lists(st.integers(0, 700), max_size=3))
    def check(rows, cuts):
        text = trades_frame(sorted(rows, key=lambda row: row["time"])).write_csv()
        Path("s").unlink(missing_ok=True)
        runs = [
            cli(f"{RUN} {mode}", t=text[:cut]).rows for cut in [*sorted(cuts), len(text), len(text)]
        ]
        whole = cli(f"vwap t.csv {mode}").rows
        if "--last" in mode or not whole or "time" not in whole[0]:
            assert runs[-2] == runs[-1] == whole
        elif "price" in whole[0]:
            assert [row for run in runs for row in run] == whole
        else:
            latest = {(row["sym"], row["time"]): row for run in runs for row in run}
            assert ([latest[key] for key in sorted(latest)], runs[-1]) == (whole, [])

    check()


def test_a_file_counts_once_though_renamed_copied_grown_or_rotated(cli):
    def new_prices(**files):
        return cli(f"{RUN} --running", **files).numbers("price")

    assert new_prices(a=HEADER + at(1, 1)) == [1]
    os.rename("a.csv", "b.csv")
    assert new_prices() == []
    assert new_prices(b=HEADER + at(1, 1) + at(2, 2) + at(3, 35)[:-4]) == [2]
    assert new_prices(b=HEADER + at(1, 1) + at(2, 2) + at(3, 35)) == [35]
    os.rename("b.csv", "old.csv")
    shutil.copy("old.csv", "copy.csv")
    assert new_prices(b=HEADER + at(4, 4)) == [4]
    for path in Path().glob("*.csv"):
        path.unlink()
    assert cli(f"{RUN} --running").out == "time,sym,price,size,vwap\n"
    assert new_prices(again=HEADER + at(4, 4), z=HEADER + at(5, 5)) == [5]
    assert sorted(os.listdir()) == ["again.csv", "s", "z.csv"]


def test_equal_files_in_other_partitions_are_other_trades(cli):
    for folder, volumes in [("sym=A", [1]), ("sym=B", [1, 1]), ("status=done/sym=B", [1, 1])]:
        os.makedirs(f"drop/{folder}")
        Path(f"drop/{folder}/t.csv").write_text("price,size\n10,1\n")
        assert cli("vwap drop --state s").numbers("volume") == volumes


def test_late_trades_update_a_recent_bucket(cli):
    cli(f"{RUN} --window 1m --ohlc", a=HEADER + at(30, 10) + at(70, 99))
    row = cli(f"{RUN} --window 1m --ohlc", b=HEADER + at(10, 20) + at(30, 30)).out.splitlines()[1:]
    assert row == ["2024-03-04T09:00:00,A,20,3,60,3,20,30,10,30"]


def newer(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": 99}))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("flags", "files", "spoil", "words"),
    [
        ("--rolling 1m", {"a": HEADER + at(5, 2)}, bytes, ["a.csv was rewritten"]),
        ("--rolling 1m", {"b": HEADER + at(4, 2)}, bytes, ["older than the state"]),
        ("--rolling 1m", {"b": "time,price,size\n2024-03-04 10:00,1,1\n"}, bytes, ["alike"]),
        ("--rolling 1m", {"b": HEADER + at(6, 1) + at(7, "x")}, bytes, ["line 3"]),
        ("--rolling 5m", {}, bytes, ["--rolling 1m", "--rolling 5m"]),
        ("--rolling 1m --twap", {}, bytes, ["no --twap"]),
        ("--per-trade", {}, bytes, ["--per-trade"]),
        ("--rolling 1m", {}, lambda data: data[:-30], ["damaged"]),
        ("--rolling 1m", {}, lambda data: data[:900] + b"junk" + data[904:], ["damaged"]),
        ("--rolling 1m", {}, lambda data: b"", ["damaged"]),
        ("--rolling 1m", {}, newer, ["newer version"]),
    ],
    ids=range(11),
)
def test_refusals_leave_the_state_untouched(cli, flags, files, spoil, words):
    cli(f"{RUN} --rolling 1m", a=HEADER + at(5, 1))
    Path("s").write_bytes(before := spoil(Path("s").read_bytes()))
    ran = cli(f"{RUN} {flags}", **files)
    assert ran.fails(1, *words) or ran.fails(2, *words)
    assert Path("s").read_bytes() == before


def test_a_second_run_is_refused_while_one_holds_the_lock(cli):
    with holding("s", Vwap()):
        assert cli(RUN, a=HEADER + at(1, 1)).fails(1, "lock")
    assert cli(RUN).numbers("trades") == [1]


@pytest.mark.parametrize("mode", ["--rolling 10s --last", "--window 1s"])
def test_the_state_does_not_grow_with_the_trades(cli, mode):
    lengths = []
    for count in (200, 3_500):
        cli(f"{RUN} {mode}", a=HEADER + "".join(at(n, 1 + n % 7) for n in range(count)))
        lengths.append(os.path.getsize("s"))
    assert lengths[1] < 1.1 * lengths[0]
    assert cli(f"{RUN} {mode}", b=HEADER + at(0, 9)).fails(1, "older than the state")


# Each was written by `vwap - FLAGS --state NAME` from trades at 1 s for 10 and at 3 s for 20.
@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        (
            "moving",
            "--rolling 2s,1h --twap --last",
            {"vwap_2s": 40, "vwap_1h": 30, "twap_1h": 40 / 3},
        ),
        ("ticks", "--ticks 2", {"vwap": 40}),
        ("running", "--running --window 1m --twap", {"vwap": 30, "twap": 40 / 3}),
        (
            "buckets",
            "--window 1m --twap --ohlc",
            {"vwap": 30, "twap": 40 / 3, "open": 10, "close": 60},
        ),
    ],
)
def test_states_of_format_1_still_open(cli, name, flags, expected):
    shutil.copy(ROOT / "tests" / "fixtures" / f"format-1-{name}.state", "s")
    [row] = cli(f"{RUN} {flags}", a=HEADER + at(1, 10) + at(3, 20) + at(4, 60)).rows
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("mode", ["--rolling 2m", "--ticks 3"])
def test_windows_of_format_2_go_on(cli, mode):
    """The states have A's trades of 2 at 10 and of 0.0001 at 20, a minute apart."""
    shutil.copy(ROOT / "tests" / "fixtures" / f"format-2-{mode.split()[0][2:]}.state", "s")
    later = "time,sym,price,size\n09:32:00,A,30,1\n09:33:00,A,40,1\n"
    ran = cli(f"vwap b.csv {mode} --twap --state s", b=later)
    assert ran.numbers("vwap") == pytest.approx([50.002 / 3.0001, 70.002 / 2.0001], rel=1e-13)
    assert ran.numbers("twap") == [15, 25]


def test_the_tick_rule_starts_afresh_where_format_2_followed_each_price_apart(cli):
    """The state has A's trades of 2 at 10 and of 1 at 20, neither of which got a side."""
    shutil.copy(ROOT / "tests" / "fixtures" / "format-2-flow.state", "s")
    line = "vwap b.csv --by sym,price --flow --running --state s"
    later = HEADER + "09:32:00,A,20,3\n09:33:00,A,10,4\n"
    assert cli(line, b=later).numbers("delta") == [0, -4]
    assert cli(line, b=later + "09:34:00,A,10,5\n").numbers("delta") == [-9]
