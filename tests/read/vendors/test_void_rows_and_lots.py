"""Each layout's void rows, lots and doubts, by its vendor's own documents."""

import json
import re
import zlib
from gzip import open as gzip_open
from pathlib import Path

import pytest

from tests.support import REAL, needs_real_files

TAQ = "DATE,TIME_M,SYM_ROOT,TR_SCOND,SIZE,PRICE,TR_CORR\n"
BINANCE = '{{"e":"{}","T":1709562600000,"s":"A","{}":1,"p":"9","q":"{}","m":true,"X":"{}"}}\n'
# A file, whose rows that stand have a volume of 1, and all of whose rows have 7.
VOID = {
    "taq.csv": TAQ + "20240304,9:30:00,A,F,1,9,00\n20240304,9:31:00,A,,2,9,08\n20240304,16:00:00,A,@ M,4,9,00\n",
    "polygon.csv": 'ticker,conditions,correction,price,sip_timestamp,size\nA,"14,37",0,9,1709562600000000000,1\nA,"12,15",0,9,1709562600000000001,2\nA,,8,9,1709562600000000002,4\n',
    "alpaca.jsonl": '{"t":"2024-03-04T14:30:00Z","p":9,"s":1,"i":1,"c":["@"]}\n{"t":"2024-03-04T14:30:01Z","p":9,"s":2,"i":2,"c":["@"],"u":"canceled"}\n{"t":"2024-03-04T14:30:02Z","p":9,"s":4,"i":3,"c":["@","M"]}\n',
    "theta.csv": "ms_of_day,condition,size,price,records_back,date\n1,0,3,9,0,20240304\n2,0,1,9,0,20240304\n3,41,3,9,2,20240304\n",
    "20240304_a_Trade_Tick.csv": "1,90000,1,Q,1,0\n2,90000,2,Q,1,1\n3,90000,4,Q,4000080,0\n",
    "binance.jsonl": BINANCE.format("trade", "t", 1, "MARKET") + BINANCE.format("aggTrade", "a", 2, "") + BINANCE.format("trade", "t", 4, "ADL"),
}  # fmt: skip


@pytest.mark.parametrize("name", VOID)
def test_void_rows_are_left_out_and_counted(cli, name):
    Path(name).write_text(VOID[name])
    ran = cli(f"vwap {name} --strict")
    assert (ran.numbers("volume"), "--all-rows" in ran.err) == ([1], True)
    assert cli(f"vwap {name} --all-rows").numbers("volume") == [7]


def test_lots_are_doubted_only_where_their_unit_matters(cli):
    q = "DATE,TIME_M,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ\n20240304,9:30:00,A,9,3,11,2\n"
    assert cli("spread q.csv --strict", q=q).numbers("spread") == [2]
    assert cli("depth q.csv --strict").fails(1, "--lot-size 100", "[lot-size]")
    assert cli("depth q.csv --strict --lot-size 100").numbers("bid_volume") == [300]


def test_a_lot_size_that_was_meant_for_the_quotes_stops(cli):
    q = "DATE,TIME_M,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ\n20240304,9:30:00,A,9,3,11,2\n"
    t = "DATE,TIME_M,SYM_ROOT,PRICE,SIZE\n20240304,9:31:00,A,11,7\n"
    line = "liquidity t.csv --quotes q.csv --lot-size 100 --lot-size quotes=100"
    assert cli(line, t=t, q=q).fails(1, "--lot-size trades=1", "[lot-size]")
    assert cli(f"{line} --lot-size trades=1").numbers("volume") == [7]


def test_hyperliquid_counts_a_trade_once_on_its_takers_side(cli):
    fill = (
        '{{"coin":"A","px":"9","sz":"2","side":"{}","time":1709562601000,"crossed":{},"tid":7}}\n'
    )
    ran = cli("vwap t.csv --flow --strict", t=fill.format("B", "false") + fill.format("A", "true"))
    assert (ran.numbers("volume"), ran.numbers("sell_volume")) == ([2], [2])


def test_entries_at_one_price_are_one_level(cli):
    arrays = 'bids,asks\n"[[9,1],[9,2],[8,4]]","[[10,1],[11,1],[11,5]]"\n'
    numbered = "bid1,bid_size1,bid2,bid_size2,bid3,bid_size3,ask1,ask_size1,ask2,ask_size2,ask3,ask_size3\n9,1,9,2,8,4,10,1,11,1,11,5\n"
    for file in (arrays, numbered):
        [row] = cli("book b.csv --levels 2", b=file).rows
        assert list(map(float, row.values())) == [9, 3, 10, 1, 8, 4, 11, 6]


def test_kraken_drops_a_level_that_is_pushed_beyond_the_depth(cli):
    def message(kind, second, bids):
        book = {"symbol": "A", "timestamp": f"2024-03-04T10:00:0{second}Z"}
        book |= {
            "bids": [{"price": p, "qty": q} for p, q in bids],
            "asks": [{"price": 99, "qty": 1}],
        }
        return json.dumps({"channel": "book", "type": kind, "data": [book]}) + "\n"

    feed = message("snapshot", 0, [(p, 1) for p in range(20, 10, -1)])
    feed += message("update", 1, [(21, 1)]) + message("update", 2, [(21, 0)])
    assert cli("depth m.csv --strict", m=feed).numbers("bid_volume") == [10, 10, 9]


def test_a_snapshot_with_no_time_takes_that_of_its_first_update(cli):
    feed = '{"type":"snapshot","product_id":"A","bids":[["9","1"]],"asks":[["12","1"]]}\n'
    feed += '{"type":"l2update","product_id":"A","changes":[["sell","11","1"]],"time":"2024-03-04T10:00:00Z"}\n'
    assert cli("spread m.csv --strict", m=feed).numbers("spread") == [3, 2]


@needs_real_files
def test_krakens_books_match_its_checksums(cli):
    path = REAL / "kraken" / "KRAKEN.ws.gz"
    with gzip_open(path, "rt") as capture:
        lines = capture.readlines()
    for pair, decimals in (("XMR/USD", 8), ("SC/EUR", 6)):
        stated = [
            int(c) for line in lines if pair in line for c in re.findall(r'"c":"(\d+)"', line)
        ]
        found = set()
        for row in cli(f"book {path} --levels 10 --sym {pair}").rows:
            levels = [
                (row[f"{s}{n}"], row[f"{s}_size{n}"]) for s in ("ask", "bid") for n in range(1, 11)
            ]
            text = "".join(
                f"{round(float(p) * 10**decimals)}{round(float(q) * 1e8)}" for p, q in levels
            )
            found.add(zlib.crc32(text.encode()))
        assert len(stated) > 800
        assert set(stated) <= found
