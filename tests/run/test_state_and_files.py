"""What --state takes for the same rows, for other rows, and for a finished file."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

from fincli.run import state_file

HEADER = "time,sym,price,size\n"


def rows(*sizes, day=4, price=10, hour=9):
    return "".join(f"2024-03-0{day} {hour:02}:30:{n % 60:02},A,{price},{n}\n" for n in sizes)


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def volumes(cli, location="drop"):
    return cli(f"vwap {location} --no-cumulative-size --state s").numbers("volume")


@pytest.mark.parametrize(
    "rotated", ["t.csv.1", "t.csv-20240304", "t-2024-03-04.csv", "t.csv.old", "old/t.csv", "other"]
)
def test_the_rest_of_a_log_is_found_under_any_name(cli, rotated):
    put("t.csv", HEADER + rows(1))
    assert volumes(cli, "t.csv") == [1]
    put(rotated, HEADER + rows(1, 2).rstrip())
    put("t.csv", HEADER + rows(4))
    assert volumes(cli, "t.csv") == volumes(cli, "t.csv") == [7]


def test_a_file_that_an_empty_log_may_have_become_is_named(cli):
    cli("vwap t.csv --state s", t=HEADER)
    put("t-0304.csv", HEADER + rows(1))
    assert cli("vwap t.csv --state s", t=HEADER + rows(2)).fails(1, "t-0304.csv", "give that file")
    assert volumes(cli, "t-0304.csv t.csv") == volumes(cli, "t.csv") == [3]


def test_equal_trades_may_lie_on_both_sides_of_a_rotation(cli):
    cli("vwap t.csv --state s", t=HEADER + rows(1, 2))
    os.rename("t.csv", "t.csv.1")
    assert cli("vwap t.csv --state s", t=HEADER + rows(2)).numbers("volume") == [5]


def test_a_log_below_a_preamble_is_resumed_and_followed(cli):
    heading = "# Trades of the desk\n# Not for redistribution\n" + HEADER
    cli("vwap t.csv --state s", t=heading + rows(1))
    assert cli("vwap t.csv --state s", t=heading + rows(1, 2)).numbers("volume") == [3]
    put("t.csv.1", heading + rows(1, 2, 4))
    assert cli("vwap t.csv --state s", t=rows(8)).numbers("volume") == [15]


def test_logs_from_before_the_first_run_stay_out(cli):
    put("t.csv.1", HEADER + rows(50, day=1))
    os.utime("t.csv.1", (1e9, 1e9))
    assert cli("vwap t.csv --state s", t=HEADER + rows(1)).numbers("volume") == [1]
    os.rename("t.csv.1", "t.csv.2")
    os.rename("t.csv", "t.csv.1")
    assert cli("vwap t.csv --state s", t=HEADER + rows(2)).numbers("volume") == [3]


def test_a_writer_may_go_on_in_the_renamed_log(cli):
    cli("vwap t.csv --state s", t=HEADER + rows(1))
    os.rename("t.csv", "t.csv.1")
    assert cli("vwap t.csv --state s", t="").numbers("volume") == [1]
    put("t.csv.1", HEADER + rows(1, 2))
    assert cli("vwap t.csv --state s", t=HEADER + rows(4)).numbers("volume") == [7]


@pytest.mark.parametrize(
    "corrected",
    [rows(1, 2, 4, price=11), rows(1, 2), rows(2, 4, 8), rows(3), rows(1, 2, 4, hour=14)],
    ids=["prices", "shorter", "window", "other row", "zone"],
)
@pytest.mark.parametrize("keeps_backup", [False, True])
def test_a_correction_in_place_stops(cli, corrected, keeps_backup):
    cli("vwap t.csv --state s", t=HEADER + rows(1, 2, 4))
    if keeps_backup:
        shutil.copy("t.csv", "t.csv.bak")
    ran = cli("vwap t.csv --state s", t=HEADER + corrected)
    if keeps_backup and corrected == rows(1, 2):  # that is the start of the backup
        assert ran.numbers("volume") == [7]
    else:
        assert ran.fails(1, "t.csv", "[rewritten-file]")
    assert cli("vwap t.csv --state s", t=HEADER + rows(1, 2, 4, day=5)).numbers("volume") == [14]


def test_a_replaced_file_without_times_stops_until_it_is_allowed(cli):
    cli("vwap t.csv --state s", t="price,size\n10,1\n")
    assert cli("vwap t.csv --state s", t="price,size\n11,2\n").fails(1, "[rewritten-file]")
    assert cli("vwap t.csv --state s --allow rewritten-file").numbers("volume") == [3]
    assert volumes(cli, "t.csv") == [3]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("week.csv", rows(7, day=1) + rows(*range(1, 21)) + rows(7, day=5)),
        ("x.csv", rows(*range(15, 30))),
        ("x.csv", rows(*range(1, 21), price="10.00").replace(" ", "T")),
        ("day_v2.csv", rows(*range(1, 21), price=11)),
    ],
    ids=["within", "overlap", "respelt", "corrected"],
)
def test_a_second_delivery_stops_though_the_first_is_deleted(cli, name, text):
    put("drop/day.csv", HEADER + rows(*range(1, 21)))
    assert volumes(cli) == [210]
    os.remove("drop/day.csv")
    put(f"drop/{name}", HEADER + text)
    assert cli("vwap drop --no-cumulative-size --state s").fails(
        1, name, "day.csv", "[repeated-rows]"
    )
    os.remove(f"drop/{name}")
    assert volumes(cli) == [210]


def test_ids_settle_a_second_delivery_unless_it_corrects_a_trade(cli):
    def with_ids(text):
        return "trade_id," + HEADER + "".join(f"T{r[-1]},{r}\n" for r in text.splitlines())

    put("drop/day.csv", with_ids(rows(2, 3, 4)))
    assert volumes(cli) == [9]
    put("drop/again.csv", with_ids(rows(1, 2) + rows(3, price=11) + rows(4)))
    assert cli("vwap drop --state s").fails(1, "again.csv seems to correct")
    put("drop/again.csv", with_ids(rows(1, 2, 3, 4)))
    assert volumes(cli) == [10]


def test_a_copy_of_a_logs_start_holds_nothing_new(cli):
    put("drop/b.csv", HEADER + rows(1, 2, 4))
    put("drop/a.csv", HEADER + rows(1))
    assert volumes(cli) == [7]
    put("drop/c.csv", HEADER + rows(1, 2))
    assert volumes(cli) == [7]


BINANCE = "id,price,qty,quote_qty,time,is_buyer_maker\n1,1.0,5,5,1709544600000,true\n"


@pytest.mark.parametrize(
    ("name", "text", "flags", "expected"),
    [
        ("{}USDT-trades-2024-03-04.csv", BINANCE, "", [5, 5]),
        ("desk={}/t.csv", HEADER + rows(5), "--by desk", [5, 5]),
        ("account={}/t.csv", HEADER + rows(5), "", [10]),
        ("{}/t.csv", HEADER + rows(5), "--no-dedupe", [10]),
    ],
    ids=range(4),
)
@pytest.mark.parametrize("in_one_run", [False, True])
def test_equal_bytes_of_two_sources_both_count(cli, name, text, flags, expected, in_one_run):
    put("drop/" + name.format("BTC"), text)
    if not in_one_run:
        volumes(cli, f"drop {flags}")
    put("drop/" + name.format("ETH"), text)
    assert volumes(cli, f"drop {flags}") == volumes(cli, f"drop {flags}") == expected


def test_a_file_that_moves_between_folders_counts_once(cli):
    put("drop/status=new/t.csv", HEADER + rows(5))
    assert volumes(cli) == [5]
    for old, new in [("status=new", "status=done"), ("status=done", "kept")]:
        os.rename(f"drop/{old}", f"drop/{new}")
        put("drop/status=new/t.csv", HEADER + rows(2, day=5))
        assert volumes(cli) == [7]


def test_a_last_line_counts_once_the_next_day_has_come(cli):
    put("drop/2024-03-04.csv", HEADER + rows(1, 20).rstrip())
    put("drop/other.csv", HEADER + rows(300))
    assert volumes(cli) == volumes(cli) == [301]
    put("drop/2024-03-05.csv", HEADER + rows(4_000, day=5))
    assert volumes(cli) == volumes(cli) == [4_321]


def test_a_last_line_of_a_quiet_file_counts_and_must_not_grow(cli):
    put("t.csv", HEADER + rows(1, 2).rstrip())
    os.utime("t.csv", (1e9, 1e9))
    assert volumes(cli, "t.csv") == [3]
    os.utime("t.csv")
    assert volumes(cli, "t.csv") == [3]
    longer = HEADER + rows(1, 2).rstrip() + "0\n"
    assert cli("vwap t.csv --state s", t=longer).fails(1, "[rewritten-file]")
    assert cli("vwap t.csv --state s", t=HEADER + rows(1, 2, 4)).numbers("volume") == [7]


def test_a_waiting_line_is_not_lost_in_silence(cli):
    put("drop/t.csv", HEADER + rows(1, 2).rstrip())
    assert volumes(cli) == [1]
    os.remove("drop/t.csv")
    assert cli("vwap drop --state s").fails(1, "t.csv", "never read")


def append(size, sym="A"):
    table = pa.table({"sym": [sym], "price": [10.0], "size": [size]})
    write_deltalake("t", table, mode="append", partition_by="sym")


def test_a_delta_table_is_followed_through_compaction(cli):
    append(1)
    append(1)
    append(50, "B")
    assert volumes(cli, "t") == [2, 50]
    for size in (4, 8):  # each is merged with counted rows before any run has seen it
        append(size)
        DeltaTable("t").optimize.compact()
    assert volumes(cli, "t") == volumes(cli, "t") == [14, 50]
    DeltaTable("t").vacuum(0, dry_run=False, enforce_retention_duration=False)
    append(16)
    os.rename("t", "moved")
    assert volumes(cli, "moved") == [30, 50]
    DeltaTable("moved").delete("sym = 'B'")
    assert cli("vwap moved --state s").fails(1, "Delta", "[rewritten-file]")


def test_new_rows_that_were_merged_and_vacuumed_stop_the_run(cli):
    append(1)
    assert volumes(cli, "t") == [1]
    append(2)
    DeltaTable("t").optimize.compact()
    DeltaTable("t").vacuum(0, dry_run=False, enforce_retention_duration=False)
    assert cli("vwap t --state s").fails(1, "merged new rows", "delete the state")


def as_format_3():
    """That knew each file, also of a Delta table, by its content alone."""
    with zipfile.ZipFile("s") as archive:
        manifest = json.loads(archive.read("manifest.json"))
        members = {name: archive.read(name) for name in manifest["carry"].values()}
    keys = ("path", "stamp", "length", "sha256", "opening")
    entries = [{key: entry[key] for key in keys} for entry in manifest["consumed"]]
    entries += [
        dict(zip(keys, (f"{root}/{path}", "1:1:1", 1, "", ""), strict=True))
        for root, paths in manifest.pop("tables").items()
        for path in paths
    ]
    del manifest["seal"], manifest["mends"]
    manifest |= {"format": 3, "consumed": entries}
    manifest["seal"] = state_file._seal(manifest, members)
    with zipfile.ZipFile("s", "w") as archive:
        for name, data in {"manifest.json": json.dumps(manifest), **members}.items():
            archive.writestr(name, data)


def test_a_state_of_format_3_learns_its_files_rows(cli):
    cli("vwap t.csv --state s", t=HEADER + rows(1))
    as_format_3()
    assert volumes(cli, "t.csv") == [1]
    assert cli("vwap t.csv --state s", t=HEADER + rows(2, day=5)).numbers("volume") == [3]


def test_a_state_of_format_3_follows_a_compaction(cli):
    append(1)
    assert volumes(cli, "t") == [1]
    as_format_3()
    append(2)
    DeltaTable("t").optimize.compact()
    assert volumes(cli, "t") == [3]


def test_a_pattern_in_a_folder_that_does_not_exist_is_told(cli):
    assert cli("vwap 'drpo/*.csv' --state s --strict").fails(1, "there is no drpo/")
    Path("drpo").mkdir()
    assert cli("vwap 'drpo/*.csv' --state s --strict").code == 0
