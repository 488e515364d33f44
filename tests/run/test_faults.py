"""Real processes, stopped and starved. Whatever happens, what was there before stays whole."""

import os
import random
import resource
import shlex
import signal
import subprocess
import time
from pathlib import Path

import polars as pl
import pytest

from tests.support import FINCLI

pytestmark = pytest.mark.thorough

COMMAND = shlex.join(FINCLI)
FLAGS = "--rolling 1m --state s -o out.csv"


def trades(start, rows):
    numbers = pl.int_range(start, start + rows, eager=True)
    return pl.DataFrame(
        {"time": numbers + 1_700_000_000, "sym": "É", "price": numbers % 97 + 100, "size": 1}
    )


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def shell(line, **options):
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, **options
    )


@pytest.fixture
def expected(cli, monkeypatch):
    """One run is done and a large file has come. Gives the output that the next run must write."""
    for folder in ("drop", "tmp"):
        os.mkdir(folder)
    monkeypatch.setenv("TMPDIR", os.path.abspath("tmp"))
    monkeypatch.delenv("FINCLI_DEBUG")
    trades(0, 10).write_csv("drop/1.csv")
    cli(f"vwap drop {FLAGS}")
    trades(10, 200_000).write_csv("drop/2.csv")
    header, *rows = cli("vwap drop --rolling 1m").out.splitlines(keepends=True)
    return "".join([header, *rows[10:]]).encode()


def test_sigkill_at_any_moment_loses_no_row(cli, expected):
    before, rng = files(), random.Random(1)
    started = time.monotonic()
    shell(f"{COMMAND} vwap drop {FLAGS}", check=True)
    whole_run = time.monotonic() - started
    for _ in range(6):
        for name, data in before.items():
            Path(name).write_bytes(data)
        process = subprocess.Popen([*FINCLI, "vwap", "drop", *FLAGS.split()])
        time.sleep(rng.uniform(0.5, 1) * whole_run)
        process.kill()
        process.wait()
        after = files()
        assert after["out.csv"] in (before["out.csv"], expected)
        assert cli(f"vwap drop {FLAGS}").code == 0
        assert (files() if after["s"] == before["s"] else after)["out.csv"] == expected


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_leaves_nothing_behind(cli, expected, number, code):
    before = files()
    process = subprocess.Popen(
        [*FINCLI, "vwap", "drop", "-", *FLAGS.split()],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    process.stdin.write(b"\n" * 2**21)  # returns once the run is under way and reading
    process.stdin.flush()
    process.send_signal(number)
    assert (process.communicate()[1], process.returncode) == (b"", code)
    assert (files(), os.listdir("tmp")) == (before, [])
    cli(f"vwap drop {FLAGS}")
    assert files()["out.csv"] == expected


def no_space():
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))


@pytest.mark.parametrize(
    ("line", "limit", "words"),
    [
        (f"vwap drop {FLAGS}", no_space, "space"),
        (f"vwap drop {FLAGS} --format parquet", no_space, "space"),
        ("vwap drop --rolling 1m --state s > /dev/full", None, "No space"),
        ("vwap drop --rolling 1m --state s -o missing/out.csv", None, "no folder"),
        ("vwap drop --rolling 1m --state missing/s -o out.csv", None, "folder"),
        (f"vwap drop/1.csv <(gzip -c drop/2.csv | head -c 99999) {FLAGS}", None, "cut short"),
        (f"vwap drop/1.csv <(printf PAR1; cat drop/2.csv) {FLAGS}", None, "cut short"),
        (f"vwap drop/1.csv <(cat drop/2.csv; echo 1800000000,A,x,1) {FLAGS}", None, "line 200002"),
    ],
    ids=range(8),
)
def test_a_failure_changes_nothing(cli, expected, line, limit, words):
    before = files()
    ran = shell(f"{COMMAND} {line}", preexec_fn=limit)
    assert (ran.returncode, words in ran.stderr, ran.stderr.count("\n")) == (1, True, 1), ran.stderr
    assert (files(), os.listdir("tmp")) == (before, [])
    cli(f"vwap drop {FLAGS}")
    assert files()["out.csv"] == expected


def test_a_closed_pipe_is_silent_and_does_not_move_the_state(expected):
    before = files()
    ran = shell(f"{COMMAND} vwap drop --rolling 1m --state s | head -1")
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "time,sym,price,size,vwap\n", "")
    assert files() == before


@pytest.mark.parametrize(
    "line",
    [
        "env -i LANG=C {} vwap drop/1.csv",
        "{} vwap drop/1.csv -o /dev/stdout",
        "{} vwap <(gzip -c drop/1.csv | zcat)",
        "mkfifo pipe; {} vwap drop/1.csv -o pipe & cat pipe; wait $!",
    ],
)
def test_odd_surroundings(expected, line):
    ran = shell(line.format(COMMAND))
    assert (ran.returncode, ran.stdout) == (
        0,
        "sym,vwap,volume,notional,trades\nÉ,104.5,10,1045,10\n",
    )


def test_a_file_that_is_read_as_trades_and_as_quotes_has_its_faults_counted_once(cli):
    lines = [
        '{"lastUpdateId":1,"bids":[["9","1"]],"asks":[["11","1"]]}',
        '{"e":"depthUpdate","E":1700000000000,"s":"X","U":2,"u":2,"b":[["9","2"]],"a":[]}',
        '{"result":null,"id":1}',
        '{"e":"trade","E":1700000000001,"T":1700000000001,"s":"X","p":"11","q":"1","m":false}',
        '{"e":"trade","E":17',
    ]
    for line in (
        "effective-spread",
        "effective-spread --quotes c.csv",
        "fading-detect --rule fade",
    ):
        ran = cli(f"{line} c.csv --skip-bad-rows", c="\n".join(lines) + "\n")
        assert "no book's message or trade: 1\n" in ran.err
        assert "not being a message: 1 [bad-rows]\n" in ran.err
