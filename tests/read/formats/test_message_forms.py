"""Reading messages in bulk gives what reading them one by one does, however they are spoilt."""

import copy
import gzip
import json
import random

import pytest
from polars.testing import assert_frame_equal

from fincli.contract.remarks import Remarks
from fincli.read import vendors
from fincli.read.formats import messages
from fincli.read.formats.feed import Capture
from fincli.read.formats.message_forms import FormedBlock
from fincli.read.formats.table import BadRows
from fincli.read.opening.feeds import capture_of, content_of
from fincli.read.sources.files import File, Scratch
from fincli.read.vocabulary.settings import Settings
from tests.support import REAL, needs_real_files

MS, ISO, SECONDS = 1_716_384_600_000, "2024-05-22T13:30:00.123456Z", "1716384600.123456"
BIDS, ASKS = [["9.5", "1"], ["9.4", "0"]], [["9.6", "2.50"]]
BINANCE = [
    {"e": "depthUpdate", "E": MS, "s": "AB", "U": 4, "u": 5, "pu": 3, "b": BIDS, "a": ASKS},
    {"e": "depthUpdate", "E": MS, "s": "AB", "U": 4, "u": 5, "b": [], "a": []},
    {"e": "trade", "s": "AB", "p": "9.5", "q": "1", "T": MS * 1_000, "m": True, "X": "MARKET"},
    {"e": "aggTrade", "s": "AB", "a": 7, "p": "9.5", "q": "1", "T": MS, "m": False},
    {"e": "aggTrade", "s": "CD", "a": 7, "p": "9.5", "q": "1", "T": MS, "m": False},
    {"u": 1, "s": "AB", "b": "9.5", "a": "9.6"},
]
BYBIT_TRADES = [{"s": "AB", "T": MS, "p": "9.5", "v": "1", "S": side} for side in ("Buy", "Sell")]
BYBIT_BOOK = {"s": "AB", "b": BIDS, "a": ASKS, "u": 2}
OKX_BOOK = {"asks": ASKS, "bids": BIDS, "ts": str(MS), "seqId": 5, "prevSeqId": -1}
OKX_TRADES = [{"px": "9.5", "sz": "1", "side": side, "ts": str(MS)} for side in ("buy", "sell")]
KRAKEN_TRADE = {"symbol": "A/B", "side": "buy", "price": 9.5, "qty": 1e-08, "timestamp": ISO}
KRAKEN_BOOK = {"symbol": "A/B", "bids": [{"price": 9.5, "qty": 0}], "asks": [], "timestamp": ISO}
MATCH = {"product_id": "A-B", "time": ISO, "price": "9.5", "size": "1", "side": "buy"}
CHANGES = [["sell", "9.6", "1"], ["buy", "9.5", "0"]]
# fmt: off
USUAL = {
    "binance": [
        *BINANCE,
        *({"stream": name, "data": own} for own in BINANCE for name in ("ab@depth", "ab@depth5")),
    ],
    "bybit": [
        {"topic": "publicTrade.AB", "data": BYBIT_TRADES},
        {"topic": "orderbook.50.AB", "type": "delta", "ts": MS, "cts": MS - 1, "data": BYBIT_BOOK},
        {"topic": "orderbook.1.AB", "type": "snapshot", "ts": MS, "data": BYBIT_BOOK},
        {"topic": "orderbook.50.AB", "type": "delta", "ts": MS, "data": BYBIT_BOOK | {"u": 1}},
        {"topic": "tickers.AB", "data": {}},
    ],
    "okx": [
        {"arg": {"channel": "books", "instId": "AB"}, "action": "update", "data": [OKX_BOOK] * 2},
        {"arg": {"channel": "books5", "instId": "AB"}, "data": [OKX_BOOK]},
        {"instId": "AB", "action": "update", **OKX_BOOK},
        *(
            {"arg": {"channel": channel, "instId": name}, "data": OKX_TRADES}
            for channel, name in [("trades", "AB"), ("trades", "CD"), ("trades-all", "AB"), ("x", "AB")]
        ),
    ],
    "coinbase": [
        {"type": "l2update", "product_id": "A-B", "time": ISO, "changes": CHANGES},
        {"type": "match", "trade_id": 7, **MATCH},
        {"type": "last_match", **MATCH},
        {"type": "ticker", **MATCH},
    ],
    "kraken": [
        [1, [["9.5", "1", SECONDS, side, "l"] for side in "bs"], "trade", "A/B"],
        [1, {"a": [["9.6", "1", SECONDS], ["9.7", "0", "1716384601.000000"]]}, "book-10", "A/B"],
        {"channel": "trade", "data": [KRAKEN_TRADE | {"trade_id": n} for n in (8, 7, 9)]},
        {"channel": "book", "type": "update", "data": [KRAKEN_BOOK] * 2},
        {"feed": "book", "product_id": "AB", "side": "sell", "seq": 5, "price": 9.5, "qty": 1, "timestamp": MS},
        {"channel": "heartbeat"},
    ],
}
ODD_VALUES = [
    None, True, False, "", "95", "é", " 7", "+7", "1_0", "false", 0, -1, 1.5, 2**61, 2**70, [], {}, [[]],
    ["9"], ["95"], {"#0": "1"}, "2024-02-30T00:00:00Z", "2024-05-22T13:30:60Z", "2024-05-22T13:30:00Z",
    "2024-05-22T13:30:00.123456789Z", "2024-05-22T24:00:00Z", "1716384600.5", "snapshot", "trade",
]
# fmt: on
ODD_KEYS = ["stream", "lastUpdateId", "channel", "event", "instId", "action", "as", "b", "feed"]


