import random
import tempfile
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from itertools import accumulate
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.market.books.feeds import KINDS, random_feed
from tests.oracle import books as measures
from tests.oracle import events as oracle
from tests.support import (
    MONDAY,
    assert_matches,
    batches_of,
    decimals,
    examples,
    frame_of,
    sometimes_missing,
    ticks,
    trades_frame,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32)
batch_sizes = st.sampled_from([12, 3, 7, 20, 1_000])
for_each_kind = pytest.mark.parametrize("kind", KINDS)
# An example makes several runs, each of a whole feed.
fewer = examples(1 / 20)
# Random feeds may lack their snapshot, and name orders that they never added.
FLAWS = "feed-gap,odd-events"


@contextmanager
def feed_files(rng, kind, batch, *, venues):
    """The oracle's books, the files, and the keywords that read them."""
    names = [("A", "1"), ("B", "1"), *([("A", "2")] if venues else [])]
    feed = random_feed(rng, kind, names[-rng.randint(1, 3) :])
    with tempfile.TemporaryDirectory() as folder, batches_of(batch):
        files = feed.write(Path(folder), rng.sample(range(99), rng.randrange(3)))
        allowed = f"{FLAWS},mixed-venues" if venues else FLAWS
        yield feed.books, files, {"layout": feed.layout, "allow": allowed}


def labelled(book):
    return {"time": book["time"], "sym": book["sym"]}


def numbered(books, depth):
    def cells(book):
        for side in measures.SIDES:
            for level, pair in enumerate([*book[side + "s"], *[(None, None)] * depth][:depth], 1):
                # As floats, which are compared exactly: sizes must add as decimals.
                values = (None if value is None else float(value) for value in pair)
                yield from zip((f"{side}{level}", f"{side}_size{level}"), values, strict=True)

    return [labelled(book) | dict(cells(book)) for book in books]


def in_time_order(books):
    return sorted(books, key=lambda book: (book["time"], book["sym"], book["venue"]))


def at(time):
    return pl.select(pl.from_epoch(pl.lit(MONDAY + time))).item().isoformat()


@for_each_kind
@fewer
@given(seeds, batch_sizes)
def test_book(kind, seed, batch):
    rng = random.Random(seed)
    depth, span, start = rng.choice([1, 2, 2, 4]), rng.choice([1, 2, 5]), 50_000 + rng.randrange(5)
    with feed_files(rng, kind, batch, venues=True) as (books, files, reading):
        book = partial(fincli.book, files, levels=depth, **reading)
        shown, samples = oracle.top(books, depth), in_time_order(oracle.every(books, span))
        assert_matches(book(), numbered(shown, depth))
        sampled = book(every=f"{span}s", by="sym,venue").sort("time", "sym", "venue")
        assert_matches(sampled, numbered(samples, depth))
        # Where the selection starts, `book` has no previous row.
        chosen = [b for b in oracle.changes(books) if start <= b["time"] < start + 6]
        selected = book(start=at(start), end=at(start + 6))
        assert_matches(selected, numbered(oracle.top(chosen, depth), depth))


def several_amounts(book, amounts, name):
    return [
        {name: amount} | measures.l2price(book, amount, name == "notional") for amount in amounts
    ]


def per_level(book, distance):
    for side in measures.SIDES:
        levels = book[side + "s"]
        totals = accumulate(size for _, size in levels)
        for level, ((price, size), total) in enumerate(zip(levels, totals, strict=True), 1):
            if abs(price - levels[0][0]) <= distance:
                row = {"side": side, "level": level, "price": price, "size": size}
                yield row | {"cum_volume": total}


def one(measure, *arguments, **keywords):
    return lambda book: [measure(book, *arguments, **keywords)]


