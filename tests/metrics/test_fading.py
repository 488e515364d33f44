import tempfile
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.make_sample_data import FLIGHTS
from tests.metrics.test_book_properties import LISTS, nested, numbered, two_rows
from tests.oracle import fading as oracle
from tests.support import (
    SAMPLES,
    assert_matches,
    batch_sizes,
    batches_of,
    decimals,
    examples,
    ticks,
    trades_frame,
)


def ladder(away, best, sizes):
    return [(10 + away * Fraction(best + n, 10), Fraction(s)) for n, s in enumerate(sizes)]


def ladders(away, sizes):
    return st.builds(ladder, st.just(away), st.integers(0, 2), sizes)


few = examples(1 / 3)  # each takes many passes
steep = st.tuples(st.sampled_from([90, 30, 60, 1]), st.just(10), st.sampled_from([2, 4, 0]))
steep_books = ticks(bids=ladders(-1, steep), asks=ladders(1, steep))
uneven = st.lists(st.sampled_from([40, 5, 12, 0]), max_size=3)
uneven_books = ticks(most=20, bids=ladders(-1, uneven), asks=ladders(1, uneven))
trade_rows = ticks(
    most=20,
    price=decimals(98, 102, 1),
    size=decimals(0, 90, 1),
    side=st.sampled_from([None, "buy", "sell"]),
)


@few
@given(steep_books, batch_sizes)
def test_episodes(rows, batch):
    expected = [episode for episode, _ in oracle.episodes(rows)]
    with batches_of(batch):
        result = fincli.fading_detect(numbered(rows), rule="dropoff", episodes=True)
    assert_matches(result, expected)
    rates = fincli.fading_detect(numbered(rows), rule="dropoff", episodes=True, window="all")
    assert rates["events"].sum() == len(expected)


@pytest.mark.hypothesis
def test_episodes_over_runs_are_reported_once_as_they_end(cli):
    @given(steep_books.filter(bool), st.lists(st.integers(1, 13), max_size=2), batch_sizes)
    @examples(1 / 5)
    def check(rows, cuts, batch):
        rows, results = sorted(rows, key=lambda row: row["time"]), []
        ended = sorted(
            ((by, episode["side"] == "ask"), episode)
            for episode, by in oracle.episodes(rows)
            if by is not None
        )
        with tempfile.TemporaryDirectory() as folder, batches_of(batch):
            line = f"fading-detect {folder}/b.csv --rule dropoff --episodes --fail-on-match"
            for start, end in pairwise([0, *sorted(cuts), 14]):
                numbered(rows[:end]).write_csv(Path(folder, "b.csv"))
                ran = cli(f"{line} --state {folder}/s -o {folder}/out.parquet")
                assert ran.code == 3 * any(start <= by < end for (by, _), _ in ended), ran.err
                results.append(pl.read_parquet(Path(folder, "out.parquet").read_bytes()))
        assert_matches(pl.concat(results), [episode for _, episode in ended])

    check()


@few
@given(
    uneven_books,
    trade_rows,
    st.sampled_from([9, 2, 0]),
    st.sampled_from([1_000, 7, 3]),
    st.booleans(),
)
def test_fades(rows, trades, within, batch, as_arrays):
    hits = oracle.hits(rows, trades, within)
    options = {"rule": "fade", "trades": trades_frame(trades, side=pl.String)}
    options |= {"within": f"{within}s" if within else "0"}
    book = numbered(rows)
    with batches_of(batch):
        if as_arrays and any(row["bids"] or row["asks"] for row in rows):
            result = fincli.fading_detect(
                nested(rows, two_rows, LISTS), book_arrays="rows", **options
            )
        else:
            result = fincli.fading_detect(book, **options)
    assert_matches(result, [hit for hit, is_event in hits if is_event])
    if batch < 1_000:  # counting does not depend on it, and small batches are slow
        return
    rates = fincli.fading_detect(book, window="all", by="none", **options)
    assert dict(rates.select("side", "snapshots").rows()) == Counter(h["side"] for h, _ in hits)


def test_the_planted_flights_are_the_only_fades():
    found = fincli.fading_detect(
        SAMPLES / "book.parquet", rule="fade", trades=SAMPLES / "trades.parquet"
    )
    assert found.select("sym", "side").rows() == [(sym, side) for sym, _, side, _ in FLIGHTS]
    for reference, (*_, shown) in zip(found["reference"], FLIGHTS, strict=True):
        assert shown - 200 <= reference < shown


QUOTES = """time,bid,bid_size,ask,ask_size
09:30:00,10,500,11,1000
09:30:01.05,10,500,11,200
09:30:02,10,500,11,200
"""
TRADES = "time,price,size\n09:30:01,11,100\n"
FADE = "fading-detect q.csv --rule fade --trades t.csv"


@pytest.mark.parametrize(
    ("flags", "references"),
    [
        ("", [900]),
        ("--side ask", [900]),
        ("--side bid", []),
        ("--min-size 901", []),
        ("--drop-ratio 4.5", []),
        ("--within 49ms", []),
        ("--every 50ms", [900]),
        ("--rule drop --episodes", [900, 900]),
    ],
)
def test_fade_with_other_flags(cli, flags, references):
    ran = cli(f"{FADE} {flags} --strict", q=QUOTES, t=TRADES)
    assert ran.numbers("reference") == references


