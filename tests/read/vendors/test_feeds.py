"""Binance, Bybit and OKX: books worked out from each vendor's rules, however the files are cut."""

import bisect
import gzip
import json
import re
from pathlib import Path

import polars as pl
import pytest

from fincli.read.vendors import sequencing
from tests.support import MONDAY, REAL, batches_of, needs_real_files

START = MONDAY * 1_000
EMPTY = (None, None)


def levels(text):
    return [level.split("x") for level in text.split()]


def depth(first, last, bids="", asks="", sym="AB", **more):
    ids = {"U": first, "u": last, **more}
    sides = {"b": levels(bids), "a": levels(asks)}
    return json.dumps({"e": "depthUpdate", "E": START + last, "s": sym, **ids, **sides})


def rest(last, bids, asks):
    return json.dumps({"lastUpdateId": last, "bids": levels(bids), "asks": levels(asks)})


def binance_trade(event, price, size, is_sale):
    terms = {"p": price, "q": size, "T": START, "m": is_sale}
    return json.dumps({"e": event, "E": START, "s": "AB", **terms})


def bybit(kind, number, bids="", asks="", channel=50):
    book = {"s": "AB", "b": levels(bids), "a": levels(asks), "u": number}
    return json.dumps({"topic": f"orderbook.{channel}.AB", "type": kind, "ts": START, "data": book})


def okx(action, before, number, bids="", asks="", channel="books"):
    book = {"bids": levels(bids), "asks": levels(asks), "ts": str(START)}
    book |= {"seqId": number, "prevSeqId": before} if number else {}
    message = {"arg": {"channel": channel, "instId": "AB"}, "data": [book]}
    return json.dumps(message | ({"action": action} if action else {}))


def lines(*messages):
    return "".join(f"{message}\n" for message in messages)


def tops(ran):
    return list(zip(ran.numbers("bid"), ran.numbers("ask"), strict=True))


# fmt: off
CASES = {
    "spot buffers, and drops what the snapshot holds": (
        [depth(5, 10, "11x1"), depth(11, 12, "10x1"), rest(10, "9x1", "12x1"), depth(13, 13, "10x0")],
        [(10, 12), (9, 12)], None),
    "a snapshot is ahead of its updates": (
        [rest(10, "9x1 8x1", "12x1"), depth(7, 8, "11x1"), depth(9, 11, "9.00x0")], [(8, 12)], None),
    "futures are linked by pu": (
        [depth(3, 5, "11x1", pu=1), depth(8, 10, "10x2", pu=5), rest(10, "10x1", "12x1"),
         depth(20, 25, "", "11x1", pu=10), depth(26, 30, "10.5x1", pu=24)],
        [(10, 12), (10, 11), EMPTY], "gap"),
    "a gap lasts until a snapshot, which starts afresh": (
        [rest(1, "9x1", "12x1"), depth(2, 2, "10x1"), depth(5, 5, "11x1"), depth(6, 6, "7x1"),
         rest(5, "8x1", "13x1")],
        [(10, 12), EMPTY, (8, 13)], "gap"),
    "a later snapshot keeps the levels beyond its depth": (
        [rest(1, "9x1", "12x1"), depth(2, 2, "5x1"), depth(3, 3), rest(2, "9x1", "12x1"),
         depth(4, 4, "9x0")],
        [(9, 12), (5, 12)], None),
    "a snapshot is too old": ([rest(1, "9x1", "12x1"), depth(5, 5, "10x1")], [], "want of a snapshot"),
    "there is no snapshot": ([depth(1, 1, "9x1"), depth(2, 2, "8x1")], [], "they follow: 2"),
    "symbols are told by their ids": (
        [depth(11, 11, "10x1"), depth(501, 501, "8x1", sym="CD"), rest(500, "7x1", "13x1"),
         rest(10, "9x1", "12x1")],
        [(8, 13), (10, 12)], None),
    "futures are told by their prices": (
        [depth(8, 12, "10x1", pu=7), depth(9, 13, "800x1", sym="CD", pu=6), rest(10, "9x1", "12x1"),
         rest(11, "700x1", "900x1")],
        [(10, 12), (800, 900)], None),
    "symbols can't be told apart": (
        [depth(11, 11, "10x1"), depth(11, 11, "10x1", sym="CD"), rest(10, "9x1", "12x1")],
        [], "no one symbol"),
    "deltas are no whole sides, may be unsorted, and may delete what is absent": (
        [bybit("snapshot", 7, "8x1 9x1", "13x1 12x1"), bybit("delta", 8, "7x1 3x0"),
         bybit("delta", 9), bybit("delta", 10, "9x0", "11x1 11x0")],
        [(9, 12), (9, 12), (8, 12)], None),
    "a jump in u, and a restart": (
        [bybit("snapshot", 7, "9x1", "12x1"), bybit("delta", 9, "10x1"), bybit("delta", 10, "11x1"),
         bybit("delta", 1, "5x1", "6x1"), bybit("snapshot", 1, "4x1", "7x1")],
        [(9, 12), EMPTY, (5, 6), (4, 7)], "gap"),
    "depths are not mixed": (
        [bybit("snapshot", 7, "9x1 8x1", "12x1"), bybit("snapshot", 70, "9x1", "12x1", 1),
         bybit("delta", 8, "9x0")],
        [(9, 12), (8, 12)], None),
    "prevSeqId links, even across a reset": (
        [okx("snapshot", -1, 10, "9x1", "12x1"), okx("update", 10, 10), okx("update", 10, 3, "10x1"),
         okx("update", 4, 5, "11x1"), okx("snapshot", -1, 9, "8x1", "13x1")],
        [(9, 12), (10, 12), EMPTY, (8, 13)], "gap"),
    "old captures have no ids": (
        [okx("update", 0, 0, "11x1"), okx("snapshot", 0, 0, "9x1", "12x1"), okx("update", 0, 0, "10x1")],
        [(9, 12), (10, 12)], "want of a snapshot"),
    "books5 is whole": (
        [okx(None, 0, 0, "9x1", "12x1", "books5"), okx(None, 0, 0, "8x1", "13x1", "books5")],
        [(9, 12), (8, 13)], None),
}
# fmt: on


