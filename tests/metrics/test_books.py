"""Figures published in QuestDB's documentation, and edge cases worked by hand."""

import json

import pytest

import fincli
from tests.make_sample_data import FADES, FLIGHTS, OPEN, SWEEPS
from tests.support import SAMPLES


def arrays(*snapshots):
    """A line for each (asks, bids), one second apart."""
    cells = [
        ",".join(f'"{json.dumps(side)}"' if side else "" for side in sides) for sides in snapshots
    ]
    return "ts,asks,bids\n" + "".join(f"12:00:0{n},{cell}\n" for n, cell in enumerate(cells))


def sizes_only(*snapshots):
    return arrays(*([side and [[0] * len(side), side] for side in sides] for sides in snapshots))


PRICES = [10.0, 10.02, 10.04, 10.1, 10.12, 10.14]
LADDER = [PRICES, [10, 15, 13, 12, 18, 20]]
THREE_LEVELS = """bidSize1,bid1,bidSize2,bid2,bidSize3,bid3,askSize1,ask1,askSize2,ask2,askSize3,ask3
40,14.10,47,14.00,39,13.90,54,14.50,36,14.60,23,14.80
42,14.00,45,13.90,35,13.80,16,14.30,57,14.50,30,14.60
36,14.10,38,14.00,31,13.90,30,14.40,47,14.50,34,14.60
"""
PUBLISHED = [
    (
        "l2price --size 50 --side buy",
        "askSize1,ask1,askSize2,ask2,askSize3,ask3,askSize4,ask4\n14,14.50,16,14.60,23,14.80,12,15.10\n",
        {"buy": [14.652], "buy_level": [3], "buy_worst": [14.8]},
    ),
    (
        "l2price --size 100",
        THREE_LEVELS,
        {
            "buy": [14.566, 14.495, 14.493],
            "sell": [14.027, 13.929, 14.01],
            "spread": [0.539, 0.566, 0.483],
        },
    ),
    (
        "l2price --size 30 --side buy",
        arrays((LADDER, None), ([PRICES, [10, 5, 3, 12, 18, 20]], None)),
        {"buy_level": [3, 4], "buy_worst": [10.04, 10.1]},
    ),
    ("depth --per-level", arrays((LADDER, None)), {"cum_volume": [10, 25, 38, 50, 68, 88]}),
    ("spread", "bid,ask\n1.5760,1.5763\n", {"mid": [1.57615], "spread_bps": [1.903372140976]}),
    (
        "spread",
        "bidSize,bidPrice,askPrice,askSize\n100,5,6,100\n300,1,3,200\n",
        {"wmid": [5.5, 2.2]},
    ),
    (
        "spread --book-arrays rows",
        arrays(
            ([[10.1, 10.2], [0, 0]], [[9.3, 9.2], [0, 0]]),
            ([[10.3, 10.5], [0, 0]], [[9.7, 9.4], [0, 0]]),
        ),
        {"spread": [0.8, 0.6]},
    ),
    (
        "depth --within 1%",
        arrays((LADDER, None), ([[price + 10 for price in PRICES], [1, 5, 3, 2, 8, 10]], None)),
        {"ask_volume": [50, 29]},
    ),
    (
        "depth --within 0.1",
        arrays(
            (LADDER, None), ([[10.0, 10.1, 10.12, 10.14, 10.16, 10.18], [1, 5, 3, 2, 8, 10]], None)
        ),
        {"ask_volume": [50, 6]},
    ),
    (
        "imbalance --book-arrays rows",
        sizes_only(([10, 15], [20, 25]), ([15, 2], [14, 45])),
        {"ratio": [2, 0.9333333333333]},
    ),
    (
        "imbalance --levels 3",
        sizes_only(([10, 15, 13, 12], [20, 25, 23, 22]), ([15, 2, 20, 23], [14, 45, 22, 5])),
        {
            "ask_volume": [38, 37],
            "bid_volume": [68, 81],
            "ratio": [1.7894736842105, 2.189189189189],
        },
    ),
    (
        "imbalance --levels 2 --pressure --per-level --book-arrays rows --no-sort-levels",
        arrays(
            ([[6.0, 6.1], [15, 25]], [[5.0, 5.1], [10, 20]]),
            ([[6.2, 6.4], [20, 9]], [[5.1, 5.2], [20, 25]]),
        ),
        {"ask_pressure": [7.5, 15, 11, 6.75], "bid_pressure": [5, 8, 11, 11.25]},
    ),
    (
        "fading-detect --rule dropoff",
        sizes_only(([20, 15, 13, 12, 18, 20], None), ([20, 25, 3, 7, 5, 2], None)),
        {"reference": [22.5], "observed": [5]},
    ),
    (
        "fading-detect --rule drop",
        sizes_only(([10], [10]), ([9], [9]), ([4], [8]), ([4], [4])),
        {"reference": [9, 8], "observed": [4, 4]},
    ),
]


