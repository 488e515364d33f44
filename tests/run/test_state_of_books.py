"""--state on quotes, books and events: any split into runs gives the rows of one run."""

import json
import random
import shutil
from pathlib import Path

import polars as pl
import pytest

from tests.market.books.feeds import KINDS, random_feed
from tests.support import ROOT, SAMPLES

pytestmark = pytest.mark.thorough

ON_BOOKS = [
    "spread",
    "spread --window 5s",
    "spread --every 2s",
    "l2price --size 100,900 --window 5s",
    "l2price --notional 5000 --window all",
    "depth --per-level",
    "imbalance --levels all --window 10s --by none",
    "fading-detect --drop-ratio 1.1",
    "fading-detect --window 5s",
    "book --levels 2",
]


def in_runs(cli, line, text, rng):
    """The rows of each run, as the file grows to `text` in random steps."""
    cuts = [*sorted(rng.sample(range(len(text)), 2)), len(text), len(text)]
    return [cli(f"{line} f.csv --state s", f=text[:cut]).rows for cut in cuts]


def assert_like_one_run(line, runs, whole):
    rows = [row for run in runs for row in run]
    keys = [key for key in ("time", "sym", "size", "rule", "side") if whole and key in whole[0]]
    if "--window" in line:  # a bucket is printed again when it changes
        rows = {tuple(row[key] for key in keys): row for row in rows}.values()
    assert sorted(rows, key=str) == sorted(whole, key=str)


@pytest.mark.parametrize("line", ON_BOOKS)
def test_snapshots(cli, line):
    text = pl.read_parquet(SAMPLES / "book.parquet").head(60).write_csv()
    runs = in_runs(cli, line, text, random.Random(line))
    whole = cli(f"{line} f.csv").rows
    if "--every" in line:  # each book's last sample waits
        last = {row["sym"]: row for row in whole}.values()
        whole = [row for row in whole if row not in last]
    assert whole
    assert_like_one_run(line, runs, whole)


def test_the_nbbo(cli):
    text = pl.read_parquet(SAMPLES / "venue_quotes.parquet").head(60).write_csv()
    runs = in_runs(cli, "spread --nbbo", text, random.Random(0))
    assert [row for run in runs for row in run] == cli("spread --nbbo f.csv").rows


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("command", ["book --levels 3", "depth"])
def test_events(cli, tmp_path, kind, command):
    rng = random.Random(kind + command)
    feed = random_feed(rng, kind, [("A", "1"), ("B", "1")])
    [path] = feed.write(tmp_path, [])
    line = f"{command} --layout {feed.layout or 'auto'} --allow feed-gap,odd-events"
    rows = [row for run in in_runs(cli, line, Path(path).read_text(), rng) for row in run]
    whole = cli(f"{line} f.csv").rows
    for sym in "AB":
        shown, all_of_it = ([row for row in own if row["sym"] == sym] for own in (rows, whole))
        assert shown in (all_of_it, all_of_it[:-1])  # its last event may wait


def test_an_event_that_may_be_unfinished_waits(cli):
    line, text = "spread u.csv --layout updates --state s", "time,side,price,size\n"
    text += "10:00,bid,9,1\n10:00,ask,11,1\n10:01,bid,11,1\n"
    assert cli(line, u=text).numbers("spread") == [2]
    assert cli(line, u=text + "10:01,ask,11,0\n10:01,ask,12,1\n10:02,bid,1,1\n").numbers(
        "spread"
    ) == [1]


def test_updates_wait_for_a_snapshot_in_a_later_run(cli):
    def update(number, bid):
        message = {
            "e": "depthUpdate",
            "E": 1709562600000 + number,
            "s": "AB",
            "U": number,
            "u": number,
        }
        return json.dumps(message | {"b": [[bid, "1"]], "a": []}) + "\n"

    text = update(11, "10")
    assert cli("spread c.csv --state s", c=text).rows == []
    text += '{"lastUpdateId":10,"bids":[["9","1"]],"asks":[["12","1"]]}\n'
    assert cli("spread c.csv --state s", c=text).numbers("spread") == [2]
    assert cli("spread c.csv --state s", c=text + update(12, "11")).numbers("spread") == [1]


