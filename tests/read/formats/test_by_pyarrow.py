"""Arrow and Parquet files that are valid, and that Polars can't read."""

from decimal import Decimal
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

PRICES = [Decimal("10"), Decimal("10.2")]
RARE = {
    "run-end": pa.RunEndEncodedArray.from_arrays([2], ["x"]),
    "union": pa.UnionArray.from_sparse(
        pa.array([0, 1], "int8"), [pa.array([1, 2]), pa.array("ab")]
    ),
    "list-view": pa.array([[1], None], pa.list_view(pa.int64())),
    "nested": pa.array(
        [{"a": [PRICES[0]]}, None], pa.struct({"a": pa.list_(pa.decimal256(50, 2))})
    ),
    "hundreds": pa.array([Decimal(100), None], pa.decimal128(5, -2)),
}


def trades(**columns):
    return pa.table({"sym": ["A", "A"], "price": [10, 10.2], "size": [100, 300]} | columns)


def arrow(*tables, new=pa.ipc.new_stream):
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)
    with new(sink, tables[0].schema, options=options) as writer:
        for table in tables:
            writer.write_table(table)
    return sink.getvalue().to_pybytes()


@pytest.fixture
def vwap(cli, capfd):
    def of(data=None):
        if data:
            Path("t").write_bytes(data)
        ran = cli("vwap t --strict")
        assert (ran.code, ran.err, capfd.readouterr().err) == (0, "", "")
        return ran.numbers("vwap")

    return of


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
class TestArrow:
    @pytest.mark.parametrize("kind", RARE)
    def test_a_rare_column_that_is_not_used(self, vwap, new, kind):
        assert vwap(arrow(trades(extra=RARE[kind]), new=new)) == [10.15]

    @pytest.mark.parametrize("digits", [20, 76])
    def test_rare_columns_that_are_used(self, vwap, new, digits):
        rows = trades(sym=RARE["run-end"], price=pa.array(PRICES, pa.decimal256(digits, 10)))
        assert vwap(arrow(rows, new=new)) == [10.15]

    def test_a_dictionary_that_grows(self, vwap, new):
        parts = (trades(sym=pa.array(syms).dictionary_encode()) for syms in ("AA", "AB"))
        assert vwap(arrow(*parts, new=new)) == [10.12, 10.2]


def test_streams_that_follow_each_other(cli, vwap):
    first = arrow(trades())
    assert vwap(first + arrow(trades(price=[20, 20.2], sym=["B", "B"]))) == [10.15, 20.15]
    for rest, said in ((arrow(trades(extra=[1, 2])), "columns differ"), (first[:-30], "cut short")):
        Path("t").write_bytes(first + rest)
        assert cli("vwap t").fails(1, said)


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"])
def test_decimals_in_rare_encodings(vwap, encoding):
    rows = trades(price=pa.array(PRICES, pa.decimal128(20, 4)))
    pq.write_table(rows, "t", use_dictionary=False, column_encoding={"price": encoding})
    assert vwap() == [10.15]


@pytest.mark.parametrize("store_schema", [False, True])
def test_decimals_of_over_38_digits_among_other_files(vwap, store_schema):
    Path("t").mkdir()
    for n in range(4):
        kind = pa.decimal256(76, 38) if n else pa.decimal128(20, 4)
        rows = trades(
            price=pa.array(PRICES, kind),
            size=pa.array([n + 1, 3 * n + 3]).cast(pa.int32()).cast(kind),
        )
        pq.write_table(rows, f"t/{n}.parquet", store_schema=store_schema)
    assert vwap() == [10.15]


@pytest.mark.parametrize("kind", ["list-view", "nested"])
def test_a_rare_column_in_parquet(vwap, kind):
    pq.write_table(trades(extra=RARE[kind]), "t")
    assert vwap() == [10.15]


@pytest.mark.parametrize("write", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_integers_that_only_polars_knows(vwap, write):
    rows = pl.DataFrame(trades(price=PRICES)).cast({"size": pl.Int128})
    getattr(rows, write)("t")
    assert vwap() == [10.15]


def test_a_variant_column(vwap):
    duckdb = pytest.importorskip("duckdb")
    rows = "(values (10.0, 100), (10.2, 300)) v(price, size)"
    duckdb.sql(f"copy (select *, size::variant as extra from {rows}) to 't' (format parquet)")
    assert vwap() == [10.15]
