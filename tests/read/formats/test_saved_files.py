"""Each sample, saved in each way that people save files, gives the clean file's result."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import re
import zipfile

import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from fincli.contract.findings import StopError
from tests.support import batches_of, examples

TIMES = ["2024-03-25 09:30:01", "2024-03-25 12:30:02", "2024-03-25 14:30:03"]
SAMPLES = {
    "trades": ("vwap f.csv --running", "price,size", ["1234.5,1000", "1235.25,20", "999.75,"]),
    "quotes": (
        "spread f.csv",
        "bid,ask,bid_size,ask_size",
        ["1234.5,1235,1000,5", ",1236.25,,7", "9.5,9.75,1,2"],
    ),
    "book": (
        "l2price f.csv --size 1500 --side buy",
        "ask1,askSize1,ask2,askSize2",
        ["1234.5,1000,1235.25,900", "1234.5,2000,,", "9.5,1,9.75,2000"],
    ),
    "orders": (
        "num-spreads f.csv --quotes q.csv",
        "order_id,side,price,qty",
        ["x,B,1235.5,1000", "x,B,1236.25,20", "y,S,1233.5,"],
    ),
}
QUOTES = "time,sym,bid,ask\n2024-03-25 09:00:00,NESTLÉ,1234,1235\n"


def table(kind):
    _, header, rows = SAMPLES[kind]
    return [
        f"time,sym,{header}".split(","),
        *([t, "NESTLÉ", *r.split(",")] for t, r in zip(TIMES, rows, strict=True)),
    ]


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def numbers(change, separator=","):
    def save(rows):
        return text(
            [[change(c) if re.fullmatch(r"[\d.]+", c) else c for c in row] for row in rows],
            separator,
        )

    return save


def grouped(cell, thousands, mark):
    return f"{float(cell):,.2f}".translate({ord(","): thousands, ord("."): mark})


def times(pattern):
    return lambda rows: text(
        [rows[0], *([f"{dt.datetime.fromisoformat(t):{pattern}}", *r] for t, *r in rows[1:])]
    )


def zipped(data, name="f.csv"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def columnar(method):
    def save(rows):
        buffer = io.BytesIO()
        getattr(pl.read_csv(text(rows).encode(), try_parse_dates=True), method)(buffer)
        return buffer.getvalue()

    return save


WAYS = {
    **{
        name: lambda rows, name=name: text(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f"lines end {end!r}": lambda rows, end=end: text(rows, end=end)
        for end in ("\r\n", "\r", "\r\r\n", ",\n")
    },
    **{
        f"separator {mark!r}": lambda rows, mark=mark: text(rows, mark)
        for mark in (";", "\t", "|", " , ")
    },
    **{
        f"null as {word}": lambda rows, word=word: text([[c or word for c in row] for row in rows])
        for word in ("NA", "NULL", "#N/A", "-", "\\N", "nan")
    },
    "no last line end": lambda rows: text(rows)[:-1],
    "all quoted": lambda rows: text([[f'"{c}"' for c in row] for row in rows]),
    "quoted after a space": lambda rows: text([[f'"{c}"' for c in row] for row in rows], ", "),
    "padded symbols": lambda rows: text([[t, f"{s}\u00a0 ", *r] for t, s, *r in rows]),
    "decimal comma": numbers(lambda c: c.replace(".", ","), ";"),
    "quoted decimal comma": numbers(lambda c: f'"{c.replace(".", ",")}"'),
    "thousands commas": numbers(lambda c: f'"{grouped(c, ",", ".")}"'),
    "thousands points": numbers(lambda c: grouped(c, ".", ","), ";"),
    "thousands spaces": numbers(lambda c: grouped(c, "\u202f", ","), ";"),
    "thousands apostrophes": numbers(lambda c: grouped(c, "'", "."), ";"),
    "dollars": numbers(lambda c: f"${c}"),
    "euros": numbers(lambda c: c.replace(".", ",") + " €", ";"),
    "exponents": numbers(lambda c: f"{float(c):E}"),
    "title": lambda rows: "Report, March 2024\n\n" + text(rows),
    "padded title": lambda rows: text([["Price report"] + [""] * (len(rows[0]) - 1), *rows]),
    "declared separator": lambda rows: "sep=;\n" + text(rows, ";"),
    "empty rows": lambda rows: text([*rows[:2], [""], [""] * len(rows[0]), *rows[2:], [""]]),
    "joined by cat": lambda rows: text(rows[:2]) + "\ufeff" + text([rows[0], *rows[2:]]),
    "a row of totals": lambda rows: text([*rows, ["Total", "", *rows[1][2:]]]),
    "shouted header": lambda rows: text([[f" {c.upper()} " for c in rows[0]], *rows[1:]]),
    "reversed columns": lambda rows: text([row[::-1] for row in rows]),
    "index column": lambda rows: text([[str(n or ""), *row] for n, row in enumerate(rows)]),
    "a note of two lines": lambda rows: text(
        [[*rows[0], "note"], *([*row, '"a, ""b""\nc"'] for row in rows[1:])]
    ),
    "american": times("%m/%d/%Y %I:%M:%S %p"),
    "european": times("%d.%m.%Y %H:%M:%S"),
    "month names": times("%d-%b-%y %H:%M:%S"),
    "date apart": lambda rows: text(
        [["Date", *rows[0]], *([*t.split(), *r] for t, *r in rows[1:])]
    ),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(text(rows).encode()),
    "xz": lambda rows: lzma.compress(text(rows).encode()),
    "zstd": lambda rows: pa.compress(text(rows).encode(), "zstd", asbytes=True),
    "zip": lambda rows: zipped(text(rows).encode("utf-16")),
    "json lines": lambda rows: "".join(
        json.dumps(dict(zip(rows[0], row, strict=True))) + "\n" for row in rows[1:]
    ),
    "parquet": columnar("write_parquet"),
    "arrow": columnar("write_ipc"),
    "arrow stream": columnar("write_ipc_stream"),
    "zipped parquet": lambda rows: zipped(columnar("write_parquet")(rows)),
}


@pytest.fixture(scope="module")
def clean_rows():
    return {}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.thorough
def test_every_sample_saved_this_way(cli, clean_rows, way):
    for kind, (line, _, _) in SAMPLES.items():
        if kind not in clean_rows:
            clean_rows[kind] = cli(line, f=text(table(kind)), q=QUOTES).rows
        assert cli(line, f=WAYS[way](table(kind)), q=QUOTES).rows == clean_rows[kind] != [], kind


LONG = "sym,price,size\n" + "A,10,1\n" * 20_000


@pytest.mark.parametrize(
    "late", ["A,$10.00,1", "A, 10 ,1", "\nsym,price,size\nA,10.0,1", 'A,10,1\nA,"1,000",NA']
)
def test_what_first_appears_late_is_read_too(cli, late):
    with batches_of(2_000):
        ran = cli("vwap t.csv", t=f"{LONG}{late}\n")
    assert (ran.numbers("vwap"), ran.numbers("trades")) == ([10], [20_001])


@pytest.mark.parametrize(
    ("late", "words"),
    [
        ("A,oops,1", ["column price", "oops"]),
        ("A,2", ["cut short"]),
        ("A,1,234.5,1", ["too long"]),
        ('A,"10,5",1', ["--decimal-comma"]),
        ('"A,10,1\nA,10,1', ["quote"]),
    ],
)
def test_a_late_bad_row_is_located_or_skipped(cli, late, words):
    with batches_of(2_000):
        assert cli("vwap t.csv", t=f"{LONG}{late}\n").fails(1, "t.csv, line 20002", *words)
        ran = cli("vwap t.csv --skip-bad-rows")
    assert ran.numbers("trades") == [20_000]
    assert "bad rows skipped" in ran.err


def test_rows_of_the_wrong_length_are_caught_in_columns_that_are_not_read(cli):
    trades = "price,size,cond,note\n1,1,,\n1,234.5,1,,\n1,1,\n1,1,,\n"
    assert cli("vwap t.csv", t=trades).fails(1, "line 3", "too long")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("price;size\n1.234;1\n", ["--decimal-comma"]),
        ("price\tsize\n1,234\t1\n", ["--decimal-comma"]),
        ("10,1\n20,1\n", ["no header", "--names"]),
        ("px,last,size\n1,2,3\n", ["--col price=px or --col price=last"]),
        ("price,price,size\n1,2,3\n", ["2 columns"]),
        ("price,size\n1,2\nsize,price\n2,1\n", ["another order"]),
        ("", ["empty"]),
        (zipped("", "xl/workbook.xml"), ["workbook"]),
        (b"\xd0\xcf\x11\xe0", ["Excel"]),
        ("<!DOCTYPE html><title>403</title>", ["HTML"]),
        ("[[1, 1]]", ["JSON document"]),
        (bytes(range(256)), ["binary"]),
        (gzip.compress(LONG.encode())[:-20], ["cut short"]),
        (pa.compress(LONG.encode(), "zstd", asbytes=True)[:-5], ["cut short"]),
        (columnar("write_parquet")(table("trades"))[:-20], ["cut short"]),
        ('{"price": 1, "size": 1}\n{"price": 1, "si', ["line 2", "JSON"]),
        ("price,size\n" + "1" * 5_000_000, ["limit of 4 MB"]),
        ("a," * 10_001 + "\n", ["limit of 10,000"]),
        ('{"price": 1, "size": ' + "[" * 9_999 + "]" * 9_999 + "}\n", ["limit of 16"]),
    ],
    ids=range(19),
)
def test_what_can_not_be_read_is_named(cli, content, words):
    assert cli("vwap t.csv", t=content).fails(1, "t.csv", *words)


def test_flags_cover_the_rest(cli):
    trades = "Жук~105000~1.000\n".encode("cp1251")
    flags = (
        "--names sym,price,size --separator '~' --encoding cp1251 --decimal-comma --price-scale 1e4"
    )
    assert cli(f"vwap t.csv {flags}", t=trades).out.splitlines()[1] == "Жук,10.5,1000,10500,1"


def test_files_of_one_run_may_differ(cli):
    pl.DataFrame(
        {"size": [1], "price": pl.Series([30.1], dtype=pl.Float32), "ts": [1735689601]}
    ).write_parquet("c")
    files = {
        "a": "time,price,qty\n1735689599000,10,1\n",
        "b": "qty;time;px\n1;1735689600000000;20,2\n",
    }
    assert cli("vwap a.csv b.csv c --rolling 1m", **files).texts("vwap") == ["10", "15.1", "20.1"]
    assert cli("vwap a.csv d.csv", d="sym,price,size\nA,1,1\n").fails(1, "d.csv", "sym")


def test_kept_columns_follow_their_names_across_files(cli):
    files = {
        "a": "price,size,x,y\n1,1,a,b\n",
        "b": "y,x,price,size\nd,c,1,1\n",
        "c": "X,Y,price,size\ne,f,1,1\n",
    }
    assert cli("vwap a.csv b.csv --running --keep '*'", **files).texts("x") == ["a", "c"]
    assert cli("vwap a.csv b.csv c.csv --running --keep x,y").texts("x") == ["a", "c", "e"]


def test_a_stray_byte_does_not_spoil_utf8(cli):
    ran = cli("vwap t.csv --running", t="sym,price,size\nÉÈÊ,1,1\n".encode() + b"\xc9,1,1\n")
    assert (ran.texts("sym"), "--encoding" in ran.err) == (["ÉÈÊ", "É"], True)


def test_symbols_stay_text(cli):
    symbols = ["005930", "1E3", "NA", "SUM", "TRUE", "x^y"]
    trades = "sym,price,size\n" + "".join(f"{sym},1,1\n" for sym in reversed(symbols))
    assert cli("vwap t.csv", t=trades).texts("sym") == symbols


edits = st.lists(
    st.tuples(
        st.integers(0, 220),
        st.integers(0, 6),
        st.binary(max_size=2)
        | st.sampled_from([b'"', b",", b"\n", b";", b"\r", b"[", b"/", b"9" * 25]),
    ),
    max_size=5,
)


@examples(5)
@given(st.sampled_from(list(SAMPLES)), st.sampled_from(list(WAYS)), edits, st.booleans())
def test_damaged_files_give_a_result_or_our_own_error(tmp_path_factory, kind, way, changes, skip):
    data = WAYS[way](table(kind))
    data = data if isinstance(data, bytes) else data.encode()
    for at, length, other in changes:
        data = data[:at] + other + data[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    function, options = (
        (fincli.vwap, {"running": True}) if kind in ("trades", "orders") else (fincli.depth, {})
    )
    try:
        outcome = function(path, skip_bad_rows=skip, **options)
    except fincli.FincliError as error:
        outcome = error
    # A stop names its input and its finding, and any other error the file.
    assert isinstance(outcome, pl.DataFrame | StopError) or "damaged.csv" in str(outcome)