def test_lobsters_pair_grows_together(cli):
    messages, book = (f"XY_2012-06-21_1_2_{half}_1" for half in ("message", "orderbook"))
    files, asks = {messages: "", book: ""}, []
    for n in range(3):
        files[messages] += f"3420{n},1,7,9,308900,-1\n"
        files[book] += f"31{n}000,9,308800,5\n"
        asks += cli(f"spread {book}.csv --state s", **files).numbers("ask")
    assert asks == [31, 31.1, 31.2]


def test_an_event_alerts_once(cli):
    line, text = "fading-detect b.csv --state s --fail-on-match", "time,bid,bid_size\n10:00,9,100\n"
    codes = [cli(line, b=text + more).code for more in ("", "10:01,9,1\n", "10:01,9,1\n")]
    assert codes == [0, 3, 0]


def test_what_a_state_does_not_go_with(cli):
    quotes = "time,sym,ex,bid,bid_size,ask,ask_size\n10:05,A,N,9,1,11,1\n"
    assert cli("spread q.csv --state s", q=quotes).rows
    assert cli("depth q.csv --state s").fails(2, "state of spread")
    assert cli("fading-detect q.csv --trades q.csv --state t").fails(2, "one input")
    for flag in ("--nbbo", "--every=1m"):
        assert cli(f"spread q.csv {flag} --state={flag}", q=quotes).code == 0
        assert cli(f"spread q.csv {flag} --state={flag}", q=quotes + "10:01,A,N,9,1,11,1\n").fails(
            1, "older"
        )


def test_a_state_of_format_2_still_opens(cli):
    """It holds the orders a (bid, 5 at 10) and b (ask, 7 at 12), and an unfinished add of c (bid, 1 at 9)."""
    shutil.copy(ROOT / "tests" / "fixtures" / "format-2-orders.state", "s")
    events = "time,order_id,action,side,price,size\n10:03,a,cancel,,,2\n10:04,b,cancel,,,\n"
    ran = cli("depth o.csv --layout order-events --state s", o=events)
    assert (ran.numbers("bid_volume"), ran.numbers("ask_volume")) == ([6, 4], [7, 7])


def test_a_state_of_format_2_goes_on_within_the_minute_of_its_sample(cli):
    """It holds a bid of 10 from 10:00:01, and an unfinished ask of 12 from 10:00:02."""
    shutil.copy(ROOT / "tests" / "fixtures" / "format-2-samples.state", "s")
    events = "time,side,price,size\n10:00:03,bid,11,1\n10:01:05,bid,9,1\n10:02:05,bid,8,1\n"
    ran = cli("spread u.csv --layout updates --every 1m --state s", u=events)
    assert (ran.texts("time"), ran.numbers("bid"), ran.numbers("ask")) == (["10:01:00"], [11], [12])


def test_a_state_of_format_2_keeps_the_nbbo_of_its_waiting_sample(cli):
    """That of 10:01 is 10 to 12, and a bid of 9 from 10:01:30 is unfinished."""
    shutil.copy(ROOT / "tests" / "fixtures" / "format-2-nbbo.state", "s")
    events = "time,venue,side,price,size\n10:01:40,X,bid,8,1\n"
    ran = cli("spread u.csv --layout updates --nbbo --every 1m --window 1m --state s", u=events)
    assert (ran.texts("time"), ran.numbers("spread")) == (["10:01:00"], [2])


@pytest.mark.parametrize("window", ["all", "1h"])
def test_a_bucket_of_many_rows_is_kept_whole(cli, window):
    line = f"l2price q.csv --side buy --window {window} --state s --size " + ",".join(
        map(str, range(1, 121))
    )
    quotes = "time,bid,bid_size,ask,ask_size\n10:00,9,500,11,500\n"
    cli(line, q=quotes)
    assert cli(line, q=quotes + "10:01,9,500,12,500\n").numbers("snapshots") == [2] * 120


@pytest.mark.parametrize("line", ["tca q.csv", "num-spreads q.csv", "effective-spread q.csv"])
def test_a_join_says_why_it_takes_no_state(cli, line):
    assert cli(f"{line} --state s", q="").fails(2, "one input", "--from")


