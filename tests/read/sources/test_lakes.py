"""Parquet as Spark, pandas and Delta keep it, and the notes that vendors ship beside data."""

import json
import shutil
import sys
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from fincli.read.sources import delta_log


def delta_table(path, **options):
    """Of volume 3 and 4, after an update and a compaction."""
    for size in (1, 2):
        rows = pa.table({"sym": ["A", "B b"], "price": [9.0, 9.0], "size": [size, size]})
        write_deltalake(path, rows, mode="append", partition_by="sym", **options)
    table = DeltaTable(path, **options)
    table.update(updates={"size": "2"}, predicate="sym = 'B b'")
    table.optimize.compact()


def test_only_the_files_that_the_log_keeps_are_read(cli):
    delta_table("lake/t")
    for location in ("lake/t", "lake", "'lake/t/*/*.parquet'"):
        assert cli(f"vwap {location} --strict").numbers("volume") == [3, 4]
    assert cli("vwap lake/t/sym=A --strict").numbers("volume") == [3]
    assert cli("vwap lake/t --state s").numbers("volume") == [3, 4]


def write_log(files, *commits, partition_by=()):
    """A table `t` as another writer would leave it. A commit is of added and removed names."""
    types = {"time": "timestamp", "sym": "string", "price": "double", "size": "long"}
    fields = [{"name": n, "type": t, "nullable": True, "metadata": {}} for n, t in types.items()]
    metadata = {
        "id": "1",
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": fields}),
        "partitionColumns": partition_by,
        "configuration": {},
    }
    actions = [{"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}}, {"metaData": metadata}]
    Path("t/_delta_log").mkdir(parents=True)
    for name, (_, size) in files.items():
        Path("t", name).parent.mkdir(exist_ok=True)
        rows = trade_at("UTC").drop_columns("size").append_column("size", [[size]])
        pq.write_table(rows, f"t/{name}", use_deprecated_int96_timestamps=True, store_schema=False)
    for version, (added, removed) in enumerate(commits):
        terms = {"size": 1, "modificationTime": 1, "dataChange": True}
        for name in added:
            values = {"sym": files[name][0]}
            actions.append({"add": {"path": quote(name), "partitionValues": values, **terms}})
        actions += [{"remove": {"path": quote(name), "dataChange": True}} for name in removed]
        Path(f"t/_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))
        actions = []


@pytest.fixture
def oddly_named(cli):
    files = {"x/old": ("A", 1), "sym=Z/a %": ("A", 2), "_y/readme": ("B", 4), "x/stray": ("A", 8)}
    commits = (["x/old", "_y/readme"], []), (["sym=Z/a %"], ["x/old"])
    write_log(files, *commits, partition_by=["sym"])


@pytest.mark.parametrize(
    "named", ["t", ".", "'t/*'", "'t/*/*'", "t/_delta_log t/_y t/sym=Z t/x", "zip", "gztar", "each"]
)
def test_a_table_is_what_its_log_says_however_it_is_named_or_packed(cli, oddly_named, named):
    if named in ("zip", "gztar"):
        named = shutil.make_archive("lake", named, ".", "t")
    if named == "each":
        named = " ".join(f"'{path}'" for path in Path("t").glob("*/*"))
    ran = cli(f"vwap {named} --window 1h --tz Asia/Tokyo --strict")
    assert (ran.texts("sym"), ran.numbers("volume")) == (["A", "B"], [2, 4])
    assert set(ran.texts("time")) == {"2024-03-04T19:00:00+09:00"}


def test_a_removed_file_is_refused_and_a_table_of_text_beside_it_is_read(cli, oddly_named):
    assert cli("vwap t/x/old").fails(1, "Delta", "copy it out")
    Path("t/mine.csv").write_text("price,size\n9,5\n")
    assert cli("vwap t/mine.csv").numbers("volume") == [5]


def test_links_into_a_table_are_held_to_its_log(cli, oddly_named):
    Path("links").mkdir()
    for number, name in enumerate(["x/old", "sym=Z/a %"]):
        Path(f"links/{number}.parquet").symlink_to(Path("t", name).absolute())
    assert cli("vwap links").numbers("volume") == [2]


def test_a_missing_file_is_named(cli, oddly_named):
    Path("t/sym=Z/a %").unlink()
    for named in ("t", "'t/*/*'", shutil.make_archive("lake", "zip", "t")):
        assert cli(f"vwap {named}").fails(1, "a %", "missing")


def test_a_zip_of_one_file_and_its_log(cli):
    write_log({"a.parquet": ("A", 2)}, (["a.parquet"], []), partition_by=["sym"])
    assert cli(f"vwap {shutil.make_archive('lake', 'zip', 't')}").texts("sym") == ["A"]


def test_commits_tell_compaction_from_changes(cli):
    delta_table("t")
    commits = list(delta_log.commits("t"))
    changes = [{c.changes_data for c in commit.added + commit.removed} for commit in commits]
    assert changes == [{True}, {True}, {True}, {False}]
    assert [bool(commit.removed) for commit in commits] == [False, False, True, True]


def test_a_state_follows_a_table_that_only_grows(cli):
    for volume in (1, 2):
        write_deltalake("t", pa.table({"price": [float(volume)], "size": [1]}), mode="append")
        assert cli("vwap t --state s").numbers("volume") == [volume]


def test_a_table_is_refused_once_a_deletion_vector_hides_a_row(cli):
    rows = pa.table({"price": [9.0, 9.0], "size": [1, 2]})
    write_deltalake("t", rows, configuration={"delta.enableDeletionVectors": "true"})
    assert cli("vwap t --strict").numbers("volume") == [3]

    # deltalake writes no vectors, so this commit hides the second row as Spark would.
    first = Path("t/_delta_log", f"{0:020}.json")
    (added,) = (a["add"] for a in map(json.loads, first.read_text().splitlines()) if "add" in a)
    bitmap = "^Bg9^0rr910000000000iXQKl0rr91000005c8Xg0rr91"
    vector = {"storageType": "i", "pathOrInlineDv": bitmap, "sizeInBytes": 34, "cardinality": 1}
    actions = [
        {"remove": {"path": added["path"], "dataChange": True}},
        {"add": {**added, "deletionVector": vector}},
    ]
    first.with_stem(f"{1:020}").write_text("\n".join(map(json.dumps, actions)))
    assert cli("vwap t").fails(1, "deletion vectors", "plain Parquet")


def test_without_the_package_the_extra_is_named(cli, monkeypatch):
    delta_table("t")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert cli("vwap t").fails(1, "[delta]")


@pytest.mark.parametrize(
    ("mark", "kind"), [(".hoodie/a", "Hudi"), ("metadata/v1.metadata.json", "Iceberg")]
)
def test_other_tables_are_refused_by_name(cli, mark, kind):
    for path in (Path("t", mark), Path("t/data/a.parquet")):
        path.parent.mkdir(parents=True)
        path.touch()
    assert cli("vwap t/data").fails(1, kind)
    assert cli(f"vwap {shutil.make_archive('lake', 'tar', 't')}").fails(1, kind)


def trade_at(zone):
    times = pa.array([datetime.fromisoformat("2024-03-04T10:00Z")], pa.timestamp("ns", zone))
    return pa.table({"time": times, "price": [1], "size": [1]})


def test_a_fixed_offset_is_kept(cli):
    pq.write_table(trade_at("+05:30"), "t.parquet")
    assert cli("vwap t.parquet --running").texts("time") == ["2024-03-04T15:30:00+05:30"]


@pytest.mark.parametrize("metadata", [{}, {"org.apache.spark.version": "3.5.1"}])
def test_int96_is_utc_from_spark_and_else_in_doubt(cli, metadata):
    rows, options = (
        trade_at("UTC"),
        {"use_deprecated_int96_timestamps": True, "store_schema": False},
    )
    with pq.ParquetWriter("t.parquet", rows.schema, **options) as file:
        file.write_table(rows)
        file.add_key_value_metadata(metadata)
    line = "vwap t.parquet --running --tz Asia/Tokyo --strict"
    if not metadata:
        assert cli(line).fails(1, "INT96", "--input-tz UTC")
        line += " --input-tz UTC"
    assert cli(line).texts("time") == ["2024-03-04T19:00:00+09:00"]


def test_notes_are_passed_over_aloud(cli):
    Path("gaps.txt").write_text("Status Report for the day\nGap of 70s found between 1 and 2.\n")
    Path("more.txt").write_text("price size\n9 2\n")
    ran = cli("vwap . --strict", t="price,size\n9,1\n")
    assert (ran.numbers("volume"), "gaps.txt" in ran.err) == ([3], True)


def test_yfinance_with_two_tickers(cli):
    head = (
        "Ticker,A,A,A,A,B,B,B,B\nPrice,High,Low,Close,Volume,High,Low,Close,Volume\nDate,,,,,,,,\n"
    )
    ran = cli(
        "vwap t.csv --strict", t=head + "2024-03-04,3,1,2,5,,,,\n2024-03-05,3,1,2,5,9,7,8,1\n"
    )
    assert (ran.numbers("vwap"), ran.numbers("volume")) == ([2, 8], [10, 1])


def test_a_trade_is_of_the_date_after_as_of(cli):
    ran = cli("vwap t.csv --window 1d", t="date,price,size\n03/27/2024 as of 03/26/2024,1,1\n")
    assert ran.texts("time") == ["2024-03-26T00:00:00"]


def test_a_state_needs_posix(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    assert cli("vwap t.csv --state s", t="price,size\n1,1\n").fails(2, "POSIX")