@pytest.mark.parametrize(
    ("line", "book", "published"), PUBLISHED, ids=[case[0] for case in PUBLISHED]
)
def test_published_figures(cli, line, book, published):
    ran = cli(f"{line} b.csv", b=book)
    for column, values in published.items():
        assert ran.numbers(column) == pytest.approx(values, rel=1e-11)


@pytest.mark.parametrize(
    ("bid", "ask", "spread"),
    [
        ("9681.92", "9682", "0.08"),
        ("0.0000000001", "0.00000000013", "0.00000000003"),
        ("999999999.97", "1000000000", "0.03"),
        ("-37.63", "-37.6", "0.03"),
    ],
)
def test_spreads_are_decimals(cli, bid, ask, spread):
    assert cli("spread q.csv", q=f"bid,ask\n{bid},{ask}\n").texts("spread") == [spread]


def test_a_crossed_quote_is_shown_and_counted(cli):
    ran = cli("spread q.csv", q="bid,ask\n10.02,10\n")
    assert ran.texts("spread") == ["-0.02"]
    assert "crossed quotes" in ran.err


@pytest.mark.parametrize("flags", ["--window 1m", "--window all --date 2024-03-04 --tz Asia/Tokyo"])
def test_a_quote_from_before_from_still_prevails(cli, flags):
    quotes = "time,bid,ask\n09:30:45,10,10.04\n09:31:15,10,10.02\n09:31:30,10,10.5\n"
    ran = cli(f"spread q.csv --from 09:31 {flags}", q=quotes)
    assert (ran.numbers("spread"), ran.numbers("snapshots")) == ([0.03], [2])


@pytest.mark.parametrize(
    ("hours", "spread"), [("09:00-11:30,13:00-15:00", 1.5), ("09:00-12:00,12:00-15:00", 6)]
)
def test_no_quote_holds_through_hours_that_are_left_out(cli, hours, spread):
    quotes = "time,bid,ask\n10:00,10,11\n11:00,10,19.6\n13:30,10,12\n14:30,10,12\n"
    ran = cli(f"spread q.csv --window all --hours {hours}", q=quotes)
    assert ran.numbers("spread") == [spread]


def test_a_level_priced_0_matters_only_to_a_notional_that_reaches_it(cli):
    book = "bid1,bidSize1,bid2,bidSize2\n0.05,1000,0,500\n0.05,10,0,500\n0.05,20,0.04,500\n"
    ran = cli("l2price b.csv --notional 3 --side sell", b=book)
    assert ran.numbers("sell") == [0.05, None, pytest.approx(3 / 70)]


@pytest.mark.parametrize(
    "book",
    [
        '{"bids": [[10, 3], [9, 4], [8, 5]], "best_bid_price": 10, "best_bid_amount": 3}',
        '{"bids": [{"p": 10, "s": 3}, {"p": 9, "s": 9}]}',
    ],
)
def test_books_as_crypto_venues_send_them(cli, book):
    assert cli("depth b.csv", b=book + "\n").numbers("bid_volume") == [12]


def test_the_usual_kdb_names_for_sizes(cli):
    quote = "time,sym,bid,ask,bsize,asize\n09:30:00,A,10,10.1,1,3\n"
    assert cli("spread q.csv", q=quote).numbers("wmid") == [10.025]


def test_an_order_has_no_price_past_a_missing_value_but_skips_an_absent_level(cli):
    book = "ask1,askSize1,ask2,askSize2\n3,4,4,5\n3,,4,50\n3,10,4,\n0,0,4,50\n,5,4,50\n"
    assert cli("l2price b.csv --size 10 --side buy", b=book).numbers("buy") == [
        None,
        None,
        3,
        4,
        None,
    ]


@pytest.mark.parametrize(("size", "price"), [(700, 290_366.7 / 700), (1e-310, 414.78)])
def test_a_book_has_the_same_price_alone_and_among_others(cli, size, price):
    """Polars divides a longer column by way of the reciprocal, which rounds otherwise."""
    header, book = "ask1,askSize1,ask2,askSize2\n", "414.78,10,414.81,900\n"
    alone, twice = (
        cli(f"l2price b.csv --size {size} --side buy", b=header + book * count).numbers("buy")
        for count in (1, 2)
    )
    assert twice == alone * 2
    assert alone == [pytest.approx(price, rel=1e-14)]


