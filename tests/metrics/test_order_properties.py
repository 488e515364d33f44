import polars as pl
from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.oracle import orders as oracle
from tests.oracle.common import in_order
from tests.support import (
    assert_matches,
    batch_sizes,
    batches_of,
    decimals,
    frame_of,
    sometimes_missing,
    ticks,
    trades_frame,
)

prices = decimals(998, 1_004, 2)
quote_rows = ticks(
    most=20, bid=sometimes_missing(decimals(998, 1_001, 2)), ask=decimals(1_000, 1_004, 2)
)
trade_rows = ticks(price=sometimes_missing(prices), size=decimals(0, 30, 1))
fill = st.fixed_dictionaries(
    {"delay": st.integers(0, 6), "price": prices, "size": decimals(1, 30, 1)}
)
order_rows = ticks(
    most=8, symbols="ABC", direction=st.sampled_from([1, -1]), fills=st.lists(fill, max_size=3)
)
units = st.sampled_from(["ms", "us", "ns"])
EVENT = {
    "time": pl.Int64,
    "sym": pl.String,
    "order_id": pl.Int64,
    "state": pl.String,
    "side": pl.Int64,
}
FILL = {"fill_price": pl.Float64, "fill_size": pl.Float64}


def quotes_frame(rows, unit="ns"):
    frame = frame_of(rows, time=pl.Int64, sym=pl.String, bid=pl.Float64, ask=pl.Float64)
    return frame.with_columns(pl.col("time").dt.cast_time_unit(unit))


def event_log(orders):
    events = []
    for number, order in enumerate(orders, 10**17):
        common = {"sym": order["sym"], "order_id": number, "fill_price": None, "fill_size": None}
        events.append(common | {"time": order["time"], "state": "N", "side": order["direction"]})
        for each in order["fills"]:
            each["time"] = order["time"] + each["delay"]
            done = {"fill_price": each["price"], "fill_size": each["size"]}
            events.append(common | done | {"time": each["time"], "state": "PF", "side": None})
    return frame_of(events, **EVENT, **FILL)


@given(order_rows, quote_rows, trade_rows, batch_sizes, units, st.booleans())
def test_num_spreads_and_tca(orders, quotes, trades, batch, unit, fills_apart):
    log, inputs = event_log(orders), {"quotes": quotes_frame(quotes, unit)}
    if fills_apart:
        inputs["fills"] = log.filter(state="PF").drop("state", "side")
        log = log.filter(state="N").drop("state", *FILL)
    with batches_of(batch):
        results = [
            fincli.num_spreads(log, **inputs),
            fincli.tca(log, trades=trades_frame(trades), horizon="3s", **inputs).rename(
                {"markout_bps_3s": "markout"}
            ),
        ]
    costs = [
        oracle.costs(order, quotes, trades, 3) for order in sorted(orders, key=lambda o: o["time"])
    ]
    for result in results:
        assert_matches(
            result, [{k: v for k, v in row.items() if k in result.columns} for row in costs]
        )
    assert not costs or set(costs[0]) <= {*results[0].columns, *results[1].columns}


def named_plainly(result):
    return result.rename({"realized_spread_2s": "realized", "price_impact_2s": "impact"})


@given(
    trade_rows,
    quote_rows,
    batch_sizes,
    units,
    st.sampled_from(["lee-ready", "tick"]),
    st.integers(0, 1),
    st.sampled_from([None, 4]),
)
def test_effective_spread(trades, quotes, batch, unit, rule, lag, max_age):
    with batches_of(batch):
        result = fincli.effective_spread(
            trades_frame(trades),
            quotes=quotes_frame(quotes, unit),
            horizon="2s",
            sign=rule,
            quote_lag=f"{lag}ns",
            max_quote_age=max_age and f"{max_age}s",
        )
    assert_matches(
        named_plainly(result), oracle.effective_spreads(trades, quotes, 2, rule, lag, max_age)
    )


WEIGHTS = {
    "volume": lambda row: row["size"],
    "notional": lambda row: row["size"] * row["price"],
    "equal": lambda row: 1,
}


@given(
    trade_rows, quote_rows, batch_sizes, st.sampled_from([None, 10]), st.sampled_from(list(WEIGHTS))
)
def test_mean_effective_spread(trades, quotes, batch, window, weight):
    with batches_of(batch):
        result = fincli.effective_spread(
            trades_frame(trades),
            quotes=quotes_frame(quotes),
            horizon="2s",
            window=f"{window}s" if window else "all",
            weight=weight,
            allow="no-quote,crossed-quotes,no-direction",
        )
    rows = oracle.effective_spreads(trades, quotes, 2, "lee-ready")
    assert_matches(named_plainly(result), oracle.mean_spreads(rows, window, WEIGHTS[weight]))


feed_rows = ticks(
    most=20,
    bid=decimals(998, 1_001, 2),
    ask=decimals(1_000, 1_004, 2),
    price=prices,
    size=decimals(1, 30, 0),
    is_trade=st.booleans(),
)
FEED = {"time": pl.Int64, "sym": pl.String} | dict.fromkeys(
    ["price", "size", "bid", "ask"], pl.Float64
)


def touches(trades, quote_of):
    return [dict(zip(("bid", "ask"), quote_of(t), strict=True)) for t in in_order(trades, ["sym"])]


@given(feed_rows, batch_sizes)
def test_a_trade_meets_the_book_on_the_first_trade_row_of_its_time(rows, batch):
    feed = frame_of(rows, **FEED, is_trade=pl.Boolean).select(
        "price",
        "size",
        ts_event="time",
        rtype=1,
        publisher_id=1,
        instrument_id=1,
        symbol="sym",
        action=pl.when("is_trade").then(pl.lit("T")).otherwise(pl.lit("C")),
        bid_px_00="bid",
        ask_px_00="ask",
    )
    with batches_of(batch):
        result = fincli.effective_spread(feed.head(len(rows)), horizon="2s")
    trades = [row for row in rows if row["is_trade"]]
    assert_matches(result, touches(trades, lambda t: oracle.book_before(rows, t["sym"], t["time"])))


@given(feed_rows, batch_sizes, st.booleans())
def test_trades_among_quotes_use_their_own_or_else_the_last(rows, batch, carried):
    blank = {True: [] if carried else ["bid", "ask"], False: ["price", "size"]}
    rows = [row | dict.fromkeys(blank[row["is_trade"]]) for row in rows]
    with batches_of(batch):
        result = fincli.effective_spread(frame_of(rows, **FEED))
    quotes = [row for row in rows if not row["is_trade"]]

    def quote_of(t):
        return (t["bid"], t["ask"]) if carried else oracle.quote_at(quotes, t["sym"], t["time"])

    assert_matches(result, touches([row for row in rows if row["is_trade"]], quote_of))


@given(trade_rows, quote_rows, batch_sizes, st.sampled_from(["lee-ready", "tick"]))
def test_a_shared_by_column_parts_instruments_as_a_symbol_does(trades, quotes, batch, rule):
    def as_options(frame, strikes):
        return frame.with_columns(strike=pl.col("sym").replace(strikes), sym=pl.lit("SPY"))

    with batches_of(batch):
        result = fincli.effective_spread(
            as_options(trades_frame(trades), {"A": "500.0", "B": "502.5"}),
            quotes=as_options(quotes_frame(quotes), {"A": "500", "B": "502.50"}),
            by="sym,strike",
            horizon="2s",
            sign=rule,
        )
    result = result.with_columns(sym=pl.col("strike").replace({"500": "A", "502.5": "B"}))
    assert_matches(named_plainly(result), oracle.effective_spreads(trades, quotes, 2, rule))
