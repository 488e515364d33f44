"""Sound quotes and feeds. Each function provokes the check of its name in four ways.

It yields what a file is, the command, and the rows of its file and perhaps of its quotes.
"""

from tests.market.books.feeds import MBO
from tests.read.checks.sound.market import DAY, HOUR, OPEN, SECOND, add, epoch, merged, rename

SPREAD, EFFECTIVE = "spread --window all", "effective-spread --quotes q.csv --window all"
BOOK = "book --layout order-events"


def _as_databento(m, trades, tick=0.01):
    """A quote, and then a trade that repeats it."""
    rows = []
    for quote, trade in zip(m.quotes(trades, tick), trades, strict=True):
        book = rename(
            [quote],
            time=None,
            sym=None,
            bid="bid_px_00",
            ask="ask_px_00",
            bid_size="bid_sz_00",
            ask_size="ask_sz_00",
        )[0]
        for row, action in ((quote, "A"), (trade, "T")):
            head = {
                "ts_recv": epoch(row) * 10**6,
                "ts_event": epoch(row) * 10**6,
                "rtype": 1,
                "publisher_id": 1,
                "instrument_id": 5,
            }
            side = "B" if trade["price"] == quote["ask"] else "A"
            rows.append(
                head
                | {
                    "action": action,
                    "side": side,
                    "price": float(trade["price"]),
                    "size": trade["size"],
                }
                | book
            )
    return rows


def book_after_trade(m):
    yield "trades that repeat the book", "fading-detect", _as_databento(m, m.trades())
    yield (
        "the same, against it",
        "effective-spread --window all",
        _as_databento(m, m.trades(5_000, 0.25), 0.25),
    )
    trades, quotes = m.with_quotes(m.trades())
    yield (
        "the quote in force, under each trade's time",
        EFFECTIVE,
        trades,
        add(quotes, time=[r["time"] for r in trades]),
    )
    yield "the same, in one file", "effective-spread --window all", m.quoted_trades(trades)


def clock_offset(m):
    yield "a quiet night", EFFECTIVE, *m.with_quotes(m.trades(start=OPEN + 9 * HOUR, pause=1_200))
    trades, quotes = m.with_quotes(m.trades(pause=20_000 / m.length))
    yield (
        "odd lots of a bond, marked up",
        EFFECTIVE,
        add(trades, price=lambda r: r["price"] + m.choice([-0.06, 0.06])),
        quotes,
    )
    yield (
        "purchases that all pay up",
        EFFECTIVE,
        add(trades, price=lambda r: r["price"] + 0.04),
        quotes,
    )
    trades, quotes = m.with_quotes(add(trades, price=1.0))
    yield "a peg that is seldom quoted", EFFECTIVE, trades, add(quotes[::8], bid=0.99, ask=1.01)


def crossed_quotes(m):
    yield (
        "a locked market",
        SPREAD,
        add(m.quotes(), ask=lambda r: m.choice([r["bid"], r["bid"], r["ask"]])),
    )
    yield "a spread below 0", SPREAD, m.quotes(m.trades(-3, floor=-9_999))
    yield (
        "an offer that is mostly missing",
        "spread",
        add(m.quotes(), ask=lambda r: m.choice(["", "", r["ask"]])),
    )
    auction = add(m.quotes(m.trades(start=OPEN - HOUR)), bid=81)
    yield "an auction that is left out", f"{SPREAD} --hours 09:30-16:00", auction + m.quotes()[:5]


def _as_mbo(events):
    """Databento's order feed, in which each instrument begins by clearing its book."""
    rows, ids = [], {}
    for event in events:
        own = [
            (
                event["action"][0].upper(),
                "BA"[event["side"] == "sell"],
                event["price"],
                event["size"],
                event["order_id"],
            )
        ]
        own = [("R", "N", "", 0, 0)] * (event["sym"] not in ids) + own
        stamp, number = epoch(event) * 10**6, ids.setdefault(event["sym"], len(ids) + 1)
        for action, side, price, size, order in own:
            cells = (
                stamp,
                stamp,
                160,
                1,
                number,
                action,
                side,
                price,
                size,
                0,
                order,
                128,
                0,
                len(rows),
                event["sym"],
            )
            rows.append(dict(zip(MBO.split(","), cells, strict=True)))
    return rows


def feed_gap(m):
    yield "long silences", "book", _as_mbo(m.events(pause=2_000))
    yield (
        "an instrument that is listed at noon",
        "book",
        _as_mbo(m.events() + m.events(sym="BOLT", start=OPEN + 3 * HOUR)),
    )
    both = _as_mbo(merged(m.events(), m.events(sym="BOLT")))
    yield "two that share their sequence numbers", SPREAD, both
    yield "a morning that is left out", f"{SPREAD} --from '{OPEN + 5 * SECOND}'", both


