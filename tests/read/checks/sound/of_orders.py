"""Sound fills and order logs. Each function provokes the check of its name in four ways.

It yields what a file is, the command, and the rows of its file and of the market's.
"""

from tests.read.checks.sound.market import DAY, HOUR, OPEN, SECOND, add, merged, money

TCA = "tca --quotes q.csv"


def _fills(m, trades=None):
    trades = trades or m.trades()
    return m.fills(trades), m.quotes(trades)


def missed_arrival(m):
    fills, quotes = _fills(m)
    yield "when each was booked", TCA, add(fills, booked=lambda r: r["time"] + 5 * SECOND), quotes
    yield "when the session opened", TCA, add(fills, session_open=OPEN), quotes
    fills, quotes = _fills(m, m.days(80, 81))
    yield (
        "when each day's session opened",
        TCA,
        add(
            fills,
            session_open=lambda r: r["time"].replace(hour=9, minute=30, second=0, microsecond=0),
        ),
        quotes,
    )
    yield (
        "when each order expires",
        TCA,
        add(fills, good_till=lambda r: OPEN + 2 * DAY + r["order_id"] * SECOND),
        quotes,
    )


def no_match(m):
    command = f"{TCA} --trades x.csv"
    for kind, trades in (
        ("a thin stock that the desk alone trades", m.trades(pause=10_000 / m.length)),
        ("fills through midnight", m.trades(start=OPEN + 14.49 * HOUR)),
        ("two days", m.days(80, 60)),
        ("a burst of fills", m.trades(pause=0.001)),
    ):
        yield kind, command, *_fills(m, trades), trades


def no_multiplier(m):
    fills, quotes = _fills(m, m.trades(5_000, 0.25, sym="ESH4"))
    yield "one number for all", f"{TCA} --multiplier 50", fills, quotes
    yield "one that the log states", TCA, add(fills, multiplier=50), quotes
    yield "a table with further symbols", f"{TCA} --multiplier ESH4=50,NQH4=20", fills, quotes
    shares, more = _fills(m)
    yield (
        "a share that is left out",
        f"{TCA} --multiplier ESH4=50 --sym ESH4",
        merged(fills, shares),
        merged(quotes, more),
    )


def odd_fees(m):
    fills, quotes = _fills(m)
    yield "rebates beside fees", TCA, add(fills, fee=m.halves(0.3, -0.2)), quotes
    yield (
        "fees in the price's currency",
        TCA,
        add(fills, fee=0.3, currency="USD", fee_currency="usd"),
        quotes,
    )
    yield (
        "no fee, in the venue's own coin",
        TCA,
        add(fills, fee=0, currency="USDT", fee_currency="BNB"),
        quotes,
    )
    yield (
        "commissions that are money",
        TCA,
        add(fills, Commission=lambda r: round(money(r) / 1e4, 2), CommType=3),
        quotes,
    )


def odd_orders(m):
    trades, quotes = m.with_quotes(m.trades())
    yield "filled as they arrive", TCA, m.log(trades), quotes
    yield "cancelled when partly filled", TCA, m.log(trades, unfilled=100), quotes
    yield (
        "fractions of a coin that expire",
        TCA,
        m.log(add(trades, size=lambda r: r["size"] / 1e4), unfilled=0.1, ending="expired"),
        quotes,
    )
    trades, quotes = m.with_quotes(m.days(80, 81))
    yield (
        "ids that restart each day",
        TCA,
        m.log(trades[: m.length]) + m.log(trades[m.length :]),
        quotes,
    )


def order_identity(m):
    fills, quotes = _fills(m)
    yield (
        "a venue's id for each child",
        TCA,
        add(fills, venue_order_id=[n // 2 for n in m.numbers]),
        quotes,
    )
    yield (
        "the basket of each order",
        TCA,
        add(fills, basket_id=lambda r: r["order_id"] // 3),
        quotes,
    )
    yield (
        "the other party's order",
        TCA,
        add(fills, contra_order_id=[90_000 + n - (n == 2) for n in m.numbers]),
        quotes,
    )
    yield "a ticket for each fill", TCA, add(fills, ticket=[500 + n for n in m.numbers]), quotes
