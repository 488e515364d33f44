"""The benchmark: `python -m tests.benchmarks FOLDER [peers|pairs|scale|start] [--only WORD]`.

Inputs are generated into FOLDER once (about 25 GB for all). Run nothing else meanwhile.
"""

import argparse
import compileall
import importlib.util
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import fincli
from tests.benchmarks.jobs import JOBS, PAIRS, SCALE

FINCLI = str(Path(sys.executable).with_name("fincli"))
PEERS = {
    "duckdb": "import duckdb; duckdb.sql({!r})",
    "chdb": "import chdb; chdb.query({!r})",
}
STATEMENTS = {
    "duckdb": "copy ({}) to 'duckdb.parquet' (compression zstd, compression_level 1)",
    "chdb": "set engine_file_truncate_on_insert=1; set output_format_parquet_compression_method='zstd'; "
    "set output_format_compression_level=1; insert into function file('chdb.parquet', Parquet) {}",
}
FLOOR = """import glob, polars as pl
for path, columns in {!r}:
    if columns is None:
        from fincli.read.sources.compression import open_bytes
        for file in glob.glob(f'{{path}}/*') or [path]:
            with open_bytes(file, file) as stream:
                while stream.read(2**20): pass
        continue
    scan = pl.scan_csv if path.endswith('csv') else pl.scan_parquet
    for _ in scan(path).select(columns).collect_batches(): pass"""
DECODE = """from fincli.engine.parallel import in_parallel
from fincli.read.formats.dbn import Dbn
from fincli.read.sources.files import File
names = dict.fromkeys('ts_recv rtype publisher_id instrument_id action side price size order_id flags'.split())
for _ in in_parallel(lambda piece: piece.load(), Dbn(File({0!r}, {0!r})).pieces(names, None)): pass"""
AGREE = """import polars as pl, polars.testing
ours, theirs = (pl.read_parquet(f'{{name}}.parquet', columns={1!r}).cast(pl.Float64) for name in ('fincli', {0!r}))
pl.testing.assert_frame_equal(*(f.select(pl.all().sort()) for f in (ours, theirs)), rel_tol=1e-6)"""


def python(code):
    return [sys.executable, "-c", code]


def ensure(names):
    """In a process of its own, since a child's peak memory starts from its parent's."""
    code = "from tests.benchmarks.data import *; [ensure(Path({!r}), name) for name in {!r}]"
    subprocess.run(
        python(code.format(os.getcwd(), names)), cwd=Path(__file__).parents[2], check=True
    )
    for name in names:  # into the page cache, so that the disk is not what is timed
        for path in Path(name).iterdir() if os.path.isdir(name) else [Path(name)]:
            with path.open("rb") as file:
                while file.read(2**20):
                    pass


def timed(command):
    """Seconds and peak megabytes of a whole process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def ours(line):
    return [FINCLI, *line.split(), "-q", *([] if " -o " in line else ["-o", "fincli.parquet"])]


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def peers(only, runs):
    row(
        "Job",
        "fincli",
        "DuckDB",
        "ClickHouse",
        "Floor",
        "Ratio",
        "Target",
        "MB: fincli, DuckDB, ClickHouse",
    )
    row("---", *["--:"] * 7)
    for job in (job for job in JOBS if re.search(only, job.name)):
        ensure(job.inputs)
        commands = {"fincli": ours(job.command.format(*job.inputs))}
        for peer, program in PEERS.items():
            query = getattr(job, peer).format(*map(repr, job.inputs))
            commands[peer] = python(program.format(STATEMENTS[peer].format(query)))
        commands["floor"] = python(FLOOR.format(list(zip(job.inputs, job.needed, strict=False))))
        rounds = [{name: timed(command) for name, command in commands.items()} for _ in range(runs)]
        for peer in PEERS:
            subprocess.run(python(AGREE.format(peer, list(job.compared))), check=True)
        seconds = {name: median(each[name][0] for each in rounds) for name in commands}
        faster = min(PEERS, key=seconds.get)
        ratio = median(each["fincli"][0] / each[faster][0] for each in rounds)
        memory = ", ".join(
            f"{max(each[name][1] for each in rounds):,.0f}" for name in ("fincli", *PEERS)
        )
        row(
            job.name,
            *(f"{s:.2f} s" for s in seconds.values()),
            f"{ratio:.2f}",
            f"{job.target:g}",
            memory,
        )


def pairs(only, runs):
    row("Command", "Time", "Peak MB", "Against", "Its time", "Ratio", "Target")
    row("---", "--:", "--:", "---", *["--:"] * 3)
    for line, other, target in (pair for pair in PAIRS if re.search(only, pair[0])):
        ensure(inputs := inputs_of(f"{line} {other}"))
        floor = DECODE.format(inputs[0]) if "dbn" in line else FLOOR.format([(inputs[0], "*")])
        rounds = [
            (timed(ours(line)), timed(ours(other) if other else python(floor))) for _ in range(runs)
        ]
        row(
            f"`{line}`",
            f"{median(own[0] for own, _ in rounds):.2f} s",
            f"{max(own[1] for own, _ in rounds):,.0f}",
            f"`{other}`" if other else "only reading",
            f"{median(its[0] for _, its in rounds):.2f} s",
            f"{median(own[0] / its[0] for own, its in rounds):.2f}",
            f"{target:.3g}",
        )
    if re.search(only, "hftbacktest") and importlib.util.find_spec("hftbacktest"):
        peer = Path(__file__).with_name("hft_peer.py")
        subprocess.run([sys.executable, peer, inputs_of(PAIRS[0][0])[0]], check=True)


def inputs_of(line):
    return re.findall(r"\w+_\d+[kM]\.\S+", line)


def scale(only, _):
    row("Command", "Time", "Peak MB")
    row("---", "--:", "--:")
    for line in (line for line in SCALE if re.search(only, line)):
        ensure(inputs_of(line))
        seconds, megabytes = timed(ours(line))
        row(f"`{line}`", f"{seconds:.1f} s", f"{megabytes:,.0f}")


def start(_, runs):
    ensure(["trades_1k.csv"])
    commands = {
        "import polars": python("import polars"),
        "fincli --version": [FINCLI, "--version"],
        "fincli --help": [FINCLI, "--help"],
        "fincli vwap trades_1k.csv --window 1m": [
            FINCLI,
            "vwap",
            "trades_1k.csv",
            "--window",
            "1m",
        ],
    }
    rounds = [
        {name: timed(command)[0] for name, command in commands.items()} for _ in range(3 * runs)
    ]
    row("Command", "Time", "Over `import polars`")
    row("---", "--:", "--:")
    for name in commands:
        ratio = median(each[name] / each["import polars"] for each in rounds)
        row(f"`{name}`", f"{median(each[name] for each in rounds):.2f} s", f"{ratio:.2f}")


if __name__ == "__main__":
    parts = {"peers": peers, "pairs": pairs, "scale": scale, "start": start}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--only", default="", help="a pattern for the jobs to run")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    compileall.compile_dir(Path(fincli.__file__).parent, quiet=1)
    arguments.folder.mkdir(exist_ok=True)
    os.chdir(arguments.folder)
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.only, arguments.runs)
        print()
