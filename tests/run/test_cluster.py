"""A real scheduler, real workers and a mock S3 server, all on loopback."""

import lzma
import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest

from tests.market.books.feeds import random_feed
from tests.read.sources.test_archives import FOLDER, LOBSTER, RUNNING, tarred, trade, zipped
from tests.read.sources.test_lakes import delta_table
from tests.run.mended import OF_ONE_RUN
from tests.support import FINCLI, SAMPLES

distributed = pytest.importorskip("distributed")
LOOPBACK = "127.0.0.1"
QUOTES, ORDERS = SAMPLES / "quotes.parquet", SAMPLES / "orders.csv"
pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.thorough]


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@contextmanager
def running(*commands):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([sys.executable, "-m", *line.split()], **quiet) for line in commands
    ]
    try:
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@contextmanager
def cluster():
    port = free_port()
    address, local = (
        f"tcp://{LOOPBACK}:{port}",
        f"--host {LOOPBACK} --no-dashboard --dashboard-address {LOOPBACK}:0",
    )
    worker = f"dask worker {address} --no-nanny --nthreads 1 {local}"
    with (
        running(f"dask scheduler --port {port} {local}", worker, worker),
        distributed.Client(address, timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster() as connected:
        yield connected


@pytest.fixture
def parts(cli):
    """The samples cut into folders of files, and the trades in no order."""
    for name in ("trades", "book"):
        os.mkdir(name)
        frame = pl.read_parquet(SAMPLES / f"{name}.parquet")
        for number, part in enumerate(frame.iter_slices(1_500)):
            part.write_parquet(f"{name}/{number}.parquet")
    trades = pl.read_parquet("trades")
    pl.concat(
        [trades.slice(9), trades.head(9).filter(sym="BOLT").with_columns(size=pl.lit(0, pl.Int64))]
    ).write_csv("late.csv")


@pytest.mark.parametrize(
    "line",
    [
        "vwap trades --window 1m --ohlc --by none",
        "vwap trades --window 1m --twap --by none",
        "vwap trades --rolling 1m,5m --twap",
        "vwap trades --running --by none",
        "vwap trades --ticks 5 --last",
        "vwap late.csv --running",
        "vwap trades --per-trade --window 5m --sym ACME,NONE",
        "spread book --window 5m",
        "l2price book --size 100,5000",
        "depth book --per-level --within 5bps",
        "imbalance book --levels 3",
        "fading-detect book --trades trades",
        "fading-detect book --rule all,fade --trades trades --episodes --dropoff-ratio 1.2",
        f"num-spreads {ORDERS} --quotes book",
        f"tca {ORDERS} --quotes {QUOTES} --trades trades --horizon 1m --by broker",
        f"tca {ORDERS} --quotes {QUOTES} --trades trades --by sym --scorecard",
        "effective-spread late.csv --quotes book --horizon 1s",
    ],
    ids=range(17),
)
def test_the_result_is_that_of_a_plain_run(cli, parts, client, line):
    plain, spread_out = (
        cli(f"{line} -o a.parquet"),
        cli(f"{line} -o b.parquet --cluster {client.scheduler.address}"),
    )
    assert (spread_out.code, spread_out.err) == (0, plain.err)
    assert Path("a.parquet").read_bytes() == Path("b.parquet").read_bytes()


@pytest.mark.parametrize("case", OF_ONE_RUN.values(), ids=OF_ONE_RUN)
def test_a_mend_that_one_worker_finds_holds_for_all(cli, client, case):
    case.save()
    ran = cli(f"{case.line} --cluster {client.scheduler.address}")
    assert case.is_right(ran), ran
    assert ran.err == cli(case.line).err


def test_a_stop_between_two_workers_files_writes_nothing(cli, client):
    files = {
        stem: "sym,price,size\n" + f"A,{price},1\n" * 3 for stem, price in [("a", 600), ("b", 6)]
    }
    line = f"vwap a.csv b.csv -q --cluster {client.scheduler.address}"
    assert cli(f"{line} -o out.csv", **files).fails(1, "--allow price-step:A", "[price-step]")
    assert not Path("out.csv").exists()
    assert cli(f"{line} --allow price-step:A").numbers("volume") == [6]


def test_a_worker_is_killed_in_the_middle_of_its_task(cli, parts):
    def die_in_first_task():
        from fincli.run import cluster as module

        module.packed = lambda _: os.kill(os.getpid(), signal.SIGKILL)

    line = "vwap trades --window 1m"
    with cluster() as own:
        own.run(die_in_first_task, workers=[min(own.nthreads())])
        assert cli(f"{line} --cluster {own.scheduler.address}").out == cli(line).out
        assert len(own.nthreads()) == 1


def test_unfit_workers_are_named(cli, parts, client):
    line = f"vwap {{}} --cluster {client.scheduler.address}"
    with open("trades/0.parquet", "rb") as file:  # a path that means another thing elsewhere
        os.dup2(file.fileno(), 999)
    os.symlink("/proc/self/fd/999", "mine")
    assert cli(line.format("mine")).fails(1, "can't see", "mine")
    os.close(999)

    def claim(target, value):
        from unittest.mock import patch

        patch(target, value if target.endswith("__") else lambda *_: value).start()

    def retract():
        from unittest.mock import patch

        patch.stopall()

    for target, value, said in [
        ("fincli.version.__version__", "0.0.1", "version 0.0.1"),
        ("fincli.version.checksum", "0123abcd", "sources 0123abcd"),
        ("distributed.versions._version_cached", "2024.1.0", "has Dask 2024.1.0"),
    ]:
        client.run(claim, target, value)
        ran = cli(line.format("trades"))
        client.run(retract)
        assert ran.fails(1, "the worker", said)

    def lose_the_checksum():
        from unittest.mock import patch

        patch("fincli.version.checksum", side_effect=AttributeError("no checksum")).start()

    client.run(lose_the_checksum)
    ran = cli(line.format("trades"))
    client.run(retract)
    assert ran.fails(1, "can't tell its version", "Install the same fincli")


def test_an_unreachable_scheduler_and_a_missing_extra(cli, parts, monkeypatch):
    monkeypatch.setattr("fincli.run.cluster._CONNECT_SECONDS", 0.5)
    assert cli(f"vwap trades --cluster tcp://{LOOPBACK}:{free_port()}").fails(1, "can't be reached")
    monkeypatch.delitem(sys.modules, "fincli.run.cluster")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("vwap trades --cluster local").fails(1, ".[cluster]")


def test_a_local_cluster_listens_on_loopback_only(cli, parts):
    import psutil

    process = psutil.Popen(
        [*FINCLI, "vwap", "trades", "--cluster", "local"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    hosts = set()
    while process.poll() is None:
        try:
            for each in [process, *process.children(recursive=True)]:
                hosts |= {c.laddr.ip for c in each.net_connections() if c.status == "LISTEN"}
        except psutil.Error:
            continue
        time.sleep(0.05)
    assert process.communicate() == (cli("vwap trades").out.encode(), b"")
    assert hosts == {LOOPBACK}


def test_inputs_on_s3(cli, parts, monkeypatch):
    import boto3
    from moto.server import ThreadedMotoServer

    port = free_port()
    environment = {
        "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_REGION": "us-east-1",
        "AWS_ALLOW_HTTP": "true",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": LOOPBACK,
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    server = ThreadedMotoServer(LOOPBACK, port, verbose=False)
    server.start()
    try:
        s3 = boto3.client("s3")
        s3.create_bucket(Bucket="ticks")
        for path in [*Path("trades").iterdir(), Path("late.csv")]:
            s3.upload_file(str(path), "ticks", str(path))
        for name in ("trades/", "trades/*.parquet", "late.csv"):
            assert (
                cli(f"vwap 's3://ticks/{name}' --running").rows
                == cli(f"vwap '{name}' --running").rows
            )
        assert cli("vwap s3://ticks/trades/ --cluster local").rows == cli("vwap trades").rows
        for key in ("keys/a[1].csv", "keys/b//c.csv"):
            s3.put_object(Bucket="ticks", Key=key, Body=b"price,size\n9,1\n")
            assert cli(f"vwap 's3://ticks/{key}'").numbers("volume") == [1]
        assert cli("vwap s3://ticks/keys/").numbers("volume") == [2]
        delta_table("delta")
        for path in filter(Path.is_file, Path("delta").rglob("*")):
            s3.upload_file(str(path), "ticks", str(path))
        assert cli("vwap s3://ticks/delta").numbers("volume") == [3, 4]
        objects = {f"d/{name}": data for name, data in FOLDER.items()}
        objects |= {f"lob/{name}": data for name, data in LOBSTER.items()}
        objects |= {"all.tar": tarred(FOLDER), "one.zip": zipped({"a.csv": trade(9)})}
        objects["odd/sym=B%2FC d/a.xz"] = lzma.compress(trade(9))
        for key, data in objects.items():
            s3.put_object(Bucket="ticks", Key=key, Body=data)
        for name in ("d", "d/", "d/sym=*", "d/**/*.*", "all.tar"):
            assert cli(f"vwap 's3://ticks/{name}' --running").numbers("vwap") == RUNNING
        assert cli("vwap s3://ticks/one.zip").numbers("vwap") == [9]
        assert cli("vwap s3://ticks/odd/").texts("sym") == ["B/C d"]
        for name in ("", next(iter(LOBSTER))):
            assert cli(f"spread s3://ticks/lob/{name}").numbers("bid") == [100]
        assert cli("vwap s3://ticks/nothing.parquet").fails(1, "s3://ticks/nothing.parquet")
    finally:
        server.stop()


@pytest.mark.parametrize(
    "line",
    [
        "book events.csv --layout order-events --levels 2 --allow odd-events",
        "spread book --every 10s",
        "book venues.parquet --nbbo --levels 1",
    ],
    ids=["events", "every", "nbbo"],
)
def test_books_that_are_made_are_those_of_a_plain_run(cli, parts, client, line):
    feed = random_feed(random.Random(5), "orders", [(sym, "1") for sym in "ABCD"])
    Path("events.csv").write_text("\n".join([feed.header, *feed.lines]))
    venue = (pl.int_range(pl.len()) % 3).cast(pl.String)
    pl.read_parquet(QUOTES).with_columns(venue=venue).write_parquet("venues.parquet")
    plain, spread_out = cli(line), cli(f"{line} --cluster {client.scheduler.address}")
    assert len(set(plain.texts("sym"))) > 1
    assert spread_out == plain