_SIZES, _MONEY = [Fraction(n, 10) for n in (3, 8, 9, 55, 320)], [Fraction(n) for n in (2, 45, 300)]
MEASURES = [
    (fincli.spread, {}, one(measures.spread)),
    (fincli.l2price, {"size": 5}, one(measures.l2price, Fraction(5))),
    (fincli.l2price, {"size": "0.3,0.8,0.9,5.5,32"}, lambda b: several_amounts(b, _SIZES, "size")),
    (fincli.l2price, {"notional": "2,45,300"}, lambda b: several_amounts(b, _MONEY, "notional")),
    (fincli.depth, {}, one(measures.depth)),
    (fincli.depth, {"within": "0.03"}, one(measures.depth, distance=Fraction(3, 100))),
    (fincli.depth, {"within": "50bps"}, one(measures.depth, share=Fraction(5, 1_000))),
    (fincli.depth, {"per_level": True}, lambda b: per_level(b, 99)),
    (fincli.depth, {"per_level": True, "within": "0.04"}, lambda b: per_level(b, Fraction(1, 25))),
    (fincli.imbalance, {"levels": 3, "pressure": True}, one(measures.imbalance, 3)),
    (fincli.imbalance, {"levels": "all", "pressure": True}, one(measures.imbalance, None)),
]


@for_each_kind
@fewer
@given(seeds, batch_sizes)
def test_measures_see_a_snapshot_after_each_change(kind, seed, batch):
    rng = random.Random(seed)
    with feed_files(rng, kind, max(batch, 20), venues=False) as (books, files, reading):
        for function, keywords, measure in rng.sample(MEASURES, 3):
            every = rng.choice([None, None, "2s"])
            seen = in_time_order(oracle.every(books, 2)) if every else oracle.changes(books)
            expected = [labelled(book) | row for book in seen for row in measure(book)]
            assert_matches(function(files, every=every, **keywords, **reading), expected)


@given(seeds, st.sampled_from(["tardis", "mbo", "top of book"]), batch_sizes)
@fewer
def test_trades_meet_the_last_snapshot_of_an_earlier_time(seed, kind, batch):
    rng = random.Random(seed)
    times = sorted(rng.choices(range(50_000, 50_015), k=9))
    trades = [{"time": t, "sym": rng.choice("AB"), "price": 10.0, "size": 1.0} for t in times]
    with feed_files(rng, kind, batch, venues=False) as (books, files, _):
        frame = trades_frame(trades).with_columns(pl.col("time").dt.replace_time_zone("UTC"))
        result = fincli.effective_spread(frame, quotes=files, allow=FLAWS)

    def mid(trade):
        before = [b for b in books if b["sym"] == trade["sym"] and b["time"] < trade["time"]]
        return measures.mid(before[-1]) if before else None

    assert_matches(result, [labelled(trade) | {"mid": mid(trade)} for trade in trades])


@given(seeds, st.sampled_from(list(KINDS)))
@fewer
def test_the_output_of_book_is_input(seed, kind):
    rng = random.Random(seed)
    with feed_files(rng, kind, 1_000, venues=False) as (books, files, reading):
        saved = files[0].with_name("book.csv")
        fincli.book(files, levels=13, **reading).write_csv(saved)
        changed = oracle.top(books, 13)
        function, keywords, measure = rng.choice(MEASURES)
        expected = [labelled(book) | row for book in changed for row in measure(book)]
        assert_matches(function(saved, **keywords), expected)
        assert_matches(fincli.book(saved, levels=2), numbered(oracle.top(books, 2), 2))
        samples = in_time_order(oracle.every(changed, 3))
        assert_matches(fincli.book(saved, every="3s"), numbered(samples, 10))


_prices = sometimes_missing(st.one_of(*[decimals(999, 1_002, 2)] * 4, st.just(Fraction(0))))
_QUOTE = {
    "bid": _prices,
    "bid_size": decimals(0, 7, 1),
    "ask": _prices,
    "ask_size": decimals(0, 7, 1),
}


@given(ticks(venue=st.sampled_from("NPK"), **_QUOTE), st.sampled_from([1_000, 2, 5]))
@examples(1 / 5)
def test_nbbo(quotes, batch):
    names = {"time": pl.Int64, "sym": pl.String, "venue": pl.String}
    frame = frame_of(quotes, **names, **dict.fromkeys(_QUOTE, pl.Float64))
    books = oracle.nbbo(sorted(quotes, key=lambda quote: (quote["sym"], quote["time"])))
    with batches_of(batch):
        book = partial(fincli.book, frame, nbbo=True, levels=1)
        shown = book().sort("sym", maintain_order=True)
        assert_matches(shown, numbered(oracle.top(books, 1), 1))
        assert_matches(book(every="4s"), numbered(in_time_order(oracle.every(books, 4)), 1))