def late_events(m):
    yield "one symbol after the other", BOOK, m.events(pause=60) + m.events(sym="BOLT")
    yield (
        "one venue after the other",
        f"{BOOK} --by sym,venue",
        add(m.events(pause=60), venue="N") + add(m.events(), venue="Q"),
    )
    yield (
        "gateways whose clocks differ",
        BOOK,
        add(m.events(), time=lambda r: r["time"] + m.randint(0, 4) * SECOND),
    )
    yield "a feed through midnight", BOOK, m.events(start=OPEN + 14.499 * HOUR)


def odd_events(m):
    yield "orders that are soon cancelled", BOOK, m.events(share=0.9)
    yield "orders that are all executed", BOOK, m.events(share=0.9, removal="execute")
    yield "two symbols with the same ids", BOOK, merged(m.events(), m.events(sym="BOLT"))
    yield (
        "cancels of orders from before --from",
        f"{BOOK} --from '{OPEN + 10 * SECOND}'",
        m.events(share=0.5),
    )


def mixed_venues(m):
    yield (
        "a listing that moves overnight",
        SPREAD,
        add(m.quotes(m.days(80, 80)), venue=lambda r: "NQ"[r["time"] > OPEN + DAY]),
    )
    yield (
        "the venues of the best quote",
        SPREAD,
        add(m.quotes(), bid_exchange=m.any_of(*"NPQ"), ask_exchange=m.any_of(*"NPQ")),
    )
    yield (
        "a venue for each symbol",
        SPREAD,
        merged(add(m.quotes(), venue="N"), add(m.quotes(m.trades(sym="BOLT")), venue="Q")),
    )
    yield (
        "one venue of two",
        f"{SPREAD} --where \"venue = 'N'\"",
        merged(*(add(m.quotes(), venue=venue) for venue in "NQ")),
    )


def no_direction(m):
    trades, quotes = m.with_quotes(m.trades())
    mids = add(
        trades, price=[(r["bid"] + r["ask"]) / 2 for r in quotes], side=m.any_of("buy", "sell")
    )
    yield "a dark pool's sides", EFFECTIVE, mids, quotes
    yield "one price all day, at the touch", EFFECTIVE, *m.with_quotes(add(trades, price=1.0))
    yield "the same, with sides", "vwap --flow", add(mids, price=1.0)
    yield (
        "a first trade at the touch, the rest at the mid",
        EFFECTIVE,
        trades[:1] + rename(mids, side=None)[1:],
        quotes,
    )


def no_quote(m):
    trades = add(m.trades(pause=10_000 / m.length), price=m.any_of(9.9, 10, 10.1))
    standing = add(m.quotes(trades)[:1], bid=9.9, ask=10.1)
    yield "a quote that stands for hours", EFFECTIVE, trades, standing
    yield (
        "the same, with a block outside it",
        EFFECTIVE,
        [*trades[:-1], trades[-1] | {"price": 9.8}],
        standing,
    )
    yield "a weekend", EFFECTIVE, *m.with_quotes(m.trades(start=OPEN - 3 * DAY) + m.trades(82))
    yield (
        "a quote from before midnight",
        f"{EFFECTIVE} --day-start 17:00",
        add(trades, time=lambda r: r["time"] - 9.5 * HOUR),
        add(standing, time=OPEN - 9.6 * HOUR),
    )


def rows_of_levels(m):
    quotes = m.quotes()
    yield "a level of the feed's service", SPREAD, add(quotes, level=m.any_of(1, 2))
    fading = [
        r | {"bid": r["bid"] - n / 100, "ask": r["ask"] + n / 100}
        for nth, r in enumerate(quotes)
        for n in range(1 if nth % 2 else m.randint(1, 3))
    ]
    yield "quotes that widen within one time", SPREAD, fading
    sweeps = [
        r | {"price": r["price"] + way * n / 100, "side": side}
        for r in m.trades()
        for side, way in [m.choice([("buy", 1), ("sell", -1)])]
        for n in range(4)
    ]
    yield "sweeps", "vwap", sweeps
    yield "a sweep through two venues", "vwap", add(sweeps, venue=["N", "N", "P", "P"] * m.length)


def selected_events(m):
    events = merged(m.events(), m.events(sym="BOLT"))
    yield "one symbol", f"{BOOK} --where \"sym = 'BOLT'\"", events
    yield "the best levels", f"{BOOK} --where 'price < 80.05'", events
    yield "sizes that all events have", f"{BOOK} --where 'size > 0'", events
    yield "an early end", f"{BOOK} --where \"time < '{OPEN + 30 * SECOND}'\"", events
