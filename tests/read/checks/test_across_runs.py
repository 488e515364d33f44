"""Repeats and price steps are seen across batches, files and --state runs."""

import itertools
import random

import pytest

from tests.support import batches_of


def trades(ids, price=10):
    return "".join(f"{n},{1_709_560_800 + n},A,{price + n % 3 / 100},1\n" for n in ids)


HEAD = "trade_id,time,sym,price,size\n"


@pytest.mark.parametrize("rows", [3, 1_000])
def test_downloads_that_overlap(cli, rows):
    files = {"a": HEAD + trades(range(1, 41)), "b": HEAD + trades(range(31, 61))}
    with batches_of(rows):
        ran = cli("vwap a.csv b.csv --strict", **files)
        assert ran.numbers("volume") == [60]
        assert "(--no-dedupe counts each): 10 [repeated-rows]" in ran.err
        assert cli("vwap a.csv b.csv --no-dedupe").numbers("volume") == [70]


def test_a_later_run_knows_the_trades_of_an_earlier_one(cli):
    cli("vwap t.csv --state s --dedupe", t=HEAD + trades(range(1, 41)))
    later = cli("vwap t.csv --state s --dedupe", t=HEAD + trades([*range(1, 41), *range(31, 61)]))
    assert later.numbers("volume") == [60]


def test_a_step_between_two_runs_and_allow_may_change(cli):
    first = HEAD + trades(range(1, 9), 600)
    assert cli("vwap t.csv --state s --strict", t=first).code == 0
    grown = first + trades(range(9, 12), 6)
    assert cli("vwap t.csv --state s --strict", t=grown).fails(1, "[price-step]")
    assert cli("vwap t.csv --state s --strict --allow price-step").numbers("volume") == [11]


@pytest.mark.parametrize(("shift", "is_doubted"), [(1_800, True), (18_000, True), (None, False)])
def test_clocks_are_judged_on_many_batches(cli, shift, is_doubted):
    rng, times = random.Random(1), range(1_709_542_800, 1_709_542_800 + 24_000, 20)
    mids, others = (
        list(itertools.accumulate(rng.choice([-1, 1]) for _ in times)) for _ in range(2)
    )
    quotes = "".join(f"{t},{mid + 500},{mid + 500.1}\n" for t, mid in zip(times, mids, strict=True))
    trades = "".join(
        f"{t + (shift or 0)},{mid + 500},1\n"
        for t, mid in zip(times, mids if shift else others, strict=True)
    )
    with batches_of(25):
        ran = cli(
            "effective-spread t.csv --quotes q.csv --window all",
            t="time,price,size\n" + trades,
            q="time,bid,ask\n" + quotes,
        )
    assert (ran.code, "[clock-offset]" in ran.err) == (is_doubted, is_doubted)
