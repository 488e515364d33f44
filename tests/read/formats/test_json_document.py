import json

import pytest

from fincli.read.vocabulary import limits

TRADES = [{"price": 10, "size": 1}, {"price": 20, "size": 3}]
BY_LINE = "[\n" + ",\n".join(map(json.dumps, TRADES)) + "\n]\n"


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize(
    "document",
    [TRADES, {"data": TRADES}, {"code": 0, "errors": [], "result": {"size": 2, "list": TRADES}}],
)
def test_records_are_found(cli, document, indent):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        ran = cli("vwap t.csv", t=json.dumps(document, indent=indent).encode(encoding))
        assert (ran.numbers("vwap"), ran.err) == ([17.5], "")


def test_a_line_may_pass_the_line_limit(cli, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1_000)
    text = json.dumps({"data": TRADES * 2_000})
    assert cli("vwap t.csv", t=text).numbers("volume") == [8_000]
    monkeypatch.setattr(limits, "JSON_BYTES", 10)
    assert cli("vwap t.csv").fails(1, "limit", "JSON Lines")
    assert cli("vwap t.csv", t=BY_LINE).numbers("vwap") == [17.5]


def test_numbers_keep_their_digits(cli):
    text = '[{"time": 1709562600.123456789, "sym": 12345678901234567891, "price": 1, "size": 1}]'
    [row] = cli("vwap t.csv --running", t=text).rows
    assert (row["time"], row["sym"]) == ("2024-03-04T14:30:00.123456789Z", "12345678901234567891")


def test_a_reply_lends_its_symbol_and_may_be_empty(cli):
    a, b = (json.dumps({"trades": TRADES, "symbol": sym}) for sym in "AB")
    ran = cli("vwap a.csv b.csv c.csv", a=a, b=b, c='{"trades": [], "symbol": "C"}')
    assert ran.texts("sym") == ["A", "B"]


@pytest.mark.parametrize("indent", [None, 2])
def test_an_object_that_is_a_row_stays_one(cli, indent):
    book = {"bids": [{"price": 9, "size": 1}], "asks": [{"price": 11, "size": 1}]}
    assert cli("spread t.csv", t=json.dumps(book, indent=indent)).numbers("spread") == [2]
    trade = json.dumps({"legs": TRADES, "price": 5, "size": 1}, indent=indent)
    assert cli("vwap t.csv", t=trade).numbers("vwap") == [5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps({"new": TRADES, "r": {"old": TRADES}}), [".new", ".r.old"]),
        (BY_LINE[:-3], ["cut short"]),
        (json.dumps([*TRADES, {"price": "x", "size": 1}]), ["record 3"]),
        ('[{"a":' * 99_999, ["limit of 16"]),
    ],
    ids=range(4),
)
def test_faults_are_named(cli, text, words):
    assert cli("vwap t.csv", t=text).fails(1, "t.csv", *words)


def test_state_takes_a_document_whole_and_once(cli):
    run, text = "vwap t.csv --state s", json.dumps({"data": TRADES})
    assert cli(run, t=text).numbers("volume") == [4]
    assert cli(run, t=text).numbers("volume") == [4]
    assert cli(run, t=text + "\n").fails(1, "rewritten")


@pytest.mark.parametrize("command", ["vwap --window 1m", "spread", "imbalance"])
def test_an_empty_result_reads_back_as_no_rows(cli, command):
    cli("spread q.csv --where 'bid > 9' -o none.json", q="time,bid,ask\n2024-03-04 10:00,1,2\n")
    assert cli(f"{command} none.json").rows == []
