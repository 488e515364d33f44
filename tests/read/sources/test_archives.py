import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
import zstandard

from fincli.contract.remarks import Remarks
from fincli.read.sources.files import Scratch, find_files, unpacked_here
from fincli.read.vocabulary import limits


def trade(price):
    return f"time,price,size\n2024-03-04 09:30:00,{price},1\n".encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(data, str):
                member.type, member.linkname = tarfile.SYMTYPE, data
            else:
                member.size = len(data)
            archive.addfile(member, io.BytesIO(data) if member.size else None)
    return buffer.getvalue()


FOLDER = {
    "sym=A/part-10.csv": trade(3),
    "sym=A/part-2.csv.gz": gzip.compress(trade(1)),
    "sym=B/more.zip": zipped({"1.csv": trade(5), "2.csv": trade(7)}),
    "sym=B/_temporary/0.csv": trade(500),
    ".trash/0.csv": trade(500),
    "__MACOSX/._part-2.csv": b"\0\5",
    "README.txt": b"Ticks of March",
    "SHA256SUMS": b"0 a",
}
RUNNING = [1, (1 + 3) / 2, 5, (5 + 7) / 2]
LOBSTER = {
    "AB_2012-06-21_34200000_57600000_message_1.csv": b"34200.5,4,1,10,1010000,-1\n",
    "AB_2012-06-21_34200000_57600000_orderbook_1.csv": b"1010000,5,1000000,7\n",
    "LOBSTER_SampleFiles_ReadMe.txt": b"About these files",
}
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
PACKERS = [zipped, tarred, *(lambda m, c=c: c(tarred(m)) for c in COMPRESSORS)]


@pytest.mark.parametrize("pack", PACKERS)
def test_an_archive_is_read_as_a_folder(cli, pack):
    ran = cli("vwap t.csv --running", t=pack(FOLDER))
    assert (ran.numbers("vwap"), ran.texts("sym")) == (RUNNING, list("AABB"))
    assert ran.err == "note: notes beside the data, passed over: README.txt, SHA256SUMS\n"
    assert cli("vwap t.csv -o t.csv").fails(2, "also an input")


def test_a_folder_and_a_glob_pass_over_the_same(cli):
    for name, data in FOLDER.items():
        Path("d", name).parent.mkdir(parents=True, exist_ok=True)
        Path("d", name).write_bytes(data)
    for source in ("d", "'d/*'", "'d/**/*.*'"):
        assert cli(f"vwap {source} --running").numbers("vwap") == RUNNING
    assert cli("vwap 'd/*/_temp*'").numbers("vwap") == [500]


def test_vendors_names_and_pairs(cli):
    assert cli("vwap t.csv", t=zipped(LOBSTER)).numbers("vwap") == [101]
    assert cli("spread t.csv").numbers("bid") == [100]
    assert cli("vwap t.csv", t=zipped(dict([next(iter(LOBSTER.items()))]))).texts("sym") == ["AB"]


def test_names_are_never_paths_and_links_are_not_followed(cli):
    members = {os.path.abspath("out.csv"): trade(1), "../up.csv": trade(3), "link.csv": "x.csv"}
    ran = cli("vwap t.csv", t=tarred(members), x=trade(500))
    assert ran.numbers("vwap") == [2]
    assert "link.csv is a link" in ran.err
    assert not any(map(os.path.exists, ["out.csv", "../up.csv"]))


@pytest.mark.parametrize("length", [530, 1024, 1100])
def test_a_tar_cut_short(cli, length):
    whole = tarred({"a.csv": trade(1), "b.csv": trade(3)})
    assert cli("vwap t.csv", t=whole[:length]).fails(1, "cut short")


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("limit", ["ARCHIVE_MEMBERS", "ARCHIVE_DEPTH", "UNPACKED_BYTES"])
def test_limits(cli, monkeypatch, pack, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert cli("vwap t.csv", t=pack(FOLDER)).fails(1, "limit", "give the folder")


def test_state_counts_each_member_once(cli):
    members = {"a.csv": trade(1), "b.csv": trade(3).rstrip()}
    assert cli("vwap t.csv --state s", t=zipped(members)).numbers("vwap") == [2]
    more = zipped(members | {"c.csv": trade(8)})
    assert cli("vwap t.csv --state s", t=more).numbers("vwap") == [4]


def test_a_worker_unpacks_what_it_cannot_see(tmp_path):
    (tmp_path / "t.tar").write_bytes(tarred(FOLDER))
    with closing(Scratch()) as clients:
        files = find_files(tmp_path / "t.tar", clients, Remarks())
    with closing(Scratch()) as workers:
        found = [Path(file.path).read_bytes() for file in unpacked_here(files, workers)]
    assert found[1:] == [trade(3), trade(5), trade(7)]