def _containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from _containers(item)


def _spoilt(message, rng):
    message, way = json.loads(json.dumps(message)), rng.randrange(7)
    odd = copy.deepcopy(rng.choice(ODD_VALUES))
    part = rng.choice([own for own in _containers(message) if own])
    key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
    if way < 2:
        part[key] = odd
    elif way == 2:
        del part[key]
    elif way == 3 and isinstance(part, dict):
        part[rng.choice(ODD_KEYS)] = odd
    elif way == 3:
        part.append(odd)
    line = json.dumps(message, separators=rng.choice([(",", ":"), (", ", ": ")]))
    at = rng.randrange(len(line))
    if way == 4:
        line = line[:at] + rng.choice(["", *'{}[],:"0e.-\\ \r']) + line[at + rng.randrange(2) :]
    elif way == 5:
        twice = line.replace("}", f',"{key}":"3"}}', 1)
        line = rng.choice([line[:at], line[at:], line + line, line + " x\r", twice])
    return rng.choice(["", "", "17.5: ", "[12] ab@depth20 "]) + line


def _feed(name):
    return next(feed for feed in vendors.feeds() if feed.name == name)


def _assert_read_alike(name, block, tmp_path, monkeypatch):
    (path := tmp_path / "capture").write_bytes(block)
    content = content_of(File(path.name, str(path)), Settings("trades"), Scratch(), Remarks())
    table = messages.Messages(content, _feed(name), capture_of([content]))
    results = []
    for least in (0, len(block) + 1):
        monkeypatch.setattr(messages, "_WORTH_FORMS", least)
        remarks = Remarks()
        [piece] = table.pieces(table.schema, BadRows(True, remarks))
        rows = piece.load()
        results.append((rows, remarks.noted_counts, remarks.counts, piece.locate(rows.height // 2)))
    assert results[0][0].height
    assert_frame_equal(results[0][0], results[1][0], check_exact=True)
    assert results[0][1:] == results[1][1:]


@pytest.mark.parametrize("name", USUAL)
def test_usual_messages_need_no_reading_one_by_one(name):
    block = "\n".join(map(json.dumps, USUAL[name])).encode()
    assert not list(FormedBlock(block, _feed(name), Capture([]), []).left_over())


@pytest.mark.parametrize("name", USUAL)
def test_spoilt_messages_are_read_alike(name, tmp_path, monkeypatch):
    rng = random.Random(1)
    lines = [_spoilt(rng.choice(USUAL[name]), rng) for _ in range(4_000)]
    _assert_read_alike(name, "\n".join(lines).encode(), tmp_path, monkeypatch)


@needs_real_files
@pytest.mark.parametrize(
    "path",
    [
        "binance/btcusdt_20240808.gz",
        "coinbase/COINBASE.ws.gz",
        "kraken/KRAKEN.ws.gz",
        "okx/OKX.ws.1.0",
    ],
)
def test_real_captures_are_read_alike(path, tmp_path, monkeypatch):
    block = (REAL / path).read_bytes()
    block = gzip.decompress(block) if path.endswith(".gz") else block
    _assert_read_alike(path.split("/")[0], block, tmp_path, monkeypatch)
