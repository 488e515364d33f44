import subprocess
from pathlib import Path

import pytest

from tests.support import FINCLI, SAMPLES


def test_folders_globs_and_hive_parts(cli):
    for sym, part, price in [("A", 10, 3), ("A", 2, 1), ("B%2FC", 1, 5)]:
        folder = Path(f"ticks/date=2024-03-04/sym={sym}")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"part-{part}.csv").write_text(f"time,price,size\n09:30:00,{price},1\n")
    Path("ticks/_SUCCESS").touch()
    for source in ("ticks", "'ticks/**/*.csv'", "ticks 'ticks/*'"):
        rows = cli(f"vwap {source} --running").out.splitlines()[1:]
        assert rows == [f"2024-03-04T09:30:00,{row}" for row in ("A,1,1,1", "A,3,1,2", "B/C,5,1,5")]
    assert cli("vwap 'ticks/*.gz'").fails(1, "no files")


@pytest.mark.parametrize("name", ["trades.csv", "trades.parquet"])
def test_standard_input(cli, name):
    piped = subprocess.run(
        [*FINCLI, "vwap"], input=(SAMPLES / name).read_bytes(), capture_output=True, check=True
    )
    assert piped.stdout.decode() == cli(f"vwap {SAMPLES / name}").out