def test_a_hit_near_the_end_is_judged_by_the_last_snapshot(cli):
    ran = cli(f"{FADE} --within 5s", q=QUOTES, t=TRADES)
    assert ran.numbers("observed") == [200]
    assert "last snapshot" in ran.err
    assert cli(f"{FADE} --fail-on-match").code == 3
    assert "--input-tz" in cli(FADE, t=TRADES.replace("09:", "14:")).err


def test_trades_among_the_quotes(cli):
    rows = """time,bid,bid_size,ask,ask_size,price,size
09:30:00,10,500,11,1000,,
09:30:01,,,,,11,100
09:30:01.05,10,500,11,200,,
09:30:01.06,,,,,11,50
09:30:02,10,500,11,150,,
"""
    ran = cli("fading-detect b.csv --rule fade --strict", b=rows)
    assert (ran.numbers("reference"), ran.numbers("observed")) == ([850], [200])


def test_databento_trades_carry_the_book_before_them(cli):
    rows = """ts_event,rtype,publisher_id,instrument_id,action,side,price,size,\
bid_px_00,ask_px_00,bid_sz_00,ask_sz_00
2024-03-04T15:00:01Z,1,1,7,T,B,11.0,10,10.0,11.0,5,100
2024-03-04T15:00:01Z,1,1,7,T,B,11.0,10,10.0,11.0,5,90
2024-03-04T15:00:01.01Z,1,1,7,C,A,11.0,70,10.0,11.0,5,10
"""
    ran = cli("fading-detect b.csv --rule fade", b=rows)
    assert (ran.numbers("reference"), ran.numbers("observed")) == ([80], [10])


def test_an_execution_hits_the_side_of_its_order(cli):
    events = """time,order_id,action,side,price,size
09:30:00,1,add,bid,10,500
09:30:00,2,add,ask,11,500
09:30:01,1,execute,bid,10,100
09:30:01.02,1,cancel,bid,10,400
"""
    ran = cli("fading-detect e.csv --layout order-events --rule fade", e=events)
    assert [(r["side"], float(r["reference"]), float(r["observed"])) for r in ran.rows] == [
        ("bid", 400, 0)
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fading-detect q.csv --rule fade", ["--trades"]),
        (f"fading-detect {SAMPLES}/updates.parquet --layout updates --rule fade", ["--trades"]),
        ("fading-detect q.csv --within 1s", ["--rule fade"]),
        (f"{FADE} --same-price", ["--rule drop"]),
        (f"{FADE} --every 1s", ["--within"]),
        (f"{FADE} --by bid_size", ["--by bid_size"]),
        ("fading-detect q.csv --rule fade --state s", ["needs trades"]),
        (f"{FADE} --state s", ["one input", "hold the trades too"]),
    ],
)
def test_combinations_without_meaning(cli, line, words):
    assert cli(line, q=QUOTES, t=TRADES).fails(2, *words)


def test_episodes_without_times(cli):
    book = "ask_size1,ask_size2,ask_size3\n9,9,1\n9,9,2\n1,1,1\n9,9,0\n"
    assert cli("fading-detect b.csv --rule dropoff --episodes", b=book).numbers("snapshots") == [
        2,
        1,
    ]


def test_episodes_are_shaded(cli, tmp_path):
    book = "time,ask1,ask_size1,ask2,ask_size2\n09:30:00,1,9,2,1\n09:30:01,1,9,2,2\n"
    assert cli("fading-detect b.csv --top 1 --episodes --plot p.svg", b=book).code == 0
    assert "ask episode" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("by", ["venue", "ex"])
def test_each_venues_trades_hit_its_own_book(cli, by):
    quotes = "time,ex,bid,bid_size,ask,ask_size\n" + "".join(
        f"09:30:{time},{venue},10,1,11,{size}\n"
        for time, size in [("00", 900), ("01.05", 100), ("02", 100)]
        for venue in "NP"
    )
    ran = cli(f"{FADE} --by {by}", q=quotes, t="time,ex,price,size\n09:30:01,P,11,100\n")
    assert (ran.texts(by), ran.numbers("reference")) == (["P"], [800])


def test_no_book_is_made_of_one_accounts_orders(cli):
    events = """time,sym,order_id,action,side,price,size,account,venue
09:30:00,A,1,add,bid,10,1000,MAKER,X
09:30:01,A,2,add,bid,10,5000,PULLER,X
09:30:02,A,2,cancel,bid,10,5000,PULLER,X
"""
    line = "fading-detect e.csv --layout order-events --rule drop"
    assert cli(f"{line} --by account", e=events).fails(2, "--by account", "surveil")
    assert cli(f"{line} --by sym,venue").numbers("reference") == [6000]


def test_rule_all_runs_fade_where_there_are_trades(cli):
    line = "--rule all --window all"
    with_trades = cli(f"fading-detect {SAMPLES}/order_events.parquet --layout order-events {line}")
    assert set(with_trades.texts("rule")) == {"dropoff", "drop", "fade"}
    without = cli(f"fading-detect {SAMPLES}/book.parquet {line}")
    assert set(without.texts("rule")) == {"dropoff", "drop"}
