"""Whatever fincli writes for machines, it reads back."""

import datetime as dt
import json
from pathlib import Path

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support import examples

FORMATS = ["csv", "tsv", "parquet", "arrow", "jsonl", "json", "xlsx"]
FORMULAS = ["=1+1", "+A1"]
AWKWARD = ["007", "1e5", "a,b", 'q"q', "a\tb", "Жук", "<r>&</r>", "_x0041_", "http://a.b", "},{"]
ROWS = st.lists(
    st.tuples(
        st.integers(0, 10**11),
        st.sampled_from(AWKWARD + FORMULAS) | st.from_regex(r"X[A-Z.;|]{0,4}", fullmatch=True),
        st.floats(1e-12, 1e12),
        st.integers(1, 10**12),
    ),
    min_size=1,
    max_size=6,
).map(sorted)


def save(rows):
    frame = pl.DataFrame(rows, ["time", "sym", "price", "size"], orient="row")
    frame = frame.with_columns((pl.col("time") + 1_700_000_000_000).cast(pl.Datetime("ms")))
    frame.write_parquet("t.parquet")
    return frame


@pytest.mark.parametrize("ending", FORMATS)
@examples(1 / 10)
@given(rows=ROWS, packing=st.sampled_from(["", ".gz"]))
@example(rows=[(n, s, 0.1 + 0.2, 1) for n, s in enumerate(AWKWARD + FORMULAS)], packing=".gz")
def test_values_come_back(cli, ending, rows, packing):
    frame, name = save(rows), f"r.{ending}{packing}"
    assert cli(f"vwap t.parquet --running -o {name}").code == 0
    ran = cli(f"vwap {name} --running --format json")
    assert (ran.code, ran.err) == (0, "")
    back = [
        (dt.datetime.fromisoformat(r["time"]), r["sym"], float(r["price"]), float(r["size"]))
        for r in json.loads(ran.out)
    ]
    if ending in ("csv", "tsv"):
        frame = frame.with_columns(pl.col("sym").replace(FORMULAS, ["'" + f for f in FORMULAS]))
    assert back == frame.rows()


@pytest.mark.parametrize("packing", ["", ".gz"])
@pytest.mark.parametrize("ending", FORMATS)
def test_an_empty_result_adds_no_rows(cli, ending, packing):
    save([(0, "A", 1.5, 2)])
    name = f"r.{ending}{packing}"
    assert cli(f"vwap t.parquet --running --from 2030-01-01 -o {name}").code == 0
    assert Path(name).exists()
    if "json" not in ending:  # JSON without records names no columns
        assert cli(f"vwap {name} --running").rows == []
    assert cli(f"vwap {name} t.parquet --running").numbers("vwap") == [1.5]
