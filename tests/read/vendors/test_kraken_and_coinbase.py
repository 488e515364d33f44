"""Kraken's and Coinbase's streams, as their documents describe them."""

import json

import pytest

from tests.read.vendors.test_feeds import EMPTY, START, lines, tops
from tests.support import batches_of


def at(second):
    return f"2024-03-04T14:30:{second:09.6f}Z"


def spot_trades(kind, *ids, pair="BTC/USD"):
    terms = {"symbol": pair, "side": "buy", "price": 100}
    data = [terms | {"qty": n, "trade_id": n, "timestamp": at(n)} for n in ids]
    return json.dumps({"channel": "trade", "type": kind, "data": data})


def futures(feed, **terms):
    return json.dumps({"feed": feed, "product_id": "PF_XBTUSD", **terms})


def fill(n):
    return {"uid": f"u{n}", "side": "sell", "time": START + n, "qty": n, "price": 100 + n}


def level(seq, side, price, qty):
    return futures("book", seq=seq, side=side, price=price, qty=qty, timestamp=START + seq)


BOOK = {"bids": [{"price": 99, "qty": 5}], "asks": [{"price": p, "qty": 4} for p in (101, 102)]}
FUTURES_BOOK = futures("book_snapshot", seq=1, timestamp=START, **BOOK)


def advanced(channel, number, second, *events):
    envelope = {"channel": channel, "timestamp": at(second + 0.25), "sequence_num": number}
    return json.dumps(envelope | {"events": events})


def l2(number, second, *bids, product="A-USD", is_snapshot=False):
    time = "1970-01-01T00:00:00Z" if is_snapshot else at(second)
    levels = [("bid", bid) for bid in bids] + [("offer", 101)] * is_snapshot
    updates = [
        {"side": side, "event_time": time, "price_level": str(price), "new_quantity": "1"}
        for side, price in levels
    ]
    kind = "snapshot" if is_snapshot else "update"
    event = {"type": kind, "product_id": product, "updates": updates}
    return advanced("l2_data", number, second, event)


def market_trades(number, second, *ids):
    terms = {"product_id": "A-USD", "side": "SELL", "price": "100", "time": at(1)}
    trades = [terms | {"trade_id": str(n), "size": str(n)} for n in ids]
    return advanced("market_trades", number, second, {"type": "update", "trades": trades})


def test_a_spot_trade_counts_once_within_its_pair(cli):
    text = lines(
        spot_trades("snapshot", 1, 2),
        spot_trades("update", 2, pair="ETH/USD"),
        spot_trades("snapshot", 3, 2, 1),
    )
    assert cli("vwap m.csv --strict", m=text).numbers("volume") == [6, 2]


def test_trades_of_version_1_have_no_ids_and_all_count(cli):
    message = json.dumps([0, [["100", "1", "1709562600.1", "b", "m", ""]] * 2, "trade", "XBT/USD"])
    assert cli("vwap m.csv --strict", m=lines('{"event":"heartbeat"}', message)).numbers(
        "volume"
    ) == [2]


def test_repeats_are_known_after_a_long_stretch_of_the_book(cli):
    book = {"symbol": "BTC/USD", "timestamp": at(0), **BOOK}
    books = [json.dumps({"channel": "book", "type": "snapshot", "data": [book]})] * 400
    text = lines(*books, spot_trades("update", 1), spot_trades("snapshot", 1, 2))
    assert cli("vwap m.csv --strict", m=text).numbers("volume") == [3]


def test_futures_trades_are_told_from_the_book_and_count_once(cli):
    text = lines(
        '{"event":"subscribed","feed":"trade","product_ids":["PF_XBTUSD"]}',
        FUTURES_BOOK,
        futures("trade_snapshot", trades=[fill(2), fill(1)]),
        level(2, "buy", 100, 7),
        futures("trade", **fill(3)),
        futures("trade_snapshot", trades=[fill(4), fill(3), fill(2)]),
    )
    ran = cli("vwap m.csv --flow --ohlc --strict", m=text)
    assert [ran.numbers(name) for name in ("sell_volume", "open", "close")] == [[10], [101], [104]]


def test_a_futures_book_changes_by_levels_until_one_is_lost(cli):
    changes = level(2, "buy", 100, 3), level(3, "sell", 101, 0), level(5, "buy", 100, 0)
    ran = cli("spread m.csv", m=lines(FUTURES_BOOK, *changes))
    assert tops(ran) == [(99, 101), (100, 101), (100, 102), EMPTY]


@pytest.mark.parametrize("rows", [1, 1_000])
def test_a_lost_message_ends_every_book_until_its_snapshot(cli, rows):
    text = lines(
        l2(0, 0, 99, is_snapshot=True),
        l2(1, 1, 98, product="B-USD", is_snapshot=True),
        advanced("heartbeats", 3, 2),
        l2(4, 3, 100),
        l2(0, 4, 97, is_snapshot=True),
    )
    with batches_of(rows):
        first, second = (cli(f"spread m.csv --sym {s}-USD", m=text) for s in "AB")
    assert (tops(first), tops(second)) == ([(99, 101), EMPTY, (97, 101)], [(98, 101), EMPTY])
    assert "gap" in first.err


@pytest.mark.parametrize("between", [[], [market_trades(1, 1, 1), advanced("heartbeats", 2, 1)]])
def test_other_channels_take_numbers_whether_captured_or_not(cli, between):
    text = lines(l2(0, 0, 99, is_snapshot=True), *between, l2(3, 2, 100))
    ran = cli("spread m.csv --strict", m=text)
    assert tops(ran) == [(99, 101), (100, 101)]
    assert [float(time[17:-1]) for time in ran.texts("time")] == [0.25, 2]


def test_market_trades_come_newest_first_with_the_makers_side(cli):
    text = lines(market_trades(0, 2, 2, 1), market_trades(0, 3, 3, 2))
    assert cli("vwap m.csv --running --flow --strict", m=text).numbers("buy_volume") == [1, 3, 6]


def test_a_gap_among_trades_is_told(cli):
    text = lines(market_trades(0, 2, 1), advanced("heartbeats", 2, 3))
    assert cli("vwap m.csv --strict", m=text).fails(1, "[feed-gap]")


def test_a_snapshot_may_be_longer_than_a_line_of_a_table(cli):
    snapshot = l2(0, 0, *(n / 1_000 for n in range(50_000, 99_001)), is_snapshot=True)
    assert len(snapshot) > 4 * 2**20
    assert tops(cli("spread m.csv", m=lines(snapshot, l2(1, 1, 100)))) == [(99, 101), (100, 101)]