@pytest.mark.parametrize("case", CASES)
def test_a_feed_gives_the_same_books_however_it_is_cut(cli, case):
    messages, expected, warning = CASES[case]
    parts = {f"p{n}": lines(message) for n, message in enumerate(messages)}
    runs = [cli("spread m.csv", m=lines(*messages)), cli("spread p*.csv", **parts)]
    with batches_of(1):
        runs.append(cli("spread m.csv"))
    assert tops(runs[0]) == expected
    assert all(sorted(tops(ran), key=str) == sorted(expected, key=str) for ran in runs)
    for ran in runs:
        assert warning in ran.err if warning else "warning" not in ran.err.lower(), ran.err


def test_a_snapshot_finds_its_symbol_before_others_are_left_out(cli):
    messages = CASES["symbols are told by their ids"][0]
    assert tops(cli("spread m.csv --sym AB", m=lines(*messages))) == [(10, 12)]


def test_few_updates_wait(cli, monkeypatch):
    monkeypatch.setattr(sequencing, "MOST_WAITING", 2)
    updates = [depth(n, n, f"{n}x1") for n in range(1, 6)]
    ran = cli("spread m.csv", m=lines(*updates, rest(3, "1x1", "12x1")))
    assert tops(ran) == [(4, 12), (5, 12)]
    assert "they follow: 3" in ran.err


def test_a_growing_capture_goes_on_from_its_state(cli):
    cli("vwap m.csv --state s", m=lines(depth(1, 1), binance_trade("trade", "10", "1", True)))
    with Path("m.csv").open("a") as file:
        file.write(lines(depth(2, 2), binance_trade("trade", "13", "2", True)))
    assert cli("vwap m.csv --state s").numbers("vwap") == [12]


def test_streams_of_one_kind_keep_their_columns(cli):
    ran = cli("vwap m.csv --by e", m=lines(*[binance_trade("trade", "10", "1", True)] * 2))
    assert ran.texts("e") == ["trade"]
    assert tops(cli("spread m.csv", m=lines(rest(1, "9x1", "12x1")))) == [(9, 12)]


def depth_csv(rows, variant):
    names = "symbol,timestamp,first_update_id,last_update_id,side,update_type,price,qty,pu"
    rows = [f"AB,{START + int(row.split(',')[1])},{row}" for row in rows]
    if "trans_id" in variant:
        names = names.replace("stamp,", "stamp,trans_id,").removesuffix(",pu")
        rows = [re.sub(r"^(AB,\d+)(.*),.*", r"\1,7\2", row) for row in rows]
    return lines(*([] if "bare" in variant else [names]), *rows)