def test_a_thousand_small_levels_add_up_exactly(cli):
    levels = [[n + 1 for n in range(1_000)], [0.1] * 1_000]
    assert cli("l2price b.csv --size 100 --side buy", b=arrays((levels, None))).texts(
        "buy_level"
    ) == ["1000"]
    assert cli("depth b.csv").texts("ask_volume") == ["100"]


def test_a_reference_of_exactly_three_times_a_third_is_no_event(cli):
    assert cli("fading-detect b.csv", b=sizes_only(([100, 100, 33, 33, 34], None))).rows == []


def test_fail_on_match_and_rates(cli):
    quotes = "time,bid,ask,bid_size,ask_size\n09:30:00,10,11,100,100\n09:30:02,10,11,100,20\n"
    assert cli("fading-detect q.csv --fail-on-match", q=quotes).code == 3
    assert cli("fading-detect q.csv --fail-on-match --side bid").code == 0
    assert cli("fading-detect q.csv --fail-on-match --min-size 101").code == 0
    assert cli("fading-detect q.csv --fail-on-match --drop-ratio 5").code == 0
    assert cli("fading-detect q.csv --window 1m").numbers("rate") == [0, 0.5]


@pytest.mark.parametrize(
    ("trades", "planted"), [(None, FADES + SWEEPS), (SAMPLES / "trades.parquet", FADES)]
)
def test_the_planted_fades_are_found_and_told_from_a_sweep(trades, planted):
    events = fincli.fading_detect(SAMPLES / "book.parquet", rule="drop", trades=trades)
    found = [
        (sym, int((time.replace(tzinfo=None) - OPEN).total_seconds() / 1.5) - 1, side, size)
        for time, sym, side, size in events.select("time", "sym", "side", "reference").rows()
    ]
    assert set(planted) <= set(found)
    others = [
        (sym, side) for sym, step, side, size in found if (sym, step, side, size) not in planted
    ]
    assert others == [(sym, side) for sym, _, side, _ in FLIGHTS]


@pytest.mark.parametrize(
    ("line", "book", "code", "words"),
    [
        ("depth", "bid1,bidSize1,bid2\n1,1,1\n", 1, ["bid2", "no size"]),
        ("depth", "bid1,bidSize1,bid3,bidSize3\n1,1,1,1\n", 1, ["level 2"]),
        ("depth", arrays(([[1, 2, 3], [1, 2]], None)), 1, ["line 2", "asks", "equal length"]),
        ("depth", arrays(([[1, 2], [3, 4], [5]], None)), 1, ["line 2", "unequal"]),
        ("depth", arrays(([[1, 2], [3, 4]], None)), 1, ["--book-arrays"]),
        ("depth", arrays((LADDER, None)) + "12:00:01,[[x]],\n", 1, ["line 3", "asks"]),
        ("l2price --size 0", THREE_LEVELS, 2, ["above 0"]),
        ("l2price", THREE_LEVELS, 2, ["--size", "--notional"]),
        ("l2price --size 1 --side sell", "ask,ask_size\n1,1\n", 1, ["role bid"]),
        ("imbalance --levels 4", THREE_LEVELS, 1, ["--levels 4", "has 3"]),
        ("imbalance --levels 7", arrays((LADDER, LADDER)), 1, ["--levels 7", "has 6"]),
        ("fading-detect --rule dropoff", "bid,bid_size\n1,1\n", 1, ["dropoff", "3 levels"]),
        ("spread", "time,price,size\n09:30:00,1,1\n", 1, ["looks like trades", "--col"]),
    ],
    ids=range(13),
)
def test_bad_input_is_named(cli, line, book, code, words):
    assert cli(f"{line} b.csv", b=book).fails(code, *words)


def test_levels_out_of_price_order_are_counted(cli):
    assert ": 1 [level-order]" in cli("depth b.csv", b="ask1,askSize1,ask2,askSize2\n2,1,1,1\n").err


def test_prices_and_sizes_may_be_lists_of_their_own(cli):
    book = 'ask_prices,ask_sizes\n"[10,11]","[1,3]"\n'
    assert cli("l2price b.csv --size 4 --side buy", b=book).numbers("buy") == [10.75]