MIXED = "time,sym,bid,bid_size,ask,ask_size,price,size\n"
FADE = "fading-detect f.csv --rule fade"


def test_a_hit_waits_until_its_book_has_passed_the_end_of_its_watch(cli):
    steps = [
        "09:30:00,A,10,500,11,1000,,\n09:30:01,A,,,,,11,100\n",
        "09:30:01.05,A,10,500,11,900,,\n",
        "09:30:01.1,A,10,500,11,800,,\n09:30:02,B,1,1,2,1,,\n",
        "",
        "09:30:01.1,A,10,500,11,200,,\n09:30:03,A,10,500,11,200,,\n",
        "09:30:04,A,10,500,11,200,,\n",
    ]
    runs = [cli(f"{FADE} --state s --strict", f=MIXED + "".join(steps[: n + 1])) for n in range(6)]
    found = [[(float(r["reference"]), float(r["observed"])) for r in run.rows] for run in runs]
    assert found == [[], [], [], [], [(900, 200)], []]
    text = MIXED + "".join(steps)
    assert "too late" in cli(f"{FADE} --state s", f=text + "09:30:02,A,,,,,11,1\n").err
    text += "09:30:02,A,,,,,11,1\n09:30:02,A,10,1,11,1,,\n"
    assert cli(f"{FADE} --state s", f=text).fails(1, "older than the state")


@pytest.mark.parametrize("flags", ["", "--window 2s", "--rule drop --within 0"])
def test_fades_over_runs(cli, flags):
    rng, lines, tenths = random.Random(flags), [], 0
    for _ in range(120):
        tenths += rng.choice([0, 1, 1])
        quote = f"10,{rng.randint(1, 99)},{rng.choice([11, 12])},{rng.randint(1, 99)},,"
        trade = f",,,,{rng.choice([10, 10.5, 11, 11])},{rng.randint(1, 9)}"
        lines += [f"09:30:{tenths / 10:04.1f},{rng.choice('AB')},{rng.choice([quote, trade])}\n"]
    text = MIXED + "".join(lines) + "09:31:00,A,10,1,11,1,,\n09:31:00,B,10,1,11,1,,\n"
    runs = in_runs(cli, f"fading-detect --rule fade {flags}", text, rng)
    whole = cli(f"{FADE} {flags}").rows
    assert len(whole) > 3
    assert_like_one_run(flags, runs, whole)


def test_a_hit_in_a_capture_waits_for_the_trades_too(cli):
    def update(number, time, size):
        ids = {"U": number, "u": number, "b": [], "a": [["11", size]]}
        return json.dumps({"e": "depthUpdate", "E": 1700000000000 + time, "s": "X"} | ids) + "\n"

    def trade(time, size):
        sale = {"p": "11", "q": size, "T": 1700000000000 + time, "m": False}
        return json.dumps({"e": "trade", "E": 1700000000000 + time, "s": "X"} | sale) + "\n"

    text, found = '{"lastUpdateId":1,"bids":[["9","1"]],"asks":[["11","1"]]}\n', []
    first = update(2, 0, "100") + trade(10, "5") + update(3, 50, "10") + update(4, 200, "11")
    for more in (first, "", trade(110, "15"), update(5, 11_000, "12")):
        text += more
        found.append(cli(f"{FADE} --state s --strict", f=text).numbers("reference"))
    assert found == [[], [], [], [80]]


def test_lobsters_trades_are_those_of_the_books_new_lines(cli):
    messages, book = (f"XY_2012-06-21_1_2_{half}_1" for half in ("message", "orderbook"))
    events = [("0,1", 900), ("1,4", 800), ("1.05,2", 100), ("2,4", 90), ("2.05,2", 9), ("3,1", 20)]
    found = []
    for end in (1, 2, 4, 4, 6):
        files = {
            messages: "".join(f"3420{e},7,10,310000,-1\n" for e, _ in events[:end]),
            book: "".join(f"310000,{size},308800,5\n" for _, size in events[:end]),
        }
        ran = cli(f"fading-detect {book}.csv --rule fade --state s", **files)
        found.append(ran.numbers("reference"))
    assert found == [[], [], [890], [], [90]]