@pytest.mark.parametrize("variant", ["pu", "pu bare", "trans_id", "trans_id bare"])
@pytest.mark.parametrize(("files", "batch"), [("s.csv u.csv", 1_000), ("u.csv s.csv", 1)])
def test_depth_csv(cli, variant, files, batch):
    snapshots = ["10,10,b,snap,9,1,-1", "10,10,a,snap,12,1,-1"]
    snapshots += ["42,42,b,snap,10,1,-1", "42,42,a,snap,11,1,-1"]
    updates = ["2,4,b,set,11,1,1", "8,12,b,set,10,1,4", "8,12,a,set,11,1,4"]
    updates += ["40,45,b,set,10.5,1,30"]
    with batches_of(batch):
        ran = cli(f"spread {files}", s=depth_csv(snapshots, variant), u=depth_csv(updates, variant))
    assert tops(ran) == [(10, 11), *([EMPTY] if "pu" in variant else []), (10.5, 11)]
    assert "gap" in ran.err


def test_trades_count_once_and_have_the_aggressor(cli):
    trades = [binance_trade("trade", "10", "1", True), binance_trade("trade", "13", "2", False)]
    messages = [depth(1, 1), *trades, binance_trade("aggTrade", "13", "2", False), '{"id":1}']
    wrapped = (f'17 {{"stream":"ab@x","data":{message}}}' for message in messages)
    ran = cli("vwap m.csv", m=lines("connected", *wrapped))
    assert (ran.numbers("vwap"), ran.numbers("trades")) == ([12], [2])
    assert "trade: 3" in ran.err
    ran = cli("vwap m.csv --by side")
    assert dict(zip(ran.texts("side"), ran.numbers("vwap"), strict=True)) == {"sell": 10, "buy": 13}


def test_a_table_beside_a_capture_is_not_taken_for_messages(cli):
    capture = lines(depth(1, 1), binance_trade("trade", "10", "1", True))
    ran = cli("vwap m.csv t.csv", m=capture, t=f"time,sym,price,size\n{START},AB,13,2\n")
    assert ran.numbers("vwap") == [12]


def test_a_book_alone_has_no_trades(cli):
    assert cli("vwap m.csv", m=lines(bybit("snapshot", 1, "9x1"))).fails(1, "no trades")


@pytest.mark.parametrize("broken", [bybit("delta", 8, "10x1")[:-9], bybit("delta", 8, "10")])
def test_a_broken_message_is_a_bad_row(cli, broken):
    text = lines(bybit("snapshot", 7, "9x1", "12x1"), broken, bybit("delta", 9, "11x1"))
    assert cli("spread m.csv", m=text).fails(1, "line 2", "--skip-bad-rows")
    assert tops(cli("spread m.csv --skip-bad-rows")) == [(9, 12), EMPTY]


# fmt: off
OTHER_FEEDS = [
    ('{"type":"open","product_id":"A","sequence":1,"order_id":"a","price":"9"}', "Coinbase", "order-events"),
    ('{"prev_change_id":1,"bids":[["new",8,1]],"asks":[]}', "Deribit", "updates"),
    ('17 {"table":"orderBookL2_25","action":"update","data":[{"id":1}]}', "BitMEX", "updates"),
    ("id,timestamp,exchange.timestamp,price,volume,action,direction\n1,1,1,9,1,created,bid", "Bitstamp", "order-events"),
    ("SecurityID,Time,SourceType,Price,Qty,BSFlag,BuyNo,SellNo\n1,93000000,0,9,1,1,1,0", "Shenzhen", "order-events"),
    (f"[{depth(1, 1, '9x1', '10x1')}]", "Binance", "updates"),
]
# fmt: on


@pytest.mark.parametrize(("text", "name", "plain"), OTHER_FEEDS)
def test_other_feeds_are_refused_by_name(cli, text, name, plain):
    assert cli("spread m.csv", m=lines(text)).fails(1, name, f"--layout {plain}")


@needs_real_files
def test_a_binance_capture_agrees_with_its_book_ticker(cli):
    path = REAL / "binance" / "btcusdt_20240808.gz"
    messages = [
        json.loads(line.split(b" ", 1)[1])
        for line in gzip.decompress(path.read_bytes()).splitlines()
    ]
    bodies = [message["data"] for message in messages if "data" in message]
    tickers = {body["u"]: [float(body[key]) for key in "bBaA"] for body in bodies if "B" in body}
    ends = {body["E"]: body["u"] for body in bodies if "U" in body}
    ran = cli(f"book {path} --levels 1 -o out.parquet")
    assert ran.code == 0, ran.err
    book = pl.read_parquet("out.parquet")
    ids = sorted(tickers)
    rows = book.select(pl.col("time").dt.epoch("ms"), "bid1", "bid_size1", "ask1", "ask_size1")
    assert rows.height > 1_000
    for time, *top in rows.iter_rows():
        assert top == tickers[ids[bisect.bisect(ids, ends[time]) - 1]], time
